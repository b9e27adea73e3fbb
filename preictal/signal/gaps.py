"""Telling real gaps from late delivery, by time stamps, for live streams and files alike.

A sample's lag is its stamp less its time by count. Jitter, bursts and a stalled sender raise the
lag for a moment; a gap raises it for good. So late samples are held until the lag either returns
or has stayed up for a while. Samples that are on time pass at once.

After a long stall a live stream delivers a backlog, during which the lag falls. Only what is left
of the lag when it has stopped falling is a gap.
"""

from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats, Mask
from preictal.signal.types import Signal

_HISTORY_S = 3.0
_LEARNING_S = 2.0
_UNREVISED_BATCHES = 3
_CONFIRM_S = 1.5
_MAX_HELD_S = 30.0
_MAX_TOLERANCE_S = 1.0
_SETTLED_S = 0.75
"""A backlog is over when the lag has not fallen for this long."""
_LONGEST_PAUSE_S = 2.6
_LEAST_FALL_S = 0.02
_GRID_TOLERANCE = 0.001  # of a sample


@dataclass(frozen=True)
class Run:
    """Samples in microvolts, and how many are missing before each."""

    data: Signal
    missing: Floats

    def __len__(self) -> int:
        return len(self.missing)

    def __getitem__(self, samples: slice | Mask) -> "Run":
        return Run(self.data[:, samples], self.missing[samples])

    def __add__(self, later: "Run") -> "Run":
        if not len(self):
            return later
        return Run(
            np.concatenate([self.data, later.data], axis=1),
            np.concatenate([self.missing, later.missing]),
        )


_NOTHING = Run(np.zeros((0, 0), np.float32), np.zeros(0))


