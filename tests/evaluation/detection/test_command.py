import csv
import json

import pytest

from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient
from tests.support.common import run_here
from tests.support.detection import CYTON


def case(folder, **changes):
    settings = {"hours": 0.2, "record_min": 6, "channels": CYTON[:4], "rate_hz": 128} | changes
    write_patient(folder, Patient(**settings))
    return folder


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_detect_gives_scores_events_and_a_report(tmp_path):
    data = case(tmp_path / "case", onsets_s=[500, 725])  # The second is cut off after 2 s.
    events, report = tmp_path / "events.tsv", tmp_path / "report.html"
    done = run_here("detect", data, "--json", "--events", events, "--report", report)
    result = json.loads(done.stdout)
    (found,) = result["detections"]
    assert 495 < found["onset_s"] < found["detected_s"] < 520 and found["confidence"] > 0.75
    assert (result["sensitivity"], result["false_detections_per_hour"]) == (0.5, 0)
    assert result["f1"] == pytest.approx(2 / 3)
    assert rows_of(events) == [
        {
            "onset": f"{found['onset_s']:.2f}",
            "duration": f"{found['duration_s']:.2f}",
            "eventType": "sz",
            "confidence": f"{found['confidence']:.2f}",
            "channels": "n/a",
            "dateTime": "2020-01-01 22:00:00",
            "recordingDuration": "727.00",
        }
    ]
    page = report.read_text(encoding="utf-8")
    assert page.count("<img") == 3 and "missed seizure" in page and "CHB-MIT" in page


def test_a_short_recording_is_not_called_free_of_seizures(tmp_path):
    data, events = case(tmp_path / "case", hours=50 / 3600, seizures=0), tmp_path / "events.tsv"
    done = run_here("detect", data, "--events", events)
    assert "No detection" in done.stdout and "100% of the EEG could not be judged" in done.stderr
    assert [(row["eventType"], row["duration"]) for row in rows_of(events)] == [("bckg", "50.00")]


def test_a_low_rate_is_refused(tmp_path):
    data = case(tmp_path / "case", rate_hz=64, seizures=0)
    assert "at least 100 Hz, and this EEG has 64" in run_here("detect", data, expect=2).stderr
