"""The computer's side of time: a bed's elapsed time, and what happens to the system's clock."""

import time

from preictal.platforms import host

_LEAST_STEP_S = 0.25


class SystemClock:
    """Elapsed time runs on a clock that counts sleep and cannot be set, so it never jumps back.

    When the wall clock is set, the moment of elapsed time 0 moves with it.
    """

    def __init__(self) -> None:
        self._boot_at = time.time() - host.uptime_s()
        self.stepped_s = 0.0
        """How far the wall clock has been set forward in all, as of the last `look`."""

    def steady(self) -> float:
        """Unix time as it would be had nobody set the clock since this object was made."""
        return self._boot_at + host.uptime_s()

    def look(self) -> float:
        """How far the wall clock was set forward since the last call."""
        before, wall, after = self.steady(), time.time(), self.steady()
        step_s = wall - after - self.stepped_s
        if abs(step_s) < _LEAST_STEP_S or after - before > _LEAST_STEP_S / 2:  # We were held up.
            return 0.0
        self.stepped_s += step_s
        return step_s
