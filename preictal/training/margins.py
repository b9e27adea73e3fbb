"""Judging many windows at once, by the code that the monitor runs on one."""

from collections.abc import Sequence

import msgspec
import numpy as np

from preictal.arrays import Floats, Indices, Mask, Singles
from preictal.detectors.history.baseline import Baseline
from preictal.detectors.history.line import LineRule, TrailingLine
from preictal.detectors.vote import channel_margins, window_margins
from preictal.detectors.voter import Voter
from preictal.extraction.store import FeatureStore
from preictal.features.base import FeatureSet, Rows
from preictal.features.registry import describe


class Judge:
    """A recording's features, beside the baseline that the monitor would have at each window."""

    def __init__(self, store: FeatureStore, usable: Mask) -> None:
        """`usable` marks the windows that can vote."""
        self.store, self.usable = store, usable
        self.timeline = store.selection.timeline
        voting = np.flatnonzero(usable)
        self._minutes, first = _sampled(self.timeline.times_s[voting])
        self._samples = voting[first]
        self._levels: dict[bytes, tuple[Indices, Rows]] = {}

    def levels(self, feature_set: FeatureSet, windows: Indices) -> Rows:
        """(windows, rows, features): `Baseline.level` at each window."""
        key = msgspec.json.encode(describe(feature_set), order="sorted")
        if key not in self._levels:
            self._levels[key] = self._follow(feature_set)
        since, levels = self._levels[key]
        return levels[np.searchsorted(since, windows, side="right") - 1]

    def margins(self, voters: Sequence[Voter], windows: Indices) -> Singles:
        """`channel_margins`, with only a batch's features in memory at a time."""
        store = self.store
        store.extract((voter.feature_set for voter in voters), windows)
        good = store.good[windows]
        margins = np.empty((len(voters), *good.shape), np.float32)
        for part in store.batches(windows):
            rows = [store.rows(voter.feature_set, windows[part]) for voter in voters]
            levels = [
                None if voter.reference is None else self.levels(voter.feature_set, windows[part])
                for voter in voters
            ]
            margins[:, part] = channel_margins(voters, rows, levels, good[part])
        return margins

    def votes(
        self, voters: Sequence[Voter], windows: Indices, rule: LineRule, seed: Singles | None
    ) -> Mask:
        """(voters, windows, channels), from a line that starts at `seed` with the first window."""
        margins = self.margins(voters, windows)
        if seed is None:
            return margins > 0
        minutes, first = _sampled(self.timeline.times_s[windows])
        sampled = window_margins(margins[:, first], self.store.good[windows[first]])
        line, lines = TrailingLine(rule, seed), np.empty_like(sampled)
        for index, minute in enumerate(minutes):
            line.add(minute, sampled[:, index])
            lines[:, index] = line.lines
        lines = np.repeat(lines, np.diff(first, append=len(windows)), axis=1)
        return margins > lines[:, :, np.newaxis]

    def _follow(self, feature_set: FeatureSet) -> tuple[Indices, Rows]:
        """The windows at which the level changed, and what it became."""
        store, samples = self.store, self._samples
        baseline = Baseline(store.rows(feature_set, samples[:1]).shape[1:])
        since, levels = [0], [baseline.level]
        for part in store.batches(samples):
            rows = store.rows(feature_set, samples[part])
            for minute, window, its_rows in zip(
                self._minutes[part], samples[part], rows, strict=True
            ):
                baseline.add(minute, its_rows, store.good[window])
                if baseline.level is not levels[-1]:
                    since.append(window)
                    levels.append(baseline.level)
        return np.array(since), np.stack(levels)


def _sampled(times_s: Floats) -> tuple[list[int], Indices]:
    """Each minute that has a window, and the position of its first."""
    minutes, first = np.unique((times_s // 60).astype(int), return_index=True)
    return minutes.tolist(), first
