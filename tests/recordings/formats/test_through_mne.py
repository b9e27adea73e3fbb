from datetime import datetime

import numpy as np
import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.open import open_recording
from tests.support.formats import write_brainvision, write_nihon_kohden, write_persyst
from tests.support.recordings import START, counts, microvolts, said, spans, times, whole

FIRST = "New Segment,,1,1,0,20260314220000000000"


def test_a_brainvision_pause_is_a_gap_and_marks_stay_with_their_eeg(tmp_path):
    pauses = [
        "New Segment,,641,1,0,20260314221000000000",
        "New Segment,,1281,1,0,20260315000000500000",
    ]
    write_brainvision(tmp_path, [FIRST, pauses[0], "Comment,seizure,705,0,0", pauses[1]])
    (tmp_path / "diary.csv").write_text("time\n2026-03-15 00:00:05\n")
    recording = open_recording(tmp_path)
    assert spans(recording) == [(0, 10), (600, 10), (7200.5, 10)]
    assert (times(recording), recording.warnings) == ([(601, 0), (7205, 0)], ())


def test_a_pause_of_unknown_length_and_a_mark_past_the_end_are_told(tmp_path):
    path = write_brainvision(tmp_path, [FIRST, "New Segment,,641,1,0", "Comment,sz,99999,1,0"])
    recording = open_recording(path)
    assert spans(recording) == [(0, 10), (10, 20)]
    assert "for how long is not stated" in said(recording)
    assert "outside the samples" in said(recording)


def test_persyst_is_read_by_either_of_its_files(tmp_path):
    extra = "[SampleTimes]\n0=79200.000\n640=79300.000\n[Comments]\n12.000,5.000,0,100,Seizure\n"
    for path in (write_persyst(tmp_path, extra), tmp_path / "night.dat", tmp_path):
        recording = open_recording(path)
        assert (recording.start, spans(recording)) == (START, [(0, 10), (100, 20)])
        assert (times(recording), recording.warnings) == ([(102, 5)], ())
        np.testing.assert_allclose(
            whole(recording.records[0]), microvolts(2, 1920)[:, :640], atol=1e-3
        )


def test_nihon_kohden_is_not_taken_for_brainvision(tmp_path):
    stored = np.array([counts(k, 400) for k in range(2)])
    for path in (write_nihon_kohden(tmp_path, stored), tmp_path):
        recording = open_recording(path)
        assert (recording.start, recording.records[0].labels) == (START, ("FP1", "FP2"))
        np.testing.assert_allclose(whole(recording.records[0]), stored * 3200 / 2**15, atol=0.01)
    (tmp_path / "DA001.EEG").write_bytes(b"EEG-1200B V01.00".ljust(9000, b"\0"))
    with pytest.raises(InputError, match="as Nihon Kohden"):
        open_recording(tmp_path / "DA001.EEG")


def write_matlab_73(path, variables):
    import h5py

    def put(group, name, value):
        if isinstance(value, dict):
            made, kind = group.create_group(name), "struct"
            for key, inner in value.items():
                put(made, key, inner)
        elif isinstance(value, str):
            codes = np.array([[ord(char)] for char in value], np.uint16)
            made, kind = group.create_dataset(name, data=codes), "char"
        else:
            made, kind = group.create_dataset(name, data=np.atleast_2d(value).T * 1.0), "double"
        made.attrs["MATLAB_class"] = np.bytes_(kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def test_matlab_73_is_read_as_an_eeglab_set_or_as_an_array(tmp_path):
    data = microvolts(1, 500)
    eeglab = {"data": data, "srate": 100, "nbchan": 1, "pnts": 500, "trials": 1, "xmin": 0}
    eeglab |= {"chanlocs": {"labels": "Cz"}, "event": {"type": "seizure", "latency": 201}}
    recording = open_recording(write_matlab_73(tmp_path / "a.set", {"EEG": eeglab}))
    assert (recording.records[0].labels, times(recording)) == (("Cz",), [(2, 0)])
    np.testing.assert_allclose(whole(recording.records[0]), data, atol=1e-3)
    path = write_matlab_73(tmp_path / "b.mat", {"data": data, "fs": 100, "seizure_start": 2})
    recording = open_recording(path, DataSettings(unit="uV"))
    np.testing.assert_array_equal(whole(recording.records[0]), data)
    assert (recording.start, "seizure_start" in said(recording)) == (datetime(2000, 1, 1), True)
