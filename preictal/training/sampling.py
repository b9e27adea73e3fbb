"""Choosing the windows of each class that a voter is fitted on."""

import numpy as np

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.rows import thin
from preictal.detectors.policy import TICK_S
from preictal.extraction.labels import Labels
from preictal.extraction.timeline import Timeline

_HOURS = 24
_FULL_HOUR = 0.25
"""An hour of the day with less than this share of the best-stocked one's EEG is short of it."""


def preictal_windows(timeline: Timeline, labels: Labels, warning_s: float, count: int) -> Indices:
    """Up to `count` of them, in order: half from anywhere, and half from nearer the onset.

    A change may begin at any time in the preictal span, but it lasts to the span's end.
    """
    times_s, onsets_s = timeline.times_s[labels.preictal], [s.onset_s for s in timeline.seizures]
    ahead_s = np.take(onsets_s, np.searchsorted(onsets_s, times_s - TICK_S)) - times_s
    late = _in_proportion(labels.preictal, (warning_s - ahead_s) ** 2, count // 2)
    return np.sort(np.append(late, thin(labels.preictal, count - len(late))))


def quiet_windows(times_s: Floats, labels: Labels, count: int) -> Indices:
    """Up to `count` of them, in order. One at a thinly covered time of day may be repeated.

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
    return _in_proportion(pool, weights, count)


def _in_proportion(windows: Indices, weights: Floats, count: int) -> Indices:
    count = min(count, len(windows))
    steps = (np.arange(count) + 0.5) / count * weights.sum()
    return windows[np.searchsorted(np.cumsum(weights), steps)]
