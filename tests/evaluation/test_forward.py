from dataclasses import replace

import numpy as np
import pytest

from preictal.config import load_config
from preictal.detectors.detector import Detector
from preictal.detectors.model.model import model_from_bytes, model_to_bytes
from preictal.errors import InputError
from preictal.evaluation.train import train
from preictal.extraction.selection import until
from preictal.recordings.recording import Seizure
from preictal.recordings.windows import record_windows
from preictal.training.calibration import within_budget
from preictal.training.series import ShareSeries
from tests.support.evaluation import (
    ONSETS_S,
    QUICK,
    config,
    evaluated,
    patient,
    recording,
    timeline,
    trained,
    with_samples,
)


def test_a_clear_change_is_predicted_by_the_default_voters():
    result = evaluated(recording(), load_config(None, QUICK))
    assert result.verdict == "better_than_chance"
    assert (result.scores.n_seizures, result.scores.sensitivity) == (3, 1)
    assert result.scores.window_auc > 0.8 and result.scores.brier_skill > 0.3
    assert list(result.voters) == ["scattering", "lsdl", "bandpower"]
    assert list(result.baselines) == ["band_power", "time_of_day"]


def test_only_a_rehearsals_model_keeps_no_history():
    early = patient(onsets_s=(500, 1440)).recording()
    settings = config("timing.training_seizures=1")
    for end_s, keeps in ((600, False), (1800, True)):
        model = model_from_bytes(model_to_bytes(train(until(early, end_s), settings)), "kept")
        assert (model.seed is not None) == (model.voters[0].reference is not None) == keeps
        assert model.calibration


def test_drift_without_a_preictal_change_is_rarely_called_better_than_chance():
    results = [
        evaluated(patient(seed=seed, strength=0).recording(), config()) for seed in range(1, 7)
    ]
    assert [result.scores.n_seizures for result in results] == [3] * 6
    assert sum(len(result.alarms) for result in results) > 6
    assert sum(result.verdict == "better_than_chance" for result in results) <= 1


def test_training_data_without_a_preictal_signal_gives_not_better_than_chance():
    model = train(patient(strength=0).recording(), load_config(None, QUICK))
    assert model.verdict == "not_better_than_chance"
    assert model.summary.startswith("Not better than chance")


def test_no_score_depends_on_later_signal_or_later_seizures():
    settings = config(
        "detector.features=lsdl", "features.lsdl.levels=1", "alarm.time_in_warning=0.3"
    )
    cut_s = 2750

    def scramble(samples, times_s):
        samples[:, times_s >= cut_s] *= 3

    other = with_samples(recording(), scramble)
    other = replace(other, seizures=(*other.seizures[:3], Seizure(cut_s + 20, 30)))
    first, second = (evaluated(each, settings) for each in (recording(), other))
    count = np.searchsorted(first.series.times_s, cut_s)
    assert count > 200 and len(first.folds) > 2
    np.testing.assert_array_equal(first.series.shares[:count], second.series.shares[:count])
    np.testing.assert_array_equal(first.thresholds[:count], second.thresholds[:count])


def test_scoring_a_model_gives_what_the_detector_gives_window_by_window():
    def unplug(samples, times_s):
        samples[0, (times_s > 700) & (times_s < 900)] = 0
        samples[:, (times_s > 1340) & (times_s < 1380)] = np.nan

    model, unseen = trained()[0], with_samples(patient(seed=0).recording(), unplug)
    detector, extractors = Detector(model), model.extractors()
    decisions = [
        detector.step(window.elapsed_s, [each(window) for each in extractors], window.quality)
        for record in unseen.records
        for window in record_windows(record, model.conditions, 0)
    ]
    result = evaluated(unseen, load_config(), model=model)
    voted = [decision for decision in decisions if decision.preictal is not None]
    assert len(voted) < len(decisions) and len(result.alarms) >= 4
    assert [a.elapsed_s for a in result.alarms] == [d.elapsed_s for d in decisions if d.alarm]
    assert [a.continues is not None for a in result.alarms] == [
        d.continues for d in decisions if d.alarm
    ]
    np.testing.assert_array_equal(result.series.shares, np.array([d.share for d in voted], float))


def test_a_budget_is_a_ceiling_and_a_threshold_alone_is_kept():
    model = trained()[0]
    assert (model.alarm.time_in_warning, model.alarm.threshold) == (0.15, 0.7)
    null = patient(strength=0).recording()
    fixed = train(null, config("alarm.threshold=0.1"))
    assert (fixed.alarm.time_in_warning, fixed.alarm.threshold) == (None, 0.1)
    raised = train(null, config("alarm.threshold=0.1", "alarm.time_in_warning=0.03"))
    assert raised.alarm.threshold > 0.1


def test_a_budget_that_cannot_be_kept_is_reported():
    line = timeline([(0, 10)], [])
    always = ShareSeries(line.times_s, np.ones(len(line.times_s)), line.hop_s)
    assert within_budget(always, line, 0, load_config()) == (1, True)


def test_one_early_seizure_gives_a_model_without_a_verdict_and_the_rest_can_test_it():
    model = train(recording(), config(), until_s=1000)
    assert (model.verdict, model.training.seizures) == ("too_few_seizures", 1)
    assert model_to_bytes(model) == model_to_bytes(train(until(recording(), 1000), config()))

    whole = evaluated(recording(), config(), model=model)
    assert whole.verdict is None and "--after 0.28" in whole.warnings[0]
    rest = evaluated(recording(), config(), model=model, after_s=1000)
    assert (rest.verdict, rest.scores.n_seizures) == ("better_than_chance", len(ONSETS_S) - 1)


def test_trained_eeg_is_recognised_under_another_name_and_other_eeg_is_not():
    def round_off(samples, _):
        samples[:] = (samples * 2.56).round() / 2.56

    model = trained()[0]
    copy = replace(with_samples(until(recording(), 300), round_off), name="copy")
    assert evaluated(copy, load_config(), model=model).withheld
    namesake = until(patient(seed=1).recording(), 300)
    assert not evaluated(namesake, load_config(), model=model).withheld

    whole = recording().records[0]
    tail = replace(
        whole, start_s=60, samples=12800, read=lambda a, b: whole.read(a + 7680, b + 7680)
    )
    assert evaluated(replace(recording(), records=(tail,)), load_config(), model=model).withheld


def test_eeg_that_is_all_flat_is_refused_with_the_cause():
    flat = with_samples(until(recording(), 1000), lambda samples, _: samples.fill(0))
    with pytest.raises(InputError, match=r"100% of the windows .* \(mostly flat\)"):
        train(flat, config())


def test_seizures_under_bad_electrodes_count_as_missed():
    def unplug(samples, times_s):
        samples[:, times_s > 1550] = 0

    result = evaluated(with_samples(recording(), unplug), config())
    assert (result.scores.n_seizures, result.scores.n_predicted) == (3, 0)
    assert "too many bad channels" in result.warnings[0]
