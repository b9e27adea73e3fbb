"""Simulated seizure diaries with known patterns."""

from datetime import UTC, datetime, timedelta

import numpy as np

from preictal.forecasting.forecast import make_forecast
from preictal.forecasting.hours import SeizureTimes

START = datetime(2021, 1, 1, tzinfo=UTC)


def simulate(seed, days=365, per_day=0.3, daily=0.0, cycle_days=None, followers=0.0):
    """Onsets in hours from `START`.

    `daily` is the sharpness of a von Mises peak at 06:30, and a cycle of `cycle_days` has one of 2.
    Each seizure is followed by `followers` more on average, within hours.
    """
    random, hours = np.random.default_rng(seed), np.arange(24 * days)
    shape = np.exp(daily * np.cos(2 * np.pi * (hours - 6) / 24))
    if cycle_days:
        shape *= np.exp(2 * np.cos(2 * np.pi * hours / (24 * cycle_days)))
    onsets = np.repeat(hours, random.poisson(per_day / 24 * shape / shape.mean()))
    onsets = onsets + random.random(len(onsets))
    later = np.repeat(onsets, random.poisson(followers, len(onsets)))
    onsets = np.sort([*onsets, *(later + random.exponential(10, len(later)))])
    return onsets[onsets < 24 * days]


def at(hour):
    return START + timedelta(hours=float(hour))


def forecast_of(onsets_h, days=365, untimed=()):
    untimed = [at(24 * day).date() for day in untimed]
    times = SeizureTimes("diary", None, list(map(at, onsets_h)), untimed, [(START, at(24 * days))])
    return make_forecast(times, at(24 * days))


def write_diary(path, onsets_h):
    path.write_text("".join(["time\n", *(f"{at(hour):%Y-%m-%d %H:%M}\n" for hour in onsets_h)]))
    return path
