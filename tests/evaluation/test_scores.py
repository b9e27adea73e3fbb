import numpy as np
import pytest
from pytest import approx
from scipy import stats
from sklearn.metrics import brier_score_loss, roc_auc_score

from preictal.config.prediction import TimingSettings
from preictal.evaluation import chance
from preictal.evaluation.baselines import time_of_day
from preictal.evaluation.scores import (
    Truth,
    area_under_curve,
    brier_skill,
    confidence_interval,
    pool,
)
from preictal.evaluation.verdict import judge
from preictal.extraction.timeline import Recorded
from preictal.recordings.recording import Seizure
from preictal.training.series import Alarms

TIMING = TimingSettings()


def minutes(*values):
    """Alarms. One that comes as the last one lapses continues it."""
    return Alarms(np.array(values, float) * 60, np.diff(values, prepend=-99) == 35)


def truth(spans_min, onsets_min, scored=slice(None)):
    seizures = [Seizure(onset * 60, 60) for onset in onsets_min]
    return Truth(
        Recorded((a * 60, b * 60) for a, b in spans_min), seizures, seizures[scored], TIMING
    )


def test_the_published_check_values():
    assert chance.random_predictor_chance(0.16, 30) == approx(0.0769, abs=5e-5)
    assert chance.at_least(8, [0.2] * 10) == approx(7.8e-5, abs=5e-7)


@pytest.mark.parametrize(("hits", "trials"), [(0, 5), (1, 3), (8, 10), (7, 7), (40, 198)])
def test_the_tail_and_the_interval_are_scipys(hits, trials):
    exact = stats.binomtest(hits, trials, 0.3, alternative="greater")
    assert chance.at_least(hits, [0.3] * trials) == approx(exact.pvalue)
    assert confidence_interval(hits, trials) == approx(
        stats.binomtest(hits, trials).proportion_ci()
    )


def test_a_worked_example():
    """The one in docs/analysis/evaluation.md."""
    known = truth([(0, 300), (360, 660)], [120, 450, 600])
    alarms = minutes(20, 100, 290, 460, 570)
    assert known.outcomes(alarms).tolist() == ["false", "true", "false", "postictal", "true"]
    assert [known.lead_time_s(s, alarms) for s in known.seizures] == [1200, None, 1800]

    scores = pool([known.tally(alarms)], TIMING)
    assert (scores.n_predicted, scores.n_seizures, scores.tested_hours) == (2, 3, 10)
    # No false alarm can come in 20-55, 85-146, 290-300, 415-445, 450-495 or 565-626.
    rate = 2 / ((600 - 242) / 60)
    assert scores.false_alarms_per_hour == approx(rate)
    assert scores.time_in_warning == approx((4 * 35 + 10) / 600)
    assert scores.p_time_in_warning == approx(3 * 0.25**2 * 0.75 + 0.25**3)
    # A lead seizure could be scored in 15-120, 241-300, 375-450 and 571-600: 268 min. It would
    # be predicted in 25-55, 105-120, 295-300 and 575-600: 75 min.
    assert scores.n_by_chance == approx(3 * 75 / 268, abs=0.03)
    assert scores.p_value == approx(stats.binom.sf(1, 3, scores.n_by_chance / 3))
    assert scores.time_in_false_warning == approx(45 / 600) and not scores.time_of_day_ruled_out
    assert scores.p_random_predictor == approx(stats.binom.sf(1, 3, 1 - np.exp(-rate / 2)))
    assert judge(scores) == "not_better_than_chance"


@pytest.mark.parametrize(
    ("before_min", "outcome"), [(35.01, "false"), (35, "true"), (5, "true"), (4.99, "false")]
)
def test_an_alarm_is_true_from_the_horizon_to_the_end_of_the_period(before_min, outcome):
    assert truth([(0, 200)], [100]).outcomes(minutes(100 - before_min)).tolist() == [outcome]


def test_an_alarm_for_an_unscored_seizure_is_not_false_and_not_a_hit():
    tally = truth([(0, 300)], [100, 180], slice(1)).tally(minutes(160))
    assert (tally.n_seizures, tally.n_predicted, tally.n_false_alarms) == (1, 0, 0)


