import json
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.labels.reviews import Reviews
from preictal.recordings.marks.editing import Mark, edit_marks, list_marks
from preictal.recordings.open import OpenFiles, open_recording
from preictal.recordings.recorder.annotation_log import LOG_NAME, MARKS_NAME
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.recordings.recording import Seizure
from preictal.replay.simulation.case_folder import write_patient
from preictal.signal.types import Chunk
from tests.support.common import run_here
from tests.support.live import quick_patient


@pytest.fixture(params=[UTC, None], ids=["live", "replayed"])
def night(tmp_path, request):
    """A quarter of an hour from 03:00, with three detections, of which the last never ended."""
    writer = RecordingWriter(tmp_path, datetime(2026, 3, 4, 3, tzinfo=request.param), 3600)
    signal = np.random.default_rng(0).normal(0, 30, (1, 900 * 16)).astype(np.float32)
    writer.write(Chunk(signal, ("C3",), 16.0, 0.0, 0, None))
    for name, onset_s, duration_s in (("a", 100, 10), ("b", 205, 20), ("c", 600, 0)):
        writer.annotate(onset_s, 0, f"detection {name}")
        if duration_s:
            writer.annotate(onset_s, duration_s, f"detection {name} ended")
    writer.close()
    return tmp_path


def mark(folder, at, *more, expect=0):
    zone = "+00:00" * (open_recording(folder).start.tzinfo is not None)
    return run_here("mark", "--data", folder, "--at", at + zone, *more, expect=expect)


def statuses(folder):
    reviews = Reviews(open_recording(folder))
    return [reviews.status(one) for one in reviews.candidates]


def test_a_detection_is_a_candidate_and_no_label(night):
    recording = open_recording(night)
    assert not recording.seizures and not recording.warnings
    assert Reviews(recording).unconfirmed == [Seizure(100, 10), Seizure(205, 20), Seizure(600, 0)]
    assert not Reviews(recording).any_reviewed


def test_a_mark_is_a_seizure_and_confirms_its_detection(night):
    done = mark(night, "2026-03-04T03:09", "--duration", "45s", "--note", "a\tb", "--json")
    assert json.loads(done.stdout)["note"] == "a b"
    assert open_recording(night).seizures == (Seizure(540, 45),)
    assert statuses(night) == ["unconfirmed", "unconfirmed", "seizure"]
    refusal = mark(night, "2026-03-04T03:10", "--dismiss", expect=2)
    assert "a seizure is labelled at that time" in refusal.stderr


def test_a_dismissal_takes_the_nearest_detection_and_no_other(night):
    mark(night, "2026-03-04T03:01", "--dismiss")
    assert statuses(night) == ["dismissed", "unconfirmed", "unconfirmed"]
    assert not open_recording(night).seizures
    assert "no EEG at that time" in mark(night, "2026-03-04T01:00", "--dismiss", expect=2).stderr


def test_a_new_list_keeps_the_seizures_that_only_the_files_held(tmp_path):
    writer = RecordingWriter(tmp_path, datetime(2026, 3, 4, 3, tzinfo=UTC), 3600)
    writer.write(Chunk(np.ones((1, 900 * 16), np.float32), ("C3",), 16.0, 0.0, 0, None))
    writer.annotate(30, 5, "seizure")
    writer.close()
    (tmp_path / LOG_NAME).unlink()
    mark(tmp_path, "2026-03-04T03:10")
    assert open_recording(tmp_path).seizures == (Seizure(30, 5), Seizure(600, 0))


def listed(data, *more):
    done = run_here("mark", "--data", data, "--list", "--json", *more)
    return [json.loads(line) for line in done.stdout.splitlines()]


def edf(path, start=None, annotations=(), seed=0):
    """Ten minutes of noise. Without `start` its date is withheld, as an anonymiser leaves it."""
    noise = np.random.default_rng(seed).normal(0, 30, 600 * 16)
    edfio.Edf(
        [edfio.EdfSignal(noise, 16, label="EEG C3", physical_dimension="uV")],
        recording=edfio.Recording(startdate=start and start.date()),
        starttime=start and start.time(),
        annotations=[edfio.EdfAnnotation(*one) for one in annotations],
    ).write(path)
    return path


def edit(path, add=(), remove=()):
    return edit_marks(OpenFiles.read(path, DataSettings()), add, remove)


def test_marks_are_listed_and_withdrawn_by_command(night):
    mark(night, "2026-03-04T03:01", "--dismiss")
    mark(night, "2026-03-04T03:09:00", "--note", "left arm")
    mark(night, "2026-03-04T03:09:40", "--note", "again")
    mark(night, "2026-03-03T15:00", "--note", "at school")
    marks = listed(night)
    assert [(one["kind"], one["onset_s"], one["note"]) for one in marks] == [
        ("seizure", -12 * 3600, "at school"),
        ("dismissed", 100, ""),
        ("seizure", 540, "left arm; again"),
    ]
    assert "format 1" in (night / LOG_NAME).read_text()
    for when in ("last", marks[0]["time"], marks[1]["time"]):
        run_here("mark", "--data", night, "--withdraw", when)
    recording = open_recording(night)
    assert not listed(night) and not recording.seizures and not recording.warnings
    assert statuses(night) == ["unconfirmed"] * 3
    assert sum(label.reason == "it was withdrawn" for label in recording.account) == 4
    assert "format 2" in (night / LOG_NAME).read_text()
    assert "has no marks" in run_here("mark", "--data", night, "--withdraw=last", expect=2).stderr