class _RecentStamps:
    """What the stamps of the last few seconds have been like."""

    def __init__(self, rate_hz: float, least_gap_s: float, stamp_s: float) -> None:
        self.last_stamp_s, self.counted_s = stamp_s, 0.0
        self.usual_lag_s, self.tolerance_s = stamp_s, _MAX_TOLERANCE_S
        self.on_grid = False
        """Whether the stamps have been whole sample periods apart, and mostly one."""
        self._rate_hz, self._least_gap_s = rate_hz, least_gap_s
        self._stamps: list[Floats] = []
        self._missing: list[Floats] = []
        self._revised_s = 0.0

    def add(self, stamps_s: Floats, missing: Floats, span_s: float) -> None:
        self._stamps.append(stamps_s)
        self._missing.append(missing)
        self.last_stamp_s = float(stamps_s[-1])
        self.counted_s += span_s
        # Revising costs more than all else. So batches that are on time get it only now and then.
        learning, due = self._revised_s < _HISTORY_S, self.counted_s - self._revised_s > _HISTORY_S
        if learning or due or len(self._stamps) > _UNREVISED_BATCHES:
            self.revise()

    def revise(self) -> None:
        if self.counted_s - self._revised_s < 0.25:
            return
        keep = round(_HISTORY_S * self._rate_hz)
        stamps, missing = (np.concatenate(each)[-keep:] for each in (self._stamps, self._missing))
        self._stamps, self._missing, self._revised_s = [stamps], [missing], self.counted_s
        times_s = np.cumsum(missing + 1) / self._rate_hz
        lags = np.sort(stamps - (times_s - times_s[-1] + self.counted_s))
        self.usual_lag_s = float(lags[len(lags) // 10])
        if len(lags) >= _LEARNING_S * self._rate_hz:
            spread_s = float(lags[len(lags) * 9 // 10]) - self.usual_lag_s
            self.tolerance_s = min(max(2 * spread_s, self._least_gap_s), _MAX_TOLERANCE_S)
            steps = np.diff(stamps) * self._rate_hz
            self.on_grid = bool(_whole(steps).all() and (steps < 1.5).mean() > 0.5)


class GapFinder:
    def __init__(
        self, rate_hz: float, least_gap_s: float = 0.1, exact: bool = False, backlog: int = 0
    ) -> None:
        """`exact` stamps are believed at once. Others earn that by lying on the sample grid.

        Up to `backlog` samples are held while a live stream catches up.
        """
        self._rate_hz, self._least_gap_s, self._exact = rate_hz, least_gap_s, exact
        self._backlog = backlog
        self.catching_up = False
        self._held, self._held_stamps = _NOTHING, np.zeros(0)
        self._begun = False

    def push(self, run: Run, stamps_s: Floats) -> Run:
        """The samples whose place is now known, with any gap added to `missing`."""
        if not np.isfinite(stamps_s).all():
            stamps_s = np.where(np.isfinite(stamps_s), stamps_s, self._stand_in_s())
        if not self._begun:
            before_s = float(stamps_s[0]) - 1 / self._rate_hz
            self._past, self._begun = (
                _RecentStamps(self._rate_hz, self._least_gap_s, before_s),
                True,
            )
        span_s = self._span_s(run)
        if not len(self._held) and self._ends_on_time(float(stamps_s[-1]), span_s):
            self._past.add(stamps_s, run.missing, span_s)
            return run
        self._past.revise()
        self._held += run
        self._held_stamps = np.concatenate([self._held_stamps, stamps_s])
        return self._release(ended=False)

    def finish(self) -> Run:
        """The samples still held, placed by what is known when no more will come."""
        return self._release(ended=True)

    def _release(self, ended: bool) -> Run:
        released = _NOTHING
        while len(self._held) and (count := self._place_on_grid() or self._place_by_lag(ended)):
            placed = self._held[:count]
            self._past.add(self._held_stamps[:count], placed.missing, self._span_s(placed))
            self._past.revise()
            self._held, self._held_stamps = self._held[count:], self._held_stamps[count:]
            released += placed
        return released

    def _stand_in_s(self) -> float:
        return self._past.last_stamp_s if self._begun else 0.0

    def _span_s(self, run: Run) -> float:
        return (len(run) + float(run.missing.sum())) / self._rate_hz

    def _ends_on_time(self, stamp_s: float, span_s: float) -> bool:
        """The common case, decided without looking at each sample."""
        past = self._past
        if self._exact or past.on_grid:
            return abs(stamp_s - past.last_stamp_s - span_s) * self._rate_hz < _GRID_TOLERANCE
        return stamp_s - past.counted_s - span_s - past.usual_lag_s <= past.tolerance_s

    def _place_on_grid(self) -> int:
        """Regular stamps show even a single lost sample."""
        if not (self._exact or self._past.on_grid):
            return 0
        steps = np.diff(self._held_stamps, prepend=self._past.last_stamp_s) * self._rate_hz
        count = len(steps) if self._exact else _leading(_whole(steps))
        self._held.missing[:count] = np.where(steps > 1.5, steps - 1, 0)[:count]
        return count

    def _place_by_lag(self, ended: bool) -> int:
        """How many held samples are on time, or follow a gap that is now certain."""
        most = max(self._backlog, round(_MAX_HELD_S * self._rate_hz))
        past, stamps, self.catching_up = self._past, self._held_stamps[:most], False
        count = _leading(stamps - stamps[0] < _CONFIRM_S)
        times_s = past.counted_s + np.cumsum(self._held.missing[: len(stamps)] + 1) / self._rate_hz
        excess_s = stamps - times_s - past.usual_lag_s
        on_time = np.flatnonzero(excess_s <= past.tolerance_s)
        if len(on_time):
            return int(on_time[-1]) + 1
        if count == len(self._held) and not ended:
            return 0
        gap_s = min(np.quantile(excess_s[:count], 0.1), np.quantile(excess_s, 0.1))
        if len(self._held) < self._backlog:
            newest = stamps > stamps[-1] - _SETTLED_S
            before = ~newest & (stamps > stamps[-1] - _LONGEST_PAUSE_S)
            if excess_s[newest].min() < excess_s[before].min(initial=np.inf) - _LEAST_FALL_S:
                self.catching_up = bool(before.any())
                return 0
            gap_s = min(gap_s, np.quantile(excess_s[newest], 0.1))
        if stamps[0] - past.last_stamp_s >= gap_s / 2:  # otherwise it crept up: a wrong rate
            self._held.missing[0] += gap_s * self._rate_hz
        return count


def _whole(steps: Floats) -> Mask:
    return np.abs(steps - np.maximum(np.rint(steps), 1)) < _GRID_TOLERANCE


def _leading(flags: Mask) -> int:
    """How many are true before the first that is not."""
    return len(flags) if flags.all() else int(flags.argmin())
