"""Reuses what overlapping windows have in common."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Singles
from preictal.features.base import Rows, WindowLayout
from preictal.signal.types import Window

LIMIT_UV = 1e9
_SPANS_AT_ONCE = 6

Compute = Callable[[Singles], NDArray[Any]]
"""Maps a C-ordered (channels, samples) to an array. It runs once for each span."""


def samples_between(window: Window, start: int, stop: int) -> Singles:
    """A copy, by position in the segment. Values that no amplifier gives, NaN too, become 0."""
    return _plausible(_view(window, start, stop))


def _view(window: Window, start: int, stop: int) -> Singles:
    origin = window.data.shape[1] - window.end
    if origin + start < 0:
        raise ValueError(f"sample {start} is needed, and the window begins at {-origin}")
    return window.data[:, origin + start : origin + stop]


def _plausible(values: ArrayLike) -> Singles:
    samples = np.array(values, np.float32, order="C")
    if not -LIMIT_UV <= samples.min(initial=0) <= samples.max(initial=0) <= LIMIT_UV:
        samples[~(np.abs(samples) <= LIMIT_UV)] = 0
    return samples


class GridCache:
    """Results for spans of `length` samples that start at multiples of `step` in a segment.

    `compute` is given several spans at once, as (spans, channels, samples), and gives a result for
    each. That spreads the cost of its calls.
    """

    def __init__(self, length: int, step: int, compute: Callable[[Singles], Iterable[Any]]) -> None:
        self._length, self._step, self._compute = length, step, compute
        self._segment_start_s: float | None = None
        self._results: dict[int, NDArray[Any]] = {}

    def mean(self, window: Window, reach: int) -> NDArray[Any]:
        """Over the spans that lie within the window's last `reach` samples."""
        known = self._results if window.segment_start_s == self._segment_start_s else {}
        first = -(-max(window.end - reach, 0) // self._step) * self._step
        starts = range(first, window.end - self._length + 1, self._step)
        missing = [start for start in starts if start not in known]
        for i in range(0, len(missing), _SPANS_AT_ONCE):
            some = missing[i : i + _SPANS_AT_ONCE]
            spans = _plausible([_view(window, start, start + self._length) for start in some])
            known.update(zip(some, self._compute(spans), strict=True))
        self._results = {start: known[start] for start in starts}
        self._segment_start_s = window.segment_start_s
        return np.add.reduce(list(self._results.values())) / len(starts)


class SubWindows:
    """An extractor that averages `compute` over the `count` newest complete parts of a window."""

    def __init__(
        self, names: tuple[str, ...], layout: WindowLayout, compute: Compute, count: int = 1
    ):
        length = layout.window_samples // count
        # A lone part has no overlap to reuse, so it follows the window instead of a grid.
        step = length if count > 1 else 1
        self.names, self.lead_in, self.look_back = names, step - 1, length
        self._reach = count * length + self.lead_in
        self._grid = GridCache(length, step, partial(map, compute))

    def __call__(self, window: Window) -> Rows:
        return self._grid.mean(window, self._reach).astype(np.float32)
