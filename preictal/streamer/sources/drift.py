"""Following the drift of a device's clock.

A sample cannot arrive before it was taken, and every few seconds one arrives promptly. So the least
lag of late, between a sample's arrival and its time by count, is how far counting has gone astray.
Jitter and backlogs only raise the lag, and leave the least alone.
"""

import math
from collections import deque

_SPANS = 5


class DriftFollower:
    def __init__(self, speed: float) -> None:
        """`speed` is a virtual device's, which keeps time only as well as the machine lets it."""
        self._span_s = max(2.0, 0.5 * speed)
        self._noise_s = 0.02 * speed
        # A device over 2% off is refused. At speed, lateness is more likely the machine's.
        self._slope = 0.025 if speed == 1 else 0.003
        self._least_lags_s: deque[float] = deque(maxlen=_SPANS)
        self._least_s, self._span_ends_s = math.inf, -math.inf
        self._wanted_s = self._applied_s = 0.0

    def step_s(self, lag_s: float, now_s: float, span_s: float) -> float:
        """How much to add to the time of `span_s` of samples, of which the last was `lag_s` late.

        Never more than a small share of `span_s`, so that time runs smoothly, and forward.
        """
        self._least_s = min(self._least_s, lag_s + self._applied_s)
        if now_s >= self._span_ends_s:
            self._least_lags_s.append(self._least_s)
            self._least_s, self._span_ends_s = math.inf, now_s + self._span_s
            least_s = min(self._least_lags_s)
            # A clock that has never been seen to drift is left exactly as it counts.
            if self._wanted_s or abs(least_s) > self._noise_s:
                self._wanted_s = least_s
        most_s = self._slope * span_s
        step_s = min(max(self._wanted_s - self._applied_s, -most_s), most_s)
        self._applied_s += step_s
        return step_s
