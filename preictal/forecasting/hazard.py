"""The probability of a seizure in each hour, from the hours before it and from nothing later.

Three forecasts run side by side: the base rate, the time of day, and a Poisson regression on the
recent seizures. Each counts as much as it has earned on the days so far, so a pattern that keeps
failing to forecast loses its say.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from sklearn.linear_model import PoissonRegressor
from threadpoolctl import threadpool_limits

from preictal.arrays import Floats, Indices
from preictal.forecasting.cycles import find_cycles
from preictal.forecasting.hours import LEAST_SEIZURES, Hours
from preictal.forecasting.predictors import Predictors

_PRIOR_SEIZURES, _PRIOR_H = 0.5, 72
"""Where the base rate starts: about one seizure a week, with the weight of three days."""
_CLOCK_SHARPNESS = (0, 2, 5, 12)
"""Of the von Mises kernels that smooth the times of day: flat, then about 3, 2 and 1 h wide."""
_CLOCK_PRIOR = 5
"""So many seizures, spread evenly round the clock, are added to the diary's own."""
_START_WEIGHTS = (0.1, 0.1, 0.8)
"""Of the three forecasts. The regression may lead, as its penalty starts it from the other two."""
_EVIDENCE_SHARE = 0.4
"""The hours of a cluster are not independent, so their likelihood overstates what they show."""
_REFIT_GROWTH = 1 / 12
_LEAST, _MOST = 1e-6, 0.98


@dataclass(frozen=True, eq=False)
class Hazard:
    """Probabilities, one for each of the `Hours`."""

    base_rate: Floats
    time_of_day: Floats
    next_hour: Floats
    """Made as the hour begins. For the hours to come, made at the diary's end."""
    next_day: Floats
    """Made at the midnight before. It holds while that day has had no seizure."""
    daily_profile: Floats
    """The risk at each hour of the clock relative to the mean, as it stands at the end."""
    first_day: int
    """The first whose forecast is more than the base rate."""


def estimate_hazard(hours: Hours) -> Hazard:
    seizures = _before(hours.seizure + hours.untimed)
    rates = ((seizures + _PRIOR_SEIZURES) / (_before(hours.kept) + _PRIOR_H)).clip(_LEAST, _MOST)
    first_day = int(np.searchsorted(seizures[hours.day_starts], LEAST_SEIZURES))
    # What is learned at midnight serves that day, and at the diary's end all the hours to come.
    learned_on = np.minimum(hours.day, hours.day[hours.n_past])
    profiles = _daily_profiles(hours)
    shape = profiles[learned_on, hours.clock]

    hourly = np.minimum(np.arange(len(rates)), hours.n_past)
    horizons = [
        Predictors(hours, made_at, rates[made_at], (rates[made_at] * shape).clip(_LEAST, _MOST))
        for made_at in (hourly, hours.day_starts[learned_on])
    ]
    with threadpool_limits(1):  # the products are small, and threads would change the rounding
        regressions = _regress(hours, horizons, _refits(learned_on, first_day))
    rivals = [
        np.column_stack([horizon.base_rate, horizon.by_clock, regression])
        for horizon, regression in zip(horizons, regressions, strict=True)
    ]
    earned = _EVIDENCE_SHARE * _before(log_scores(hours, rivals[0]))
    weights = softmax(np.log(_START_WEIGHTS) + earned, axis=1)[learned_on]
    next_hour, next_day = ((weights * each).sum(axis=1) for each in rivals)
    base_rate, by_clock, _ = rivals[0].T
    return Hazard(base_rate, by_clock, next_hour, next_day, profiles[learned_on[-1]], first_day)


def log_scores(hours: Hours, forecasts: Floats) -> Floats:
    """(days, forecasts) from (hours, forecasts): the Poisson log-likelihood of what happened.

    An entry without a time is scored on the day's mean, so it favours no hour over another.
    """
    expected = hours.by_day(hours.kept[:, None] * forecasts)
    mean = hours.by_day(forecasts) / np.bincount(hours.day)[:, None]
    timed = hours.by_day(hours.seizure[:, None] * np.log(forecasts))
    return timed + hours.by_day(hours.untimed)[:, None] * np.log(mean) - expected


def _daily_profiles(hours: Hours) -> Floats:
    """(days, 24): the relative risk round the clock, from the days before each."""
    counts, kept = np.zeros((2, len(hours.day_starts), 24))
    np.add.at(counts, (hours.day, hours.clock), hours.seizure)
    np.add.at(kept, (hours.day, hours.clock), hours.kept)
    seen, watched = _before(counts), _before(kept)
    total = seen.sum(axis=1, keepdims=True)
    # If the diary covers only nights, seizures at night are no sign of a daily cycle.
    expected = watched * total / np.maximum(watched.sum(axis=1, keepdims=True), 1)
    closeness = np.cos(2 * np.pi / 24 * np.subtract.outer(np.arange(24), np.arange(24)))
    profiles = []
    for sharpness in _CLOCK_SHARPNESS:
        kernel = np.exp(sharpness * closeness)
        kernel /= kernel.mean()
        profile = (seen @ kernel + _CLOCK_PRIOR) / (expected @ kernel + _CLOCK_PRIOR)
        profiles.append(np.where(total >= LEAST_SEIZURES, profile, 1))
    stacked = np.stack(profiles, axis=1)
    earned = _before(np.einsum("dh,dkh->dk", counts, np.log(stacked)))
    return np.einsum("dk,dkh->dh", softmax(earned, axis=1), stacked)


def _regress(
    hours: Hours, horizons: Sequence[Predictors], refits: Iterable[tuple[int, slice]]
) -> list[Floats]:
    """A forecast for each horizon, by a model that is fitted to the first as the diary grows."""
    exposure = horizons[0].by_clock * hours.kept
    # An entry without a time is shared out over its day as the time of day would have it.
    untimed = hours.by_day(hours.untimed) / np.maximum(hours.by_day(exposure), _LEAST)
    counts = hours.seizure + untimed[hours.day] * exposure
    forecasts = [horizon.by_clock.copy() for horizon in horizons]
    for day, span in refits:
        periods = [cycle.period_days for cycle in find_cycles(hours, day)]
        tables = [horizon.table(periods) for horizon in horizons]
        past = np.flatnonzero(exposure[: span.start])
        # scikit-learn takes an offset as a weight, and divides the loss by the sum of the weights.
        model = PoissonRegressor(alpha=1 / exposure[past].sum(), solver="newton-cholesky")
        model.fit(tables[0][past], counts[past] / exposure[past], exposure[past])
        for forecast, table in zip(forecasts, tables, strict=True):
            forecast[span] *= model.predict(table[span])
    return [forecast.clip(_LEAST, _MOST) for forecast in forecasts]


def _refits(learned_on: Indices, day: int) -> Iterator[tuple[int, slice]]:
    """The days at whose start a model is fitted, each with the hours that it then serves."""
    while day <= learned_on[-1]:
        later = day + max(2, int(day * _REFIT_GROWTH))
        yield day, slice(*np.searchsorted(learned_on, [day, later]))
        day = later


def _before(values: Floats) -> Floats:
    """The sum over all the earlier rows."""
    return np.cumsum(np.insert(values[:-1], 0, 0, axis=0), axis=0)
