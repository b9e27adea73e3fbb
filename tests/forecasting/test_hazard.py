"""The forecast is causal, finds what is there and invents nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.diaries import START, at, forecast_of, simulate
from preictal.forecasting.cycles import find_cycles
from preictal.forecasting.hours import SeizureTimes, lay_out

DAYS = 90
ONSETS = simulate(0, DAYS, per_day=0.8, daily=1, cycle_days=7, followers=0.5)
UNTIMED = (11, 30, 31, 55)


@pytest.fixture(scope="module")
def whole():
    result = forecast_of(ONSETS, DAYS, UNTIMED)
    assert len(result.cycles) == 2  # so that every part of the model is at work
    return result.history()


def probabilities(hours):
    return np.array([hour.probability for hour in hours])


@settings(max_examples=12)
@given(
    cut=st.integers(1, 24 * DAYS - 1),
    added=st.lists(st.floats(0, 500), max_size=20),
    added_days=st.lists(st.integers(0, 20), max_size=3),
    longer=st.integers(0, 20),
)
def test_later_entries_change_no_earlier_forecast(whole, cut, added, added_days, longer):
    # An entry without a time may be later than the cut if it is on the cut's own day.
    onsets = [*ONSETS[cut > ONSETS], *(cut + np.array(added))]
    days = [d for d in UNTIMED if d < cut // 24] + [cut // 24 + d for d in added_days]
    changed = forecast_of(onsets, DAYS + longer, days).history()
    assert changed[: cut + 1] == whole[: cut + 1]


@pytest.mark.parametrize("cut", [24 * 40, 24 * 55 + 13, int(ONSETS[-9]) + 1])
def test_the_history_holds_what_a_forecast_at_that_time_gave(whole, cut):
    assert forecast_of(ONSETS, cut / 24, UNTIMED).hours[0] == whole[cut]


def test_the_day_ahead_is_the_history_of_a_day_without_seizures():
    quiet = forecast_of(ONSETS, DAYS + 1).history()[-24:]
    ahead = forecast_of(ONSETS, DAYS).hours
    assert [hour.time for hour in ahead] == [hour.time for hour in quiet]
    np.testing.assert_allclose(probabilities(ahead), probabilities(quiet), rtol=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_a_constant_rate_is_forecast_as_constant(seed):
    result = forecast_of(simulate(seed, 300, per_day=0.5), 300)
    assert result.verdict == "not_better_than_chance"
    assert {hour.level for hour in result.hours} == {"usual"}
    assert result.base_rate == pytest.approx(0.5 / 24, rel=0.25)


@pytest.mark.parametrize("followers", [0, 2])
def test_chance_and_clusters_seldom_pass_for_a_cycle(followers):
    found = 0
    for seed in range(100):
        onsets = list(map(at, simulate(seed, 120, followers=followers)))
        hours = lay_out(SeizureTimes("", None, onsets, [], [(START, at(2880))]), at(2880))
        found += bool(find_cycles(hours, 120))
    assert found <= 5


def test_a_daily_cycle_beats_the_base_rate_and_not_the_time_of_day():
    result = forecast_of(simulate(0, 250, per_day=0.5, daily=2), 250)
    assert (result.better_than_chance, result.better_than_time_of_day) == (True, False)
    assert [cycle.period_days for cycle in result.cycles] == [1]
    assert (result.hours[6].level, result.hours[18].level) == ("high", "low")


def test_a_longer_cycle_is_found_once_and_forecast_with_the_right_probabilities():
    onsets = simulate(0, 400, per_day=1, cycle_days=23)
    result = forecast_of(onsets, 400)
    assert result.better_than_time_of_day and result.skill.auc_next_day > 0.8
    assert [cycle.period_days for cycle in result.cycles] == [pytest.approx(23, abs=0.5)]
    forecast = probabilities(result.history())
    happened = np.isin(np.arange(len(forecast)), onsets.astype(int))
    for part in forecast < 0.04, forecast >= 0.04:
        assert forecast[part].mean() == pytest.approx(happened[part].mean(), rel=0.25)


def test_one_great_cluster_is_no_proof_and_no_cycle():
    result = forecast_of([*simulate(1, 200), *np.arange(2400, 2460)], 200)
    assert result.skill.brier_skill > 0.05
    assert (result.verdict, result.cycles) == ("not_better_than_chance", [])


def test_an_entry_without_a_time_counts_for_the_day_and_not_for_the_hour():
    days = np.flatnonzero(np.random.default_rng(0).random(200) < 0.3)
    result = forecast_of([], 200, days)
    assert result.n_seizures == len(days) and result.cycles == []
    assert result.base_rate == pytest.approx(len(days) / 4800, rel=0.02)
    assert np.ptp(result._workings[1].daily_profile) == 0
    assert result.skill.auc_next_hour is None and result.skill.auc_next_day is not None


def test_a_weekly_cycle_shows_in_dates_alone():
    result = forecast_of([], 200, range(3, 200, 7))
    assert [cycle.period_days for cycle in result.cycles] == [pytest.approx(7, abs=0.1)]
    assert result.better_than_chance and result.skill.auc_next_day > 0.9


@pytest.mark.parametrize("onsets", [[], [3, 27, 51], np.arange(1000), np.arange(0, 1000, 24)])
def test_extreme_diaries_give_probabilities(onsets):
    result = forecast_of(onsets, 1000 / 24)
    every = probabilities([*result.history(), *result.hours])
    assert ((every > 0) & (every < 1)).all()
