"""Log scattering coefficients of a sliding window: the causal form of Susu et al. 2020."""

import math
from collections.abc import Sequence

import numpy as np

from preictal.errors import InputError
from preictal.estimator import with_settings
from preictal.features.base import FeatureSet, Rows, WindowLayout
from preictal.features.overlap_cache import samples_between
from preictal.features.scattering.plan import MAX_J, Plan, make_plan
from preictal.features.scattering.stream import Cascade
from preictal.signal.types import Window

SETTLING_FRAMES = 4
"""A segment's first frames mostly describe the step up from silence, and are left out."""
FLOOR_UV = 1e-9


@with_settings
class Scattering(FeatureSet):
    """Orders 1 and 2, each averaged over its complete frames that are centred in the window."""

    J: int | None = None
    """Frames are 2**J samples apart. Unset: about 1 s, or less if the window is too short
    for it.
    """
    Q: int | Sequence[int] = (8, 1)
    """Wavelets per octave in the first and the second order."""
    rate_hz: float = 256.0

    def extractor(self, layout: WindowLayout) -> "ScatteringExtractor":
        about_1_s = min(max(round(math.log2(layout.rate_hz)), 2), MAX_J)
        plan = wanted = make_plan(about_1_s if self.J is None else self.J, self.Q)
        while plan.J > 2 and _shortest_window(plan) > layout.window_samples:
            plan = make_plan(plan.J - 1, self.Q)
        fits = _shortest_window(plan) <= layout.window_samples
        if fits and (self.J is None or plan is wanted):
            return ScatteringExtractor(plan, layout)

        refused = plan if self.J is None else wanted
        needed_s = math.ceil(100 * _shortest_window(refused) / layout.rate_hz) / 100
        raise InputError(
            f"scattering with J={refused.J} needs a window of {needed_s:g} s at "
            f"{layout.rate_hz:g} Hz, got {layout.window_samples / layout.rate_hz:g} s. Raise "
            "window.length_s" + (f", or set features.scattering.J={plan.J}." if fits else ".")
        )


def _shortest_window(plan: Plan) -> int:
    """Leaves the slowest path two frames in a segment's first window."""
    return (SETTLING_FRAMES + plan.delay + 2) << plan.J


class ScatteringExtractor:
    def __init__(self, plan: Plan, layout: WindowLayout) -> None:
        self._plan, self._layout = plan, layout
        bands_hz = [[xi * layout.rate_hz for xi in path] for path in plan.paths[1:]]
        self.names = tuple(
            f"S{len(path)} " + " x ".join(f"{hz:.4g} Hz" for hz in path) for path in bands_hz
        )
        self.centres_hz = tuple(path[0] for path in bands_hz)
        self.lead_in, self.look_back = (plan.delay + 1) << plan.J, 1 << plan.J
        self._cascade: Cascade | None = None
        self._segment_start_s: float | None = None
        self._first = self._stop = 0

    def __call__(self, window: Window) -> Rows:
        plan = self._plan
        start = window.end - self._layout.window_samples
        first = max(-(-start >> plan.J), SETTLING_FRAMES)
        stop = window.end >> plan.J
        self._catch_up(window, first, stop)

        from preictal.features.scattering.kernels import mean_of_frames

        means = np.empty(len(self._delays), np.float32)
        mean_of_frames(self._logs, self._delays, first, stop, means)
        return np.ascontiguousarray(means.reshape(len(self.names), -1).T)

    def _catch_up(self, window: Window, first: int, stop: int) -> None:
        """Make `_logs` hold what the cells before `stop` give for frames from `first` on."""
        plan = self._plan
        if self._cascade is None:
            self._cascade = Cascade(plan, len(window.data))
            kept = (self._layout.window_samples >> plan.J) + 1 - plan.delays[1:].min()
            self._delays = np.repeat(plan.delays[1:], len(window.data)).astype(np.int32)
            self._logs = np.zeros((kept, len(self._delays)), np.float32)

        oldest = max(first - plan.delay - 1, 0)
        same_segment = window.segment_start_s == self._segment_start_s
        if not (same_segment and self._first <= first and oldest <= self._stop <= stop):
            self._cascade.reset()
            self._segment_start_s, self._stop = window.segment_start_s, oldest
        self._first = first

        samples = samples_between(window, self._stop << plan.J, stop << plan.J)
        frames = self._cascade.advance(samples)
        for cell in range(max(self._stop, stop - len(self._logs)), stop):
            logs, frame = self._logs[cell % len(self._logs)], frames[cell - self._stop, 1:].ravel()
            np.log(np.maximum(frame, FLOOR_UV, out=logs), out=logs)
        self._stop = stop
