import secrets

import numpy as np
import pylsl
import pytest

from preictal.recordings.recording import Seizure
from preictal.streamer.sources.drivers.device import SourceFault
from tests.support.devices import noise, opened, playing, read_samples, recording_of, segments

LABELS = ("F3-C3", "C3-P3", "FZ-CZ")


def replay(recording, speed, **faults):
    return playing(recording, "lsl", speed, name=secrets.token_hex(4), **faults)


def test_a_fast_replay_arrives_whole_with_its_gaps_and_seizure_markers():
    parts = [(at_s, LABELS, 256, noise(256 * 60, seed=at_s)) for at_s in (0, 67, 90_000)]
    with replay(recording_of(*parts, seizures=[Seizure(80, 20)]), 200) as (_, outlet):
        (info,) = pylsl.resolve_byprop("name", outlet.marker_name, timeout=30)
        markers = pylsl.StreamInlet(info, recover=False)
        markers.open_stream(30)
        with opened(outlet.address) as source:  # not told the speed
            chunks = read_samples(source, 3 * 256 * 60)
        texts, stamps = markers.pull_chunk(30, 2)
        del markers
    found = segments(chunks)
    assert np.subtract(list(found), min(found)) == pytest.approx([0, 67, 90_000], abs=1e-3)
    np.testing.assert_array_equal(list(found.values()), [part[3] for part in parts])
    assert chunks[0].labels == LABELS
    assert texts == [["seizure onset"], ["seizure end"]]
    assert (stamps[1] - stamps[0]) * 200 == pytest.approx(20)


def test_losses_are_counted_exactly_despite_bursts_and_drift():
    data = noise(256 * 60)
    faults = {"loss": 0.02, "burst_s": 0.5, "drift_ppm": 300}
    with (
        replay(recording_of((0, LABELS, 256, data)), 200, **faults) as (_, outlet),
        opened(outlet.address) as source,
    ):
        (samples,) = segments(read_samples(source, 256 * 50)).values()
    wrong = (samples != data[:, : samples.shape[1]]).any(axis=0)
    assert source.lost_samples == wrong.sum() == pytest.approx(0.02 * len(wrong), rel=0.2)


def test_after_unplugging_the_replay_resumes_at_its_own_time():
    data = noise(256 * 200)
    unplug = {"unplug_at_s": 80, "unplug_for_s": 30}
    with (
        replay(recording_of((0, LABELS, 256, data)), 50, **unplug) as (_, outlet),
        opened(outlet.address) as source,
    ):
        chunks = []
        with pytest.raises(SourceFault, match="no data"):
            read_samples(source, data.shape[1], chunks)
        source.close()
        source.open()
        (first_s, _), (second_s, after) = segments(read_samples(source, 256, chunks)).items()
    assert second_s - first_s == pytest.approx(110, abs=1e-3)
    np.testing.assert_array_equal(after[:, :256], data[:, 110 * 256 : 111 * 256])
