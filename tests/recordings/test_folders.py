import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from preictal.errors import InputError
from preictal.recordings.open import find_patients, open_recording
from tests.support.recordings import START, counts, spans, times, whole, write_edf


def at(seconds):
    return START + timedelta(seconds=seconds)


def test_files_that_abut_merge_and_others_do_not(tmp_path):
    write_edf(tmp_path / "c.edf", start=at(0), seed=1)
    write_edf(tmp_path / "b.edf", start=at(4), seed=2)
    write_edf(tmp_path / "a.edf", ["Cz"], start=at(8))
    write_edf(tmp_path / "d.edf", ["Cz"], start=at(19))
    write_edf(tmp_path / "e.edf", records=0)
    (tmp_path / "notes.txt").write_text("Slept badly.\n")
    (tmp_path / "scores.csv").write_text("a,b\n1,2\n3,4\n")
    recording = open_recording(tmp_path)
    assert spans(recording) == [(0, 8), (8, 4), (19, 4)]
    joined = np.concatenate([counts(0, 32, 1), counts(0, 32, 2)]) / 10
    for start, stop in [(0, 64), (30, 35), (32, 33), (0, 32), (64, 64)]:
        got = recording.records[0].read(start, stop)[0]
        np.testing.assert_allclose(got, joined[start:stop], atol=1e-4)
    (warning,) = recording.warnings
    assert "e.edf has a header but no samples" in warning


def test_time_that_two_files_cover_is_read_once(tmp_path):
    shutil.copy(write_edf(tmp_path / "a.edf"), tmp_path / "a copy.edf")
    assert spans(open_recording(tmp_path)) == [(0, 4)]
    write_edf(tmp_path / "b.edf", start=at(3), seed=1)
    recording = open_recording(tmp_path)
    assert (spans(recording), len(recording.warnings)) == ([(0, 7)], 2)
    np.testing.assert_allclose(
        whole(recording.records[0])[0, 32:], counts(0, 32, 1)[8:] / 10, atol=1e-4
    )


def test_anonymised_files_follow_one_another_by_name(tmp_path):
    write_edf(tmp_path / "run10.edf", records=2, seed=1)
    write_edf(tmp_path / "run9.edf", seed=2)
    recording = open_recording(tmp_path)
    assert spans(recording) == [(0, 4), (5, 2)]
    assert "true gaps are unknown" in recording.warnings[0]


def test_a_damaged_file_stops_a_folder(tmp_path):
    write_edf(tmp_path / "a.edf")
    (tmp_path / "b.edf").write_text("version https://git-lfs.github.com/spec/v1\n")
    with pytest.raises(InputError, match=r"b\.edf only points to its data"):
        open_recording(tmp_path)


def test_a_missing_or_empty_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no file or folder .*gone"):
        open_recording(tmp_path / "gone")
    with pytest.raises(InputError, match="holds no recording"):
        open_recording(tmp_path)
    assert find_patients(tmp_path) == []


def test_a_bids_subject_takes_its_times_from_scans(tmp_path):
    subject = tmp_path / "sub-01"
    for run in (1, 2):
        write_edf(subject / f"eeg/sub-01_run-{run}_eeg.edf", seed=run)
    (subject / "sub-01_scans.tsv").write_text(
        "\ufefffilename\tacq_time\n"
        "eeg/sub-01_run-1_eeg.edf\t2020-01-01T10:01:00.000000Z\n"
        "eeg/sub-01_run-2_eeg.edf\t2020-01-01T10:00:00.000000Z\n"
        "eeg/sub-01_run-3_eeg.edf\t2020-01-01T10:05:00.000000Z\n",
        encoding="utf-8",
    )
    for run in (1, 3):
        (subject / f"eeg/sub-01_run-{run}_events.tsv").write_text(
            "onset\tduration\ttrial_type\n0.5\tn/a\tblink\n1.5\t2\tseizure\n"
        )
    recording = open_recording(subject)
    assert recording.start == datetime(2020, 1, 1, 10, tzinfo=UTC)
    assert (spans(recording), times(recording)) == ([(0, 4), (60, 4)], [(61.5, 2), (301.5, 2)])
    assert "1 of 3 files are missing" in recording.warnings[0]
    assert times(open_recording(subject / "eeg/sub-01_run-1_eeg.edf")) == [(1.5, 2)]
    assert (find_patients(tmp_path), find_patients(subject)) == ([subject], [])


@pytest.mark.parametrize(("second", "start_s"), [("10:00:30", 30), ("10:00:00", 11)])
def test_a_szcore_subject_takes_its_times_from_events(tmp_path, second, start_s):
    for run, (clock, kind) in enumerate([("10:00:00", "bckg"), (second, "sz_foc_a")]):
        stem = tmp_path / f"sub-01/ses-01/eeg/sub-01_ses-01_task-szMonitoring_run-0{run}"
        write_edf(stem.with_name(f"{stem.name}_eeg.edf"), records=10, seed=run)
        stem.with_name(f"{stem.name}_events.tsv").write_text(
            "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration\n"
            f"1.00\t3.00\t{kind}\tn/a\tn/a\t2016-11-06 {clock}\t10.00\n"
        )
    recording = open_recording(tmp_path / "sub-01")
    assert (spans(recording), times(recording)) == ([(0, 10), (start_s, 10)], [(start_s + 1, 3)])
