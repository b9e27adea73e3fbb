"""Quick, seeded versions of `benchmarks.warnings`."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.warnings.resynthesis import ROW_S, before, draw_seizures, runs
from benchmarks.warnings.simulated import EARLY, TIMERS, WITHOUT_CHANGE, evaluation, timer_verdicts
from benchmarks.warnings.stores import BandPowerStore
from benchmarks.warnings.summary import summarise
from preictal.config import load_config
from preictal.evaluation.forward import ForwardTest
from tests.support.evaluation import silent_record, silent_recording


@pytest.mark.parametrize("kind", WITHOUT_CHANGE)
def test_seizures_that_keep_hours_do_not_pass_without_a_change(kind):
    result = evaluation(kind, seed=1)
    assert result.verdict == "not_better_than_chance" and result.scores.time_of_day_ruled_out
    assert 0 < result.scores.time_in_false_warning < 0.18  # the budget holds on average


def test_night_seizures_pass_with_a_change_and_the_probability_is_calibrated():
    result = evaluation("sleep-12-change", seed=0)
    assert result.verdict == "better_than_chance" and result.scores.time_of_day_ruled_out
    errors = [abs(each.probability - each.observed) for each in result.reliability]
    assert np.average(errors, weights=[each.hours for each in result.reliability]) < 0.03


@pytest.mark.parametrize("per_day", TIMERS.values())
def test_a_timer_does_not_pass(per_day):
    verdicts = [each for seed in range(10) for each in timer_verdicts(per_day, seed)]
    assert verdicts.count("not_better_than_chance") >= 19


@pytest.mark.parametrize("kind", EARLY)
def test_an_early_or_frequent_change_is_found(kind):
    seeds = range(3 if kind == "change-20" else 1)  # half of its preictal rows hold no change
    assert summarise(kind, (evaluation(kind, seed) for seed in seeds)).sensitivity >= 0.9


def test_real_drift_leaves_little_time_in_warning_and_does_not_hide_a_change(real_data):
    """One voter, on the patient's own band powers."""
    table = dict(np.load(real_data / "epilepsiae" / "53402.npz"))
    config = load_config(
        None, ["detector.features=bandpower", "window.hop_s=30", "detector.max_rows=2000"]
    )
    records = [silent_record("", start_s, len(power) * ROW_S) for start_s, power in runs(table)]
    rows_s = np.concatenate([np.arange(each.start_s, each.end_s, ROW_S) for each in records])

    def tested(seed, gain):
        seizures = draw_seizures(table, seed)
        powers = table["power_uv2"][:, :5].astype(float)
        powers[before(seizures)(rows_s), 3] *= gain

        def powers_at(times_s):
            return powers[np.searchsorted(rows_s, times_s)[:, None] - np.arange(1, 7)].mean(1).T

        recording = replace(silent_recording(*records), seizures=seizures)
        return ForwardTest(BandPowerStore(recording, config, powers_at), config).evaluate()

    plain, changed = (summarise("", (tested(seed, gain) for seed in range(4))) for gain in (1, 4))
    assert plain.time_in_warning <= 0.15 and plain.passed == 0
    assert changed.sensitivity >= 0.85 and changed.false_alarms_per_hour <= 0.15
