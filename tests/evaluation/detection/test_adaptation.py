from dataclasses import replace

import numpy as np
import pytest

import preictal
from preictal.detectors.model.model import model_from_bytes, model_to_bytes, save_model
from preictal.errors import InputError
from preictal.evaluation.detection.adaptation import with_adapted_detector
from preictal.evaluation.train import train
from preictal.extraction.labels import training_labels
from preictal.extraction.selection import select
from preictal.recordings.labels.account import Label, Outcome
from tests.support.evaluation import config, everything, patient, recording, trained, with_samples

HABITS_S = (200, 500, 1100, 1800, 2600, 3200)


def with_habit(case, onsets_s=HABITS_S):
    """A rhythm of 25 s, as from brushing teeth, which the shipped weights take for a seizure."""

    def brush(samples, times_s):
        during = (abs(times_s[:, np.newaxis] - onsets_s - 12.5) < 12.5).any(axis=1)
        samples += during * sum(90 * np.sin(2 * np.pi * hz * times_s) for hz in (8, 14, 22))

    return with_samples(case, brush)


def noted(case, text, onsets_s):
    labels = (Label("", "", text, Outcome.LEFT_OUT, "", onset_s, 25.0) for onset_s in onsets_s)
    return replace(case, account=(*case.account, *labels))


@pytest.fixture(scope="module")
def adapted():
    return train(noted(with_habit(recording()), "dismissed", HABITS_S), config())


def test_training_learns_from_dismissals_and_reports_the_gain_on_events_left_out(adapted):
    test = adapted.detection
    assert (test.adapted, test.confirmed, test.dismissed) == (True, 5, 6)
    assert test.found[1] >= test.found[0] >= 4 and test.others[1] < test.others[0] == 6
    assert "On events left out" in test.summary


def test_the_saved_model_spares_the_habit_on_another_night_and_finds_the_seizure(adapted, tmp_path):
    (record,) = with_habit(patient(seed=1, hours=0.2, onsets_s=[500]).recording(), [200]).records
    night = preictal.read(record.read(0, record.samples), rate_hz=128, channels=record.labels)
    save_model(adapted, path := tmp_path / "me.model")
    assert preictal.load_model(path).detection["summary"] == adapted.detection.summary
    results = [preictal.detect(night, model=each) for each in (None, path)]
    onsets_s = [[round(one["onset_s"], -2) for one in result.detections] for result in results]
    assert onsets_s == [[200, 500], [500]]


def test_a_model_whose_adapted_weights_are_missing_is_refused(adapted):
    with pytest.raises(InputError, match="seizure detector's weights"):
        model_from_bytes(model_to_bytes(replace(adapted, network=None)), "me.model")


def test_detections_that_nobody_has_reviewed_teach_nothing():
    model, _ = trained()
    case = noted(recording(), "detection 1a", HABITS_S)
    assert with_adapted_detector(model, case, config()) is model


def test_the_time_around_a_detection_is_not_quiet_until_it_is_dismissed():
    def labelled_s(case):
        line = select(case, config()).timeline
        labels = training_labels(line, config().timing, everything(line))
        return {*line.times_s[labels.quiet]}, {*line.times_s[labels.preictal]}

    quiet_s, preictal_s = labelled_s(recording())
    detected = noted(recording(), "detection 1a", [300])
    # From a warning's length before it, to the last window that touches its postictal time.
    doubted_s = {*range(300 - 135 + 5, 325 + 60 + 10, 5)}
    assert doubted_s < quiet_s and labelled_s(detected) == (quiet_s - doubted_s, preictal_s)
    assert labelled_s(noted(detected, "dismissed", [300])) == (quiet_s, preictal_s)
