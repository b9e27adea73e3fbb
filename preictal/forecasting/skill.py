"""How well the forecasts did on the hours that followed them."""

import numpy as np
from msgspec import Struct
from scipy.special import stdtr
from sklearn.metrics import roc_auc_score

from preictal.arrays import Floats, Mask
from preictal.forecasting.hazard import Hazard, log_scores
from preictal.forecasting.hours import Hours
from preictal.verdicts import Verdict

SIGNIFICANCE = 0.05
LEAST_WEEKS = 5
"""A verdict needs seizures in so many of the tested weeks."""


class Skill(Struct, frozen=True):
    """A score is None where the tested time does not define it."""

    tested_days: float
    tested_seizures: int
    weeks_with_seizures: int
    p_value: float | None
    """Of the forecast against the base rate. The next is against the time of day."""
    p_time_of_day: float | None
    p_daily_cycle: float | None
    """Of the time of day alone against the base rate."""
    auc_next_hour: float | None
    auc_next_day: float | None
    auc_time_of_day: float | None
    brier_skill: float | None
    """Against the base rate, as is the next, which is that of the time of day alone."""
    brier_skill_time_of_day: float | None

    @property
    def verdict(self) -> Verdict:
        if self.p_value is None:
            return "too_few_seizures"
        return "better_than_chance" if significant(self.p_value) else "not_better_than_chance"

    @property
    def better_than_time_of_day(self) -> bool:
        return significant(self.p_value) and significant(self.p_time_of_day)


def significant(p_value: float | None) -> bool:
    return p_value is not None and p_value < SIGNIFICANCE


def measure_skill(hours: Hours, hazard: Hazard, first_day: int) -> Skill:
    """From `first_day` to the diary's end."""
    kept_h = hours.by_day(hours.kept)
    days = (np.arange(len(kept_h)) >= first_day) & (kept_h > 0)
    seizures = hours.by_day(hours.seizure + hours.untimed)
    forecasts = np.column_stack([hazard.next_hour, hazard.time_of_day, hazard.base_rate])
    week = np.unique(np.flatnonzero(days) // 7, return_inverse=True)[1]
    weeks_with_seizures = len(set(week[seizures[days] > 0]))
    ours, clock, base = (np.bincount(week, score) for score in log_scores(hours, forecasts)[days].T)
    p_value, p_time_of_day, p_daily_cycle = (
        _p_above_zero(gains) if weeks_with_seizures >= LEAST_WEEKS else None
        for gains in (ours - base, ours - clock, clock - base)
    )

    scored = scored_hours(hours, first_day)
    happened = hours.seizure[scored]
    errors = ((forecasts * hours.kept[:, None])[scored].T - happened) ** 2
    brier = (
        (1 - errors[:2].sum(axis=1) / errors[2].sum()).tolist() if happened.any() else [None] * 2
    )
    whole = days & (kept_h > 22)
    return Skill(
        tested_days=round(float(kept_h[days].sum()) / 24, 2),
        tested_seizures=round(seizures[days].sum()),
        weeks_with_seizures=weeks_with_seizures,
        p_value=p_value,
        p_time_of_day=p_time_of_day,
        p_daily_cycle=p_daily_cycle,
        auc_next_hour=_auc(happened, hazard.next_hour[scored]),
        auc_next_day=_auc(seizures[whole] > 0, day_probabilities(hours, hazard)[whole]),
        auc_time_of_day=_auc(happened, hazard.time_of_day[scored]),
        brier_skill=brier[0],
        brier_skill_time_of_day=brier[1],
    )


def scored_hours(hours: Hours, first_day: int) -> Mask:
    """Those whose outcome is known, which it is not on a day that has an entry without a time."""
    timed = hours.by_day(hours.untimed) == 0
    return (hours.day >= first_day) & (hours.kept > 0) & timed[hours.day]


def day_probabilities(hours: Hours, hazard: Hazard) -> Floats:
    """Of at least one seizure in each day, as forecast at the midnight before."""
    return -np.expm1(hours.by_day(np.log1p(-hazard.next_day)))


def _p_above_zero(weekly_gains: np.ndarray) -> float:
    """Student's one-sided test. A cluster, however large, is one week's evidence and no more."""
    error = weekly_gains.std(ddof=1) / np.sqrt(len(weekly_gains))
    return float(stdtr(len(weekly_gains) - 1, -weekly_gains.mean() / max(error, 1e-9)))


def _auc(happened: np.ndarray, probabilities: Floats) -> float | None:
    return float(roc_auc_score(happened, probabilities)) if len(set(happened)) > 1 else None
