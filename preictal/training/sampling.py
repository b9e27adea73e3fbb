"""Choosing training windows so that the time of day does not tell the classes apart."""

import numpy as np

from preictal.arrays import Floats, Indices
from preictal.extraction.labels import Labels

_HOURS = 24
_FULL_HOUR = 0.25
"""An hour of the day with less than this share of the best-stocked one's EEG is short of it."""


def quiet_windows(times_s: Floats, labels: Labels, count: int) -> Indices:
    """About `count` of them, in order. One at a thinly covered time of day may be repeated.

    Half are spread evenly over the hours of the day, and half over the hours of the preictal
    windows. Otherwise the model of someone who seizes at night would learn "asleep".
    """
    hour = (times_s // 3600 % _HOURS).astype(int)
    stock = np.bincount(hour[labels.interictal], minlength=_HOURS)
    short = stock <= _FULL_HOUR * stock.max()
    pool = np.union1d(labels.interictal, labels.quiet[short[hour[labels.quiet]]])
    stock = np.bincount(hour[pool], minlength=_HOURS)
    even = 1 / np.maximum(stock, _FULL_HOUR * stock.max())[hour[pool]]

    preictal = np.bincount(hour[labels.preictal], minlength=_HOURS)
    matched = even * (2 * preictal + np.roll(preictal, 1) + np.roll(preictal, -1))[hour[pool]]
    weights = even / even.sum() + (matched / matched.sum() if matched.any() else 0)
    count = min(count, len(pool))
    steps = (np.arange(count) + 0.5) / count * weights.sum()
    return pool[np.searchsorted(np.cumsum(weights), steps)]
