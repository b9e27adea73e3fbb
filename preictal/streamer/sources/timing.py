"""The one clock model of all live sources: when was each sample taken?

Samples are counted. Packet numbers, then the device's stamps, then arrival times tell where some
are missing. What error remains is the drift of the device's clock, and is followed continuously.
"""

from collections.abc import Callable

import numpy as np

from preictal.arrays import Floats
from preictal.signal.gaps import GapFinder, Run
from preictal.streamer.sources.drift import DriftFollower
from preictal.streamer.sources.drivers.device import DeviceInfo
from preictal.streamer.sources.segments import Segmenter

_LEAST_GAP_BY_ARRIVAL_S = 0.5
_MOST_AHEAD_S = 0.5
_BACKLOG_S = 900.0
_BACKLOG_VALUES = 2**26


class SampleClock:
    """Lasts for one connection, or for as long as our own replay continues its stamps."""

    def __init__(
        self, info: DeviceInfo, segmenter: Segmenter, clock: Callable[[], float], speed: float
    ) -> None:
        self._segmenter, self._clock, self._rate_hz = segmenter, clock, info.rate_hz
        self._replay_speed = info.replay_speed
        self.real_time = (info.replay_speed or speed) == 1
        """At any other speed, arrival times say more of the machine than of the device."""
        backlog = min(round(_BACKLOG_S * info.rate_hz), _BACKLOG_VALUES // len(info.inputs))
        self._stamps = GapFinder(info.rate_hz, exact=bool(info.replay_speed), backlog=backlog)
        self._arrivals = GapFinder(info.rate_hz, _LEAST_GAP_BY_ARRIVAL_S, backlog=backlog)
        self._drift = DriftFollower(1 if info.replay_speed else speed)
        self._anchored = False
        self.stamped_loss = 0.0
        """The samples that the last stamps showed to be missing."""
        self._replay_counted_s: float | None = None
        self._replay_lag_s = self._replay_now_s = 0.0

    @property
    def catching_up(self) -> bool:
        return self._stamps.catching_up or self._arrivals.catching_up

    def find_gaps(self, run: Run, stamps_s: Floats | None) -> Run:
        """The samples whose place is now known, with all that is missing before each."""
        if stamps_s is not None:
            stamps_s = stamps_s * (self._replay_speed or 1)
            run = self._stamps.push(run, stamps_s)
            self.stamped_loss = float(run.missing.sum())
            if self._replay_speed:
                self._follow_replay(run, float(stamps_s[-1]))
        if not self.real_time or not len(run):
            return run
        # Stamps are not enough: LSL's clock stands still while a laptop sleeps.
        now_s = self._clock()
        if self._anchored and not self._replay_speed and run.missing.any():
            self._trim_gap(run, now_s)
        return self._arrivals.push(run, np.full(len(run), now_s))

    def advance(self, run: Run) -> None:
        """Set the segmenter's time for samples that it is about to be given."""
        now_s, span_s = self._clock(), self._span_s(run)
        if not self._anchored:
            self._segmenter.interrupt(now_s - span_s)
            self._anchored = True
        lag_s = now_s - self._segmenter.end_s - span_s
        if self._replay_speed:
            lag_s, now_s = self._replay_lag_s, self._replay_now_s
        step_s = self._drift.step_s(lag_s, now_s, len(run) / self._rate_hz)
        self._segmenter.correction_s += step_s
        if self._replay_counted_s is not None:
            self._replay_counted_s += step_s

    def _follow_replay(self, run: Run, stamp_s: float) -> None:
        """Our own replay's stamps are exact, so they stand in for arrival times at any speed."""
        counted_s = self._replay_counted_s
        self._replay_counted_s = stamp_s if counted_s is None else counted_s + self._span_s(run)
        self._replay_lag_s, self._replay_now_s = stamp_s - self._replay_counted_s, stamp_s

    def _trim_gap(self, run: Run, now_s: float) -> None:
        """No sample comes from the future: if a gap puts it there, the sender's clock was set."""
        ahead_s = self._segmenter.end_s + self._span_s(run) - now_s
        long = run.missing > _MOST_AHEAD_S * self._rate_hz
        if ahead_s > _MOST_AHEAD_S and long.any():
            stated_s = float(run.missing[long].sum()) / self._rate_hz
            true_s = stated_s - ahead_s
            run.missing[long] *= true_s / stated_s if true_s > _MOST_AHEAD_S else 0

    def _span_s(self, run: Run) -> float:
        return (len(run) + float(run.missing.sum())) / self._rate_hz
