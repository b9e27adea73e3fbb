"""Noticing a source that has gone quiet, repeats itself, or keeps the wrong time.

Each watch is told the time, reads no clock, and raises SourceFault.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.signal.types import Signal
from preictal.streamer.sources.drivers.device import SourceFault

SILENCE_S = 1.8
FIRST_SAMPLE_S = 5.0
_LONGEST_LOOK_S = 0.3
_FROZEN_S = 1.5
_LONGEST_LOOP_S = 2.5
_RATE_SPANS = 4
_STAMP_STEPS = 8


class SilenceWatch:
    """Counts only the time spent looking, so that our own stall is not the device's silence."""

    def __init__(self, name: str, now_s: float) -> None:
        self._name, self._looked_s = name, now_s
        self._quiet_s, self._limit_s = 0.0, FIRST_SAMPLE_S

    def heard(self, now_s: float) -> None:
        self._looked_s, self._quiet_s, self._limit_s = now_s, 0.0, SILENCE_S

    def has_lasted(self, quiet_s: float) -> None:
        """A count of samples shows a silence that began while nobody looked."""
        self._quiet_s = max(self._quiet_s, quiet_s)

    def nothing(self, now_s: float, repeats: bool = False) -> None:
        """No new sample came. With `repeats`, rows came whose packet number did not move."""
        self._quiet_s += min(now_s - self._looked_s, _LONGEST_LOOK_S)
        self._looked_s = now_s
        if self._quiet_s < self._limit_s:
            return
        if repeats:
            raise SourceFault(f"frozen signal: {self._name} repeats one packet. Restart it.")
        raise SourceFault(
            f"no data from {self._name} for {self._limit_s:.0f} s. Check its power and connection."
        )


class StampWatch:
    """Stamps in milliseconds would put a gap before every sample. This one raises InputError."""

    def __init__(self, name: str, rate_hz: float, suspect: bool) -> None:
        self._name, self._rate_hz, self._suspect = name, rate_hz, suspect
        self._last_s = math.nan
        self._far: deque[bool] = deque(maxlen=_STAMP_STEPS)

    def push(self, stamps_s: Floats) -> bool:
        """Whether the samples may be used. After a refusal, the stamps must first prove sound."""
        least_s = 100 / self._rate_hz
        step_s, self._last_s = stamps_s[-1] - self._last_s, float(stamps_s[-1])
        self._far.append(step_s > least_s * len(stamps_s))
        within = (
            len(stamps_s) >= _STAMP_STEPS
            and stamps_s[1] - stamps_s[0] > least_s
            and (np.diff(stamps_s) > least_s).all()
        )
        if within or sum(self._far) == _STAMP_STEPS or self._last_s > 1e12:
            raise InputError(
                f"the time stamps of {self._name} are not in seconds; they look like "
                "milliseconds. Have its program stamp samples with LSL's local_clock()."
            )
        self._suspect &= len(self._far) < _STAMP_STEPS or sum(self._far) > _STAMP_STEPS / 2
        return not self._suspect


class FreezeWatch:
    """Amplifier noise never repeats bit for bit, so a repeat on all channels is a stuck buffer."""

    def __init__(self, name: str, rate_hz: float, rail_uv: float | None) -> None:
        self._name, self._rate_hz, self._rail_uv = name, rate_hz, rail_uv or 187_500.0
        self._keep = math.ceil(2 * _LONGEST_LOOP_S * rate_hz)
        self._parts: list[Signal] = []
        self._unchecked = 0
        self.cleared = False
        """Whether enough has been seen to say that the signal is not frozen."""

    def push(self, data: Signal, lost: float, now_s: float) -> None:
        self._parts.append(data)
        self._unchecked += data.shape[1]
        if self._unchecked < self._rate_hz / 4:
            return
        recent = np.concatenate(self._parts, axis=1)[:, -self._keep :]
        self._parts, self._unchecked = [recent], 0
        period = self._period(recent.view(np.uint32))
        if period and self._looks_like_signal(recent[:, -period:]):
            what = "one sample" if period == 1 else f"the same {period} samples"
            raise SourceFault(f"frozen signal: {self._name} repeats {what}. Restart it.")
        self.cleared = recent.shape[1] == self._keep

    def _period(self, bits: np.ndarray) -> int | None:
        # One channel rules out nearly every moment, and spares comparing the others there.
        earlier = (bits[0, :-1] == bits[0, -1]).nonzero()[0]
        if len(earlier):
            earlier = earlier[(bits[:, earlier] == bits[:, -1:]).all(axis=0)]
        for period in (bits.shape[1] - 1 - earlier[::-1][:8]).tolist():
            span = max(period, math.ceil(_FROZEN_S * self._rate_hz))
            if np.array_equal(bits[:, -span:], bits[:, -span - period : -period]):
                return period
        return None

    def _looks_like_signal(self, loop: Signal) -> bool:
        """Inputs that are off, railed or all at one level are for the quality check to name."""
        values = loop[np.isfinite(loop) & (loop != 0)]
        off_rail = np.abs(np.abs(values) - self._rail_uv) > 0.005 * self._rail_uv
        return len(np.unique(values[off_rail])) > 1


@dataclass
class _Span:
    end_s: float
    least_lag_s: float = math.inf
    arrivals: int = 0
    sum_of_times_s: float = 0.0
    sum_of_counts: float = 0.0


class RateWatch:
    """Compares the most punctual arrival in each span of time with that in the next.

    Bursts and stalls leave that arrival alone, and a gap moves it once. Only a wrong rate moves it
    the same way in span after span.
    """

    def __init__(self, name: str, rate_hz: float, span_s: float, tolerance: float) -> None:
        self._name, self._rate_hz = name, rate_hz
        self._span_s, self._tolerance = span_s, tolerance
        self._count = 0.0
        self._spans: deque[_Span] = deque(maxlen=_RATE_SPANS + 1)
        self.cleared = False
        """Whether the rate has been seen to be right."""

    def push(self, data: Signal, lost: float, now_s: float) -> None:
        if not self._spans or now_s >= self._spans[-1].end_s:
            self._judge()
            self._spans.append(_Span(now_s + self._span_s))
        self._count += data.shape[1] + lost
        span = self._spans[-1]
        span.least_lag_s = min(span.least_lag_s, now_s - self._count / self._rate_hz)
        span.arrivals += 1
        span.sum_of_times_s += now_s
        span.sum_of_counts += self._count

    def _judge(self) -> None:
        slips = [(b.least_lag_s - a.least_lag_s) / self._span_s for a, b in pairwise(self._spans)]
        if slips and abs(slips[-1]) <= self._tolerance:
            self.cleared = True
        if len(slips) < _RATE_SPANS or not (
            min(slips) > self._tolerance or max(slips) < -self._tolerance
        ):
            return
        first, last = self._spans[0], self._spans[-1]
        counted = last.sum_of_counts / last.arrivals - first.sum_of_counts / first.arrivals
        elapsed_s = last.sum_of_times_s / last.arrivals - first.sum_of_times_s / first.arrivals
        measured_hz = counted / elapsed_s
        fast = measured_hz > 1.5 * self._rate_hz
        raise SourceFault(
            f"{self._name} declares {self._rate_hz:g} Hz but delivers {measured_hz:.0f} Hz. Check "
            + ("its rate setting, or give a replay's --speed." if fast else "its rate setting.")
        )
