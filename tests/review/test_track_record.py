"""The track record, and the comparison of two models, against `evaluate`."""

import shutil
from datetime import timedelta

import pytest
from msgspec.structs import replace

from preictal.alarms.client import LocalMonitor
from preictal.alarms.events import Alarm, ModelInfo, Score
from preictal.alarms.journal.models import keep_model, model_id
from preictal.alarms.journal.writer import Journal
from preictal.config import Config, load_config
from preictal.detectors.model.adaptation import training_config
from preictal.detectors.model.model import load_model
from preictal.evaluation.evaluate import evaluate
from preictal.extraction.progress import silent
from preictal.extraction.selection import until
from preictal.extraction.workers import Workers
from preictal.recordings.marks.editing import Mark
from preictal.recordings.open import open_recording
from preictal.review.retraining import retrain
from preictal.review.review import Review
from tests.support.live import Monitor
from tests.support.pages.review import START, record_night


def review_of(data, state_dir):
    return Review(data, Config(), LocalMonitor("tcp://127.0.0.1:1", None, state_dir))


def test_a_monitors_journal_gives_the_figures_of_evaluate(tmp_path, trained):
    arguments = ("--source", trained.later, "--model", trained.model, "--speed", "max")
    with Monitor(tmp_path, *arguments) as monitor:
        assert monitor.wait() == 0
    found = review_of(trained.later, monitor.state_dir).track_record()
    with Workers(1) as workers:
        recording, model = open_recording(trained.later), load_model(trained.model)
        # Its first ten minutes begin with the samples that the model was trained on.
        expected = evaluate(recording, Config(), workers, model=model, after_s=600)
    record, scores = found["record"], expected.scores
    assert (found["model"], found["replayed"]) == ("sim.model", True)
    assert record.n_predicted == scores.n_predicted == record.n_seizures == 1
    assert (record.hours, record.time_in_warning, record.p_value) == pytest.approx(
        (scores.tested_hours, scores.time_in_warning, scores.p_value), rel=1e-4
    )
    assert record.n_false_warnings + record.undecided == scores.n_false_alarms
    assert record.summary == expected.summary
    assert [one.warned_s for one in record.seizures] == [
        one.warning_time_s for one in expected.seizures[1:]
    ]


def watch(journal, model, since_s, until_s, alarms):
    """`alarms` gives, by its time, the id of the alarm that each continues."""
    info = ModelInfo(name="m", verdict="too_few_seizures", summary="", id=model)
    events = []
    for at_s in range(since_s + 10, until_s + 1, 2):
        time = (START + timedelta(seconds=at_s)).isoformat()
        common = {"stream": "cyton", "time": time, "elapsed_s": at_s, "seq": 0}
        events.append(Score(voters={}, preictal=None, share=0, threshold=1, model=model, **common))
        if at_s in alarms:
            due = {"due_from": time, "due_until": time, "due_from_s": 0, "due_until_s": 0}
            facts = {"id": str(at_s), "continues": alarms[at_s], "model": info}
            events.append(Alarm(**facts, **due, **common))
    journal.append([replace(event, seq=journal.next_seq()) for event in events])


def test_only_this_models_time_and_the_confirmed_seizures_count(tmp_path, trained):
    writer = record_night(tmp_path / "nights", hours=0.02, onsets_s=())
    for onset_s in (500, 1500, 3500, 5800):
        writer.annotate(onset_s, 30, "seizure")
    writer.annotate(2400, 30, "detection a ended")
    data = trained.model.read_bytes()
    keep_model(tmp_path / "state", "new.model", data)
    with Journal(tmp_path / "state", 90) as journal:
        watch(journal, "another", 0, 1000, {400: None, 800: None})
        watch(journal, model_id(data), 1000, 3000, {1400: None, 2000: None, 2270: "2000"})
        review = review_of(tmp_path / "nights", tmp_path / "state")
        assert review.track_record()["record"].n_seizures == 1
        watch(journal, model_id(data), 4000, 6000, {})
    found = review.track_record()
    record = found["record"]
    assert (found["model"], found["replayed"], found["unconfirmed"]) == ("new.model", False, 1)
    assert (record.n_predicted, record.n_seizures, record.n_false_warnings) == (1, 2, 1)
    assert (record.hours * 3600, record.time_in_warning) == pytest.approx((4000, 3 * 270 / 4000))
    assert [(one.warned_s, bool(one.excluded)) for one in record.seizures] == [
        (100, False),
        (None, True),
        (None, False),
    ]
    review.edit(START.isoformat(), [Mark("seizure", 2400, 30)], [Mark("seizure", 5800)])
    review.close()
    record = review.track_record()["record"]
    assert (record.n_predicted, record.n_seizures, record.n_false_warnings) == (2, 2, 0)


def test_a_replay_of_the_training_eeg_is_no_track_record(tmp_path, trained):
    data, recording = trained.model.read_bytes(), open_recording(trained.early)
    keep_model(tmp_path, "m.model", data)
    facts = {"voters": {}, "preictal": None, "share": 0, "threshold": 1, "model": model_id(data)}
    with Journal(tmp_path, 90) as journal:
        time = recording.time(600).isoformat()
        journal.append([Score(stream="early", seq=1, time=time, elapsed_s=600, **facts)])
    found = review_of(trained.early, tmp_path).track_record()
    assert (found["model"], found["record"]) == ("m.model", None)


def test_a_successor_keeps_the_settings_that_are_not_given_anew(trained):
    config = training_config(load_model(trained.model), load_config(None, ["window.hop_s=4"]))
    assert (config.window.length_s, config.window.hop_s) == (10, 4)
    assert (config.timing.horizon_min, config.alarm.vote_window_min) == (0.5, 0.5)
    assert config.alarm.threshold == Config().alarm.threshold


def test_two_models_are_compared_only_on_eeg_that_the_old_one_has_not_seen(tmp_path, trained):
    shutil.copytree(trained.early, data := tmp_path / "early")
    recording = open_recording(data)
    config = load_config(trained.config, ["detector.features=bandpower"])
    first = retrain(until(recording, 3000), data, config, None, silent)
    assert first.in_use is None and first.new.seizures == 2
    second = retrain(recording, tmp_path, Config(), load_model(first.path), silent)
    assert (second.in_use.seizures, second.new.seizures) == (2, 4)
    assert [voter.name for voter in load_model(second.path).voters] == ["bandpower"]
    for trial in (second.in_use.trial, second.new.trial):
        assert (trial.n_predicted, trial.n_seizures) == (2, 2)
        assert trial.hours * 3600 == pytest.approx(2400, abs=10)
    assert "that says little" in second.advice
    third = retrain(recording, data, Config(), load_model(second.path), silent)
    assert third.new.trial is None and "cannot be compared yet" in third.advice
    assert not open_recording(data).warnings
