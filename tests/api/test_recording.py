"""EEG gives the same recording as a path, as an MNE Raw and as an array."""

import json
from datetime import datetime, timedelta, timezone

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import preictal
from tests.support.common import run_here

LABELS = ["Fp1", "Fp2", "C3"]
NOISE = 20 * np.random.default_rng(0).standard_normal((3, 60 * 128), np.float32)


def samples(recording):
    return np.hstack([one.read(0, one.samples) for one in recording._opened.records])


def raw_of(kinds="eeg"):
    info = mne.create_info(LABELS, 128, kinds)
    return mne.io.RawArray(NOISE.astype(float) / 1e6, info, verbose="error")


def test_a_recording_has_the_fields_of_info(case):
    printed = json.loads(run_here("info", case, "--json").stdout)
    del printed["quality"]
    recording = preictal.read(case)
    assert recording.to_dict() == printed
    assert recording.seizures[0].onset_s == 840
    assert "5 seizures" in repr(recording) and "F7-T7" in recording._repr_html_()
    with pytest.raises(AttributeError, match="Did you mean channels"):
        _ = recording.chanels


@pytest.mark.parametrize("saved", [False, True])
def test_a_trip_through_mne_keeps_samples_gaps_and_seizures(case, tmp_path, saved):
    recording = preictal.read(case)
    raw = recording.to_mne()
    assert not raw.preload and list(raw.annotations.description).count("BAD_ACQ_SKIP") == 2
    if saved:
        raw.save(tmp_path / "case_raw.fif", fmt="double", verbose="error")
    again = preictal.read(tmp_path / "case_raw.fif" if saved else raw)
    assert_array_equal(samples(again), samples(recording))
    for field in "channels", "gaps", "seizures", "simulated", "duration_s":
        assert getattr(again, field) == getattr(recording, field)
    assert again.start.startswith(recording.start)


def test_mne_can_pick_crop_and_filter_it(case):
    recording = preictal.read(case)
    raw = recording.to_mne().pick(["C3-P3"]).crop(830, 900).load_data(verbose="error")
    assert_allclose(raw.get_data()[0] * 1e6, samples(recording)[1, 830 * 128 : 900 * 128 + 1])
    cropped = preictal.read(raw.filter(1, 30, verbose="error"))
    assert cropped.seizures[0].onset_s == 10
    moved = datetime.fromisoformat(cropped.start) - datetime.fromisoformat(recording.start)
    assert moved == timedelta(seconds=830)


def test_a_real_file_reads_alike_through_mne(real_data):
    path = next((real_data / "chbmit").rglob("*.edf"))
    ours = preictal.read(path)
    theirs = preictal.read(mne.io.read_raw_edf(path, verbose="error"))
    assert theirs.channels == ours.channels
    assert_allclose(samples(theirs), samples(ours), atol=1e-3)


def test_a_raw_gives_its_good_eeg_and_is_not_changed_by_a_later_crop():
    raw = raw_of(["eeg", "eeg", "ecg"])
    raw.info["bads"] = ["Fp1"]
    raw.set_annotations(mne.Annotations([5, 20], [1, 12], ["eyes open", "Seizure"]))
    recording = preictal.read(raw)
    raw.crop(30).pick(["C3"])
    assert recording.channels == ["Fp2"]
    assert recording.seizures == [{"onset_s": 20, "duration_s": 12}]
    assert_array_equal(samples(recording), NOISE[1:2])


def test_an_array_takes_its_facts_as_arguments():
    start = datetime(2026, 3, 1, 22, 30, tzinfo=timezone(timedelta(hours=-5)))
    recording = preictal.read(
        NOISE, rate_hz=np.int64(128), channels=LABELS, start=start, seizures=[7, (30, 12.5)]
    )
    assert_array_equal(samples(recording), NOISE)
    assert [tuple(one.values()) for one in recording.seizures] == [(7, 0), (30, 12.5)]
    assert preictal.read(recording.to_mne()).start == recording.start == start.isoformat()


def test_an_array_in_volts_is_refused_until_its_unit_is_given():
    with pytest.raises(preictal.InputError, match=r"data\.unit"):
        preictal.read(NOISE / 1e6, rate_hz=128, channels=LABELS)
    volts = preictal.read(NOISE / 1e6, rate_hz=128, channels=LABELS, settings={"data.unit": "V"})
    assert_allclose(samples(volts), NOISE, rtol=1e-5)


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (NOISE, {}, "rate_hz=256"),
        (NOISE.T, {"rate_hz": 128, "channels": LABELS}, "transpose"),
        (NOISE.T, {"rate_hz": 128}, "transpose"),
        (NOISE, {"rate_hz": 128, "channels": LABELS[:2]}, "one label for each row"),
        (NOISE[None], {"rate_hz": 128}, r"shape \(1, 3, 7680\)"),
        (None, {}, "Got NoneType"),
        (NOISE, {"rate_hz": 128, "seizures": [61]}, "from 0 to 60"),
        (NOISE, {"rate_hz": 128, "seizures": [(1, 2, 3)]}, "pair of onset"),
        (NOISE, {"rate_hz": 128, "start": "tonight"}, "start takes"),
        (NOISE, {"rate_hz": 128, "settings": {"data.unti": "V"}}, "Did you mean data.unit"),
        (NOISE, {"rate_hz": 128, "config": {"data.unit": "V"}}, "settings takes"),
        ("absent.edf", {}, "no file or folder"),
    ],
)
def test_a_refusal_names_its_cause(data, arguments, message):
    with pytest.raises(preictal.InputError, match=message):
        preictal.read(data, **arguments)