def test_a_withdrawal_spares_the_marks_made_after_it_and_beside_it(tmp_path):
    writer = RecordingWriter(tmp_path, datetime(2026, 3, 4, 3, tzinfo=UTC), 3600)
    writer.write(Chunk(np.ones((1, 900 * 16), np.float32), ("C3",), 16.0, 0.0, 0, None))
    for onset_s, text in ((30, "seizure"), (60, "seizure"), (30, "withdrawn")):
        writer.annotate(onset_s, 0, text)
    for text in ("seizure", "withdrawn", "seizure: after all"):
        writer.annotate(500, 0, text)
    writer.close()
    recording = open_recording(tmp_path)
    assert recording.seizures == (Seizure(60, 0), Seizure(500, 0)) and not recording.warnings


@pytest.mark.parametrize("note", ["no", "end", "=1+1", "<b>\x00\n</b>", "possible? withdrawn"])
def test_no_note_and_no_setting_keeps_a_mark_from_counting(night, note):
    edit(night, [Mark("seizure", 400, 20, note)])
    for data in (DataSettings(), DataSettings(seizure_texts=("kohtaus",))):
        assert open_recording(night, data).seizures == (Seizure(400, 20),)


def test_a_files_own_seizure_and_a_diarys_are_corrected_without_touching_them(tmp_path):
    file = edf(tmp_path / "a.edf", datetime(2026, 3, 4, 3), [(100, 20, "seizure")])
    diary = tmp_path / "seizures.csv"
    diary.write_text("time\n2026-03-04 03:01:00\n2026-03-04 03:08:00\n")
    untouched = file.read_bytes(), diary.read_bytes()
    own, written = list_marks(open_recording(tmp_path))
    assert (own.source, written.source) == ("a.edf", "seizures.csv")
    longer = Mark("seizure", 100, 50)
    assert edit(tmp_path, [longer], [own, written]).seizures == (Seizure(100, 50),)
    assert edit(tmp_path, [], [longer]).seizures == ()
    facts = json.loads(run_here("info", tmp_path, "--json").stdout)
    assert facts["label_counts"] == {"counted": 0, "left_out": 4, "not_understood": 0}
    assert edit(tmp_path, [own, written]).seizures == (Seizure(100, 20), Seizure(480, 0))
    assert untouched == (file.read_bytes(), diary.read_bytes())
    with pytest.raises(InputError, match="no longer there"):
        edit(tmp_path, [], [Mark("seizure", 300)])


@pytest.mark.parametrize("apart_min", [10, 30, None], ids=["joined", "apart", "undated"])
def test_a_file_and_its_folder_see_each_others_marks(tmp_path, apart_min):
    start = apart_min and datetime(2026, 3, 4, 3)
    first = edf(tmp_path / "a.edf", start)
    second = edf(tmp_path / "b c.edf", start and start + timedelta(minutes=apart_min), seed=1)
    begins_s = 60 * apart_min if apart_min else 601
    edit(second, [Mark("seizure", 50, 10)])
    whole = edit(tmp_path, [Mark("seizure", begins_s + 400, 10)])
    assert whole.seizures == (Seizure(begins_s + 50, 10), Seizure(begins_s + 400, 10))
    assert open_recording(second).seizures == (Seizure(50, 10), Seizure(400, 10))
    assert not open_recording(first).seizures and not open_recording(first).warnings


def test_a_data_sets_seizure_is_withdrawn_in_its_account(tmp_path):
    write_patient(tmp_path, quick_patient(hours=0.2, onsets_s=(400,), record_min=4))
    (seizure,) = list_marks(open_recording(tmp_path))
    recording = edit(tmp_path, [], [seizure])
    assert not recording.seizures and not recording.warnings
    assert [one.source for one in recording.account if one.is_taken_back] == [seizure.source]


@pytest.mark.parametrize("new", [Mark("seizure", 400, 50), Mark("seizure", 700, 20)])
def test_an_edit_cut_short_at_any_byte_loses_no_mark(night, new):
    old, opened = Mark("seizure", 400, 20), OpenFiles.read(night, DataSettings())
    edit_marks(opened, [old])
    size = (night / LOG_NAME).stat().st_size
    edit_marks(opened, [new], [old])
    whole = (night / LOG_NAME).read_bytes()
    for cut in range(size, len(whole) + 1):
        (night / LOG_NAME).write_bytes(whole[:cut])
        kept = set(opened.recording().seizures)
        assert kept & {old.span, new.span}, whole[size:cut]
        assert set(edit_marks(opened, [Mark("seizure", 20, 5)]).seizures) == kept | {Seizure(20, 5)}
    assert kept == {new.span}


def test_a_list_of_another_programs_is_left_alone(tmp_path):
    edf(tmp_path / "a.edf", datetime(2026, 3, 4, 3))
    (tmp_path / MARKS_NAME).write_text("mine")
    assert "not written by preictal" in mark(tmp_path, "2026-03-04T03:01", expect=2).stderr
    assert (tmp_path / MARKS_NAME).read_text() == "mine"
