"""Cycles of several days that stand out from what clusters and chance would give."""

from typing import NamedTuple

import numpy as np
from msgspec import Struct
from scipy.signal import find_peaks

from preictal.arrays import Floats
from preictal.forecasting.hours import Hours

SHORTEST_DAYS, LONGEST_DAYS = 2.5, 45.0
_FALSE_ALARM = 0.02
_LEAST_TURNS = 4
_LEAST_SEIZURE_DAYS = 8
_OVERSAMPLING = 8


class Cycle(Struct, frozen=True):
    period_days: float
    p_value: float
    """For a cycle of several days, it allows for all the periods that were searched."""


class Spectrum(NamedTuple):
    periods_days: Floats
    powers: Floats
    """Relative to chance, which gives 1 on average."""
    needed: float
    """The power that chance reaches anywhere in the band in one diary of fifty."""


def spectrum(hours: Hours, n_days: int) -> Spectrum | None:
    """Of the first `n_days`, or None if they are too few to tell.

    The series is whether each day had a seizure, so a cluster within a day counts once. Runs of
    such days raise all the long periods, so power is taken relative to that of a first-order
    autoregression.
    """
    had = hours.by_day(hours.seizure + hours.untimed)[:n_days] > 0
    kept = hours.by_day(hours.kept)[:n_days] / 24
    if had.sum() < _LEAST_SEIZURE_DAYS or kept.sum() < 2 * _LEAST_TURNS * SHORTEST_DAYS:
        return None
    excess = had - kept * had.sum() / kept.sum()
    total = max(excess @ excess, 1.0)
    carry = max(0.0, excess[1:] @ excess[:-1] / total)
    per_day = np.fft.rfftfreq(_OVERSAMPLING * n_days)
    power = np.abs(np.fft.rfft(excess, _OVERSAMPLING * n_days)) ** 2 / total
    power *= (1 - 2 * carry * np.cos(2 * np.pi * per_day) + carry**2) / (1 - carry**2)
    lowest = max(1 / LONGEST_DAYS, _LEAST_TURNS / kept.sum())
    searched = (lowest <= per_day) & (per_day <= 1 / SHORTEST_DAYS)
    # By Rice's formula, noise has about n · √power · exp(−power) peaks that reach a power.
    needed = np.log(searched.sum() / _OVERSAMPLING / _FALSE_ALARM)
    return Spectrum(1 / per_day[searched], power[searched], needed + np.log(needed) / 2)


def find_cycles(hours: Hours, n_days: int) -> list[Cycle]:
    """The cycles of the first `n_days`, the longest first."""
    if (found := spectrum(hours, n_days)) is None:
        return []
    cycles: list[Cycle] = []
    for peak in find_peaks(found.powers, height=found.needed, distance=3 * _OVERSAMPLING)[0]:
        period, power = float(found.periods_days[peak]), found.powers[peak]
        # A sharp cycle also shows at a half and a third of its period.
        turns = np.array([cycle.period_days for cycle in cycles]) / period
        if not (np.abs(turns / turns.round() - 1) < 0.03).any():
            p_value = _FALSE_ALARM * np.sqrt(power / found.needed) * np.exp(found.needed - power)
            cycles.append(Cycle(round(period, 2), float(p_value)))
    return cycles
