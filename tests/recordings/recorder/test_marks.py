import json
from datetime import UTC, datetime

import numpy as np
import pytest

from preictal.recordings.labels.reviews import Reviews
from preictal.recordings.open import open_recording
from preictal.recordings.recorder.annotation_log import LOG_NAME
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.recordings.recording import Seizure
from preictal.signal.types import Chunk
from tests.support.common import run_here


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
    assert json.loads(done.stdout)["text"] == "seizure: a b"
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


def test_only_a_recorders_folder_is_marked(tmp_path):
    done = run_here("mark", "--data", tmp_path, "--at", "03:00", expect=2)
    assert "not a folder that `monitor --record` wrote" in done.stderr
    assert not list(tmp_path.iterdir())
