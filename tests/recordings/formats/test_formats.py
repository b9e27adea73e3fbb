import json
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from scipy.io import savemat

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.formats.detect import read_file
from preictal.recordings.open import open_recording
from preictal.recordings.overview import overview
from preictal.recordings.recording import Record, Recording
from tests.support.common import run_here
from tests.support.recordings import microvolts, spans, times, whole

REFUSED = {"edf/SC4001EC-Hypnogram.edf": "no signals", "xdf/empty_streams.xdf": "of type EEG"}
ASKED = {
    "openbci_sd/OBCI-01.TXT": ("data.rate_hz", DataSettings(rate_hz=250)),
    "xdf/clock_resets.xdf": ("data.unit", DataSettings(unit="uV")),
}


def test_every_real_file_gives_its_expected_values_or_a_refusal(real_data):
    files = json.loads((real_data / "formats/expected.json").read_text(encoding="utf-8"))
    assert files.keys() > REFUSED.keys() | ASKED.keys()
    for name, expected in files.items():
        path = real_data / "formats" / name
        cause, data = ASKED.get(name, (REFUSED.get(name), DataSettings()))
        if cause:
            with pytest.raises(InputError, match=cause):
                open_recording(path)
        if name in REFUSED:
            continue
        file = read_file(path, data)
        first = file.records[0]
        found = {
            "eeg_channel_count": len(first.labels),
            "labels": list(first.labels),
            "sample_rate": first.rate_hz,
            "sample_count": sum(record.samples for record in file.records),
            "continuous": len(file.records) == 1,
        }
        for key, value in found.items():
            assert expected.get(key) in (None, [], value), (name, key)
        assert len(file.annotations) == expected["annotation_count"], name
        values = expected["first3_uV"] or expected["first3_stored"]
        np.testing.assert_allclose(whole(first)[0, :3], values, rtol=1e-6, atol=1e-6, err_msg=name)
    assert spans(open_recording(real_data / "formats/edf/test_merged.edf")) == [(0, 6), (43_200, 6)]


def test_a_real_xdf_stream_can_be_chosen(real_data):
    recording = open_recording(real_data / "formats/xdf/01.xdf", DataSettings(stream="1"))
    assert recording.records[0].samples == 9996


def test_fif_is_found_by_content_and_its_marks_keep_their_place(tmp_path):
    info = mne.create_info(["Cz", "heart", "Pz"], 100.0, ["eeg", "ecg", "eeg"])
    raw = mne.io.RawArray(microvolts(3, 500) / 1e6, info, first_samp=300, verbose="error")
    raw.set_meas_date(datetime(2026, 3, 14, 22, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([1.5, 3], [1, 0], ["seizure", "EDGE boundary"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording = open_recording((tmp_path / "a_raw.fif").rename(tmp_path / "night.dat"))
    assert recording.start == datetime(2026, 3, 14, 22, 0, 3, tzinfo=UTC)
    assert (spans(recording), times(recording)) == ([(0, 3), (3, 2)], [(1.5, 1)])
    np.testing.assert_allclose(
        whole(recording.records[1]), microvolts(3, 500)[::2, 300:], atol=1e-3
    )


def test_a_mat_file_holds_one_array(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"val": microvolts(2, 50).T})
    with pytest.raises(InputError, match=r"data\.rate_hz"):
        open_recording(path)
    (record,) = open_recording(path, DataSettings(rate_hz=256)).records
    np.testing.assert_array_equal(whole(record), microvolts(2, 50))
    clip = {"data": microvolts(2, 50), "sampling_frequency": 399.61, "channels": ["C3", "C4"]}
    savemat(path, {"preictal_segment_1": clip})
    (record,) = open_recording(path).records
    assert (record.labels, record.rate_hz) == (("C3", "C4"), 399.61)
    savemat(path, {"a": np.ones(9), "b": np.ones(9)})
    with pytest.raises(InputError, match="It holds: a, b"):
        open_recording(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04", "archive"),
        (b"Dear diary", "not a recording in a known format"),
        (b"XDF:\x01\x05junk", "XDF|no EEG"),
        (b"MATLAB 5.0 MAT-file", "as a MATLAB file"),
        (b"Brain Vision Data Exchange Header File Version 1.0\n", "as BrainVision"),
        (b"\0\0\0\x64\0\0\0\x1f", "as FIF"),
    ],
)
def test_what_is_no_recording_is_refused(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / "file")


def test_info_reports_the_facts_and_asks_for_what_is_missing(tmp_path):
    path = tmp_path / "a.csv"
    rows = np.c_[np.sin(np.arange(1000) / 4) / 20, np.zeros(1000)]
    np.savetxt(path, rows, "%.5f", ",", header="Cz,O\x1b1", comments="")
    (tmp_path / "a.seizures.csv").write_text("onset_s,duration_s\n2,3\n900,1\n")
    assert "--rate" in run_here("info", path, expect=2).stderr

    unsure = run_here("info", path, "--rate", 100)
    assert "--unit" in unsure.stderr
    assert "2 at 100 Hz: Cz, O?1" in unsure.stdout
    assert "not judged" in unsure.stdout

    facts = json.loads(run_here("info", path, "--rate", 100, "--unit", "mV", "--json").stdout)
    assert (facts["rate_hz"], facts["samples"], facts["duration_s"]) == (100, 1000, 10)
    assert (facts["start"], facts["gaps"]) == (None, [])
    assert list(facts["quality"].values()) == ["good", "flat"]
    assert facts["seizures"] == [{"onset_s": 2, "duration_s": 3}]
    assert facts["seizures_outside"] == [{"onset_s": 900, "duration_s": 1}]


def test_the_overview_of_a_long_recording_reads_only_a_sample():
    asked = []

    def read(start, stop):
        asked.append(stop - start)
        return np.zeros((1, stop - start), np.float32)

    day = 86_400
    records = tuple(Record("a", at, ("Cz",), 100.0, 100 * day, read) for at in (0, day + 7))
    facts = overview(Recording("a", datetime(2026, 1, 1), records), None)
    assert facts["gaps"] == [{"onset_s": day, "duration_s": 7}]
    assert (facts["duration_s"], facts["span_s"]) == (2 * day, 2 * day + 7)
    assert sum(asked) == 300 * 100
