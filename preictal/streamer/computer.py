"""Looking after the computer at the bedside: its sleep, its battery and its disk."""

import math
import threading
import time
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

from preictal.files import free_bytes

_LOOK_S = 30.0
_LOW_PERCENT = 20
_NIGHT_H = 12


class SpaceWatch:
    """Warns of a disk that will be full within a night, and again each time the hours halve."""

    def __init__(self, folder: Path) -> None:
        self.warning: str | None = None
        self._folder = folder
        self._looked_at, self._warned_h = -math.inf, math.inf

    def has_changed(self, bytes_per_s: float) -> bool:
        """Whether `warning` is news. Cheap to call often."""
        now, first, before = time.monotonic(), self._looked_at == -math.inf, self.warning
        if now - self._looked_at < _LOOK_S:
            return False
        self._looked_at = now
        with suppress(OSError):
            hours = free_bytes(self._folder) / bytes_per_s / 3600
            if hours > _NIGHT_H + 1:
                self.warning, self._warned_h = None, math.inf
            elif hours < min(_NIGHT_H, self._warned_h / 2):
                left = f"about {hours:.1f} hours" if hours >= 0.1 else "under 0.1 hours"
                self.warning = f"the disk of {self._folder} will be full in {left}. Free some space"
                self._warned_h = hours
        return first or self.warning != before


class ComputerWatch:
    """Works in a thread of its own, as the system may be slow to answer."""

    def __init__(self, keep_awake: bool, state_dir: Path, journal_bytes_per_s: float) -> None:
        self.keeps_awake: bool | None = None
        self.problems: dict[str, str | None] = {"battery": None, "journal-disk": None}
        self._space, self._bytes_per_s = SpaceWatch(state_dir), journal_bytes_per_s
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(keep_awake,), daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _run(self, keep_awake: bool) -> None:
        awake: AbstractContextManager[Any] = nullcontext()
        if keep_awake:
            from wakepy import keep

            awake = keep.running(on_fail="pass")
        with awake as mode:
            self.keeps_awake = None if mode is None else bool(mode.active)
            self._look()
            while not self._closing.wait(_LOOK_S):
                self._look()

    def _look(self) -> None:
        import psutil

        if self._bytes_per_s and self._space.has_changed(self._bytes_per_s):
            self.problems["journal-disk"] = self._space.warning
        battery = None
        with suppress(AttributeError, OSError):  # Not every platform can tell.
            battery = psutil.sensors_battery()
        if battery is None or battery.power_plugged or battery.percent > _LOW_PERCENT:
            self.problems["battery"] = None
        else:
            level = max(5, 5 * math.ceil(battery.percent / 5))
            self.problems["battery"] = f"the computer's battery is down to {level}%. Plug it in"
