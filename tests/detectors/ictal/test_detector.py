import numpy as np
import pytest
import scipy.io

from preictal.detectors.ictal.detector import SeizureDetector
from preictal.detectors.ictal.energy import Seconds, band_energies
from preictal.detectors.ictal.features import N_FEATURES, WARM_UP_S, channel_features, pool
from preictal.detectors.ictal.network import SHIPPED, shipped_network
from preictal.detectors.ictal.recent import RecentEnergies
from preictal.detectors.ictal.trigger import Trigger
from preictal.recordings.open import open_recording
from tests.support.detection import ARTEFACTS, CYTON, eeg, found_in, record_of


@pytest.fixture(scope="module")
def energies():
    return band_energies(eeg(onsets_s=(400,), seconds=500), 250)


def test_the_shipped_weights_are_small_plain_arrays_with_their_credit():
    assert SHIPPED.stat().st_size < 1_000_000
    with np.load(SHIPPED, allow_pickle=False) as arrays:
        assert "CHB-MIT" in str(arrays["credit"])
    assert shipped_network().hidden.shape[0] == N_FEATURES + 1


@pytest.mark.parametrize("size", [1, 7, 64])
def test_a_stream_gives_the_features_of_the_whole_table(energies, size):
    history, parts = RecentEnergies(), []
    for start in range(0, 500, size):
        new = energies[start : start + size]
        parts.append(history.features(Seconds(CYTON, new, start + len(new))))
    whole = pool(channel_features(energies))
    assert np.isnan(whole[:WARM_UP_S]).all() and np.isfinite(whole[WARM_UP_S:]).all()
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-5)


def test_gain_order_and_dead_channels_change_nothing(energies):
    changed = (energies + np.linspace(-1, 2, 8)[:, np.newaxis])[:, ::-1]
    changed = np.concatenate([changed, np.full((500, 1, 8), -6), np.full((500, 1, 8), np.nan)], 1)
    np.testing.assert_allclose(*(pool(channel_features(e)) for e in (changed, energies)), atol=1e-5)


@pytest.mark.parametrize(
    ("gap_s", "channels", "kept"), [(7, CYTON, True), (400, CYTON, False), (0, CYTON[::-1], False)]
)
def test_the_baseline_outlasts_only_a_short_gap(energies, gap_s, channels, kept):
    history = RecentEnergies()
    history.features(Seconds(CYTON, energies[:200], 200))
    after = history.features(Seconds(channels, energies[200:210], 210 + gap_s))
    assert np.isfinite(after[-1]).all() == kept


def test_evidence_that_returns_within_90_s_is_the_same_detection():
    odds = np.full(400, -5.0)
    odds[[50, 100]] = 6  # A single second is not enough.
    odds[110:120] = odds[190:200] = odds[300:310] = 3
    trigger = Trigger()
    found = [trigger.step(end_s, one, 0.75, end_s + 2) for end_s, one in enumerate(odds, 1)]
    last = {one.onset_s: (one.end_s, one.detected_s, one.confidence) for one in found if one}
    assert last == {108: (200, 114, 0.95), 298: (310, 304, 0.95)}


def test_evidence_on_both_sides_of_a_long_gap_is_two_detections():
    trigger = Trigger()
    found = [trigger.step(end_s, 20, 0.75, end_s) for end_s in (100, 101, 300, 301)]
    assert [one.onset_s for one in found] == [96, 96, 296, 296]


@pytest.mark.parametrize("size", [3, 30])
def test_a_detector_rebuilt_at_every_step_decides_as_one_that_ran_on(energies, size):
    steady, state, parts, found = SeizureDetector(None, 0.75), None, {}, []
    # The second run has a short gap, and must not be misled by what the first left in `parts`.
    for from_s, gap in ((0.0, ()), (1000.0, range(180, 210))):
        for start in (start for start in range(0, 500, size) if start not in gap):
            new = energies[start : start + size]
            seconds = Seconds(CYTON, new, from_s + start + len(new))
            rebuilt = SeizureDetector(None, 0.75, state, parts)
            found += (findings := steady.step(seconds, seconds.end_s))
            assert rebuilt.step(seconds, seconds.end_s) == findings
            state, parts = rebuilt.state(), parts | rebuilt.take_changes()
            assert state == steady.state()
    assert len({one.onset_s for one in found}) == 2 and len(parts) < 40


@pytest.mark.parametrize(
    ("channels", "rate_hz"),
    [(("C3",), 100), (CYTON, 250), (CYTON[:4], 1000), (("F7-T7", "C3-P3", "F8-T8"), 128)],
)
def test_a_simulated_seizure_is_found_once(channels, rate_hz):
    (found,) = found_in(record_of(eeg(0, channels, rate_hz, (200,)), rate_hz))
    assert 195 <= found.onset_s < found.detected_s <= 220


def test_cutting_a_recording_short_changes_no_decision():
    signal = eeg(0, CYTON, 250, (200,))
    (whole,) = found_in(record_of(signal))
    (cut,) = found_in(record_of(signal[:, : round(250 * whole.detected_s)]))
    assert (cut.onset_s, cut.detected_s) == (whole.onset_s, whole.detected_s)


@pytest.mark.parametrize("artefact", ARTEFACTS)
@pytest.mark.parametrize("channels", [1, 8])
def test_an_artefact_is_no_seizure(artefact, channels):
    for seed in range(2):
        assert not found_in(record_of(artefact(eeg(seed)[:channels], np.random.default_rng(seed))))


def test_a_gap_with_a_new_offset_is_no_seizure():
    assert not found_in(record_of(eeg(0)), record_of(eeg(1) + 20_000, start_s=307.3))


def test_a_seizure_is_found_beside_a_railed_channel():
    signal = eeg(0, CYTON, 250, (200,)).copy()
    signal[-1, 250 * 190 :] = 187_500
    assert len(found_in(record_of(signal))) == 1


def test_the_real_intracranial_seizure_is_found(real_data):
    (found,) = found_in(*open_recording(real_data / "study005/pair2.edf").records)
    assert 716 <= found.onset_s < found.detected_s <= 730


def test_real_eeg_without_a_seizure_raises_nothing(real_data):
    hour = scipy.io.loadmat(real_data / "chbmit/chb01_01_one_channel.mat")["val"] / 2.559375
    assert not found_in(record_of(hour.reshape(1, -1), 256))
    for pattern, channels, rate_hz in (("emotiv/*.gz", 14, 128), ("muse/*.csv", 4, 256)):
        files = sorted((real_data / "awake").glob(pattern))
        assert len(files) > 10
        for file in files:
            signal = np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(1, channels + 1))
            assert not found_in(record_of(signal.T, rate_hz)), file
