"""Detections through the real processes, with no model."""

import json
import signal

import pytest

from preictal.alarms.journal.database import JournalReader
from preictal.recordings.labels.reviews import Reviews
from preictal.recordings.open import open_recording
from preictal.replay.simulation.case_folder import write_patient
from tests.support.common import run_here
from tests.support.live import Monitor, quick_patient

FIELDS = ("onset_s", "duration_s", "detected_s", "confidence")


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """The second seizure follows a gap, and the recording stops before its detection ends."""
    folder = tmp_path_factory.mktemp("case")
    write_patient(folder, quick_patient(hours=0.2, record_min=9, onsets_s=(150, 620)))
    return folder


def test_a_monitor_that_is_killed_in_a_seizure_gives_the_offline_detections(case, tmp_path):
    offline = json.loads(run_here("detect", case, "--json").stdout)["detections"]
    options = ("--source", case, "--record", tmp_path / "night", "--set", "monitor.workers=1")
    with Monitor(tmp_path, *options, "--speed", 80) as first:
        first.wait_for("status", detecting=True)
        first.children()["detector"].send_signal(signal.SIGKILL)
        start = first.wait_for("detection")
        first.kill()
    with Monitor(tmp_path, *options, "--speed", "max") as second:
        assert second.wait() == 0
    assert second.of("status")[0]["detection"]["id"] == start["id"]

    with JournalReader(second.state_dir) as journal:
        stored = journal.read(types=["detection"])
    assert [event.ended for event in stored] == [False, True, False, True]
    live = [{name: getattr(event, name) for name in FIELDS} for event in stored[1::2]]
    assert live == [{name: one[name] for name in FIELDS} for one in offline]
    noted = Reviews(open_recording(tmp_path / "night")).candidates
    assert [(one.onset_s, one.duration_s) for one in noted] == [
        (one["onset_s"], one["duration_s"]) for one in offline
    ]


def test_it_can_be_turned_off(case, tmp_path):
    off = ("--set", "detection.enabled=false")
    with Monitor(tmp_path, "--source", case, "--speed", "max", *off) as monitor:
        assert monitor.wait() == 0
    assert len(monitor.of("mark")) == 2 and not monitor.of("detection")
    assert {status["detecting"] for status in monitor.of("status")} == {None}