def test_surrogates_are_the_share_of_shifts_that_hit():
    # One alarm hits the one seizure for 30 of the 300 recorded minutes. The gap does not count.
    scores = pool([truth([(0, 100), (5000, 5200)], [5100]).tally(minutes(5080))], TIMING)
    assert scores.p_surrogates == approx(0.1, abs=0.002)


def test_always_warning_predicts_nearly_everything_and_is_no_better_than_chance():
    known = truth([(0, 1400)], [200, 410, 620, 830, 1040])
    scores = pool([known.tally(minutes(*range(0, 1400, 35)))], TIMING)
    assert (scores.sensitivity, scores.time_in_warning, scores.p_value) == (1, 1, 1)
    assert scores.false_alarms_per_hour is None and scores.p_random_predictor is None
    assert judge(scores) == "not_better_than_chance"


def test_never_warning_is_no_better_than_chance():
    scores = pool([truth([(0, 900)], [200, 400, 600]).tally(minutes())], TIMING)
    assert (scores.p_value, scores.p_random_predictor, scores.p_surrogates) == (1, 1, 1)


def test_two_perfect_predictions_are_too_few():
    scores = pool([truth([(0, 9000)], [200, 400]).tally(minutes(180, 380))], TIMING)
    assert (
        scores.more_seizures_needed == 1
        and scores.p_value < 0.01
        and judge(scores) == "too_few_seizures"
    )


def test_pooling_gives_each_seizure_its_own_patients_chance():
    short, long = (truth([(0, end)], [60]).tally(minutes(30)) for end in (70, 3500))
    scores = pool([short, long], TIMING)
    assert scores.time_in_warning == approx(70 / 3570)
    assert scores.p_time_in_warning == approx(0.5 * 0.01)
    assert scores.p_value == approx(short.chances[0] * long.chances[0])


def test_window_scores_are_scikit_learns():
    generator = np.random.default_rng(0)
    y = generator.random(500) < 0.2
    score = np.clip(generator.normal(0.3 + 0.2 * y, 0.2), 0, 1).round(1)
    assert area_under_curve(score, y) == approx(roc_auc_score(y, score))
    reference = brier_score_loss(y, np.full(500, y.mean()))
    assert brier_skill(score, y) == approx(1 - brier_score_loss(y, score) / reference)
    assert area_under_curve(score, y & False) is None and brier_skill(score, y & False) is None


def test_time_of_day_warns_at_the_hour_of_earlier_seizures_only():
    hours = np.array([9.6, 20, 32.5, 32.8, 34.6, 34.8, 39.7])
    leads = [Seizure(10 * 3600, 60), Seizure(40 * 3600, 60)]
    _, votes = time_of_day(hours * 3600, leads, TIMING)
    assert hours[votes].tolist() == [32.8, 34.6]


def test_a_chain_is_one_warning_and_has_no_second_horizon():
    known = truth([(0, 900)], [137])
    alarms = minutes(100, 135, 170, 400, 435)
    assert known.outcomes(alarms).tolist() == ["true", "false"]
    assert known.lead_time_s(known.seizures[0], alarms) == 37 * 60
    assert known.tally(alarms).n_false_alarms == 1


def test_a_chain_that_outlasts_the_postictal_time_is_false():
    assert truth([(0, 900)], [100]).outcomes(minutes(110, 145)).tolist() == ["false"]


def test_warning_all_night_is_chance_for_night_seizures_and_a_timely_warning_is_not():
    onsets = [1440 * day + at for day, at in enumerate((70, 200, 130, 300, 90, 250, 170))]
    known = truth([(0, 7 * 1440)], onsets)
    nights = minutes(*(1440 * day + at for day in range(7) for at in range(0, 400, 35)))
    scores = pool([known.tally(nights)], TIMING)
    assert scores.p_time_in_warning < 0.001 and scores.time_of_day_ruled_out
    assert (judge(scores), scores.more_seizures_needed) == ("not_better_than_chance", None)
    timely = minutes(*(onset - 20 for onset in onsets))
    assert judge(pool([known.tally(timely)], TIMING)) == "better_than_chance"


def test_the_seizures_that_a_verdict_needs():
    assert [chance.seizures_for_verdict(1, luck) for luck in (0.3, 0.5, 1)] == [3, 5, None]
    assert stats.binom.sf(4, 10, 0.2) < 0.05 and chance.seizures_for_verdict(0.5, 0.2) == 10
