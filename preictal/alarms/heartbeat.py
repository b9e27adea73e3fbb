"""Telling a monitor that died from one that finished."""

from datetime import datetime
from typing import Any

from preictal.alarms.events import AnyEvent, Fault, Recovered, Status

MONITOR = "monitor"
"""The `id` of the faults that a subscriber raises itself."""
SILENCE_S = 2.5
"""A monitor publishes a status every second."""


def is_local(event: AnyEvent) -> bool:
    """Whether a subscriber made the event itself."""
    return isinstance(event, Fault | Recovered) and event.id == MONITOR


def silence_fault(last: AnyEvent, seq: int, cause: str) -> Fault:
    """Dated at the `last` event of its bed."""
    return Fault(stream=last.stream, seq=seq, id=MONITOR, cause=cause, **_date(last))


def _date(event: AnyEvent) -> dict[str, Any]:
    return {"time": event.time, "elapsed_s": event.elapsed_s}


class Heartbeat:
    """Makes a `Fault` for each running bed when the monitor falls silent, and undoes them after.

    These events repeat the last `seq` that came, so that resuming from one skips nothing.
    """

    def __init__(self, endpoint: str, now: float) -> None:
        self._endpoint = endpoint
        self._heard_at = now
        self._last: dict[str, AnyEvent] = {}
        self._ended: set[str] = set()
        self._faults: list[Fault] = []

    @property
    def deadline(self) -> float:
        """When silence becomes a fault."""
        finished = self._last and self._ended >= self._last.keys()
        return float("inf") if self._faults or finished else self._heard_at + SILENCE_S

    def heard(self, event: AnyEvent, now: float, seq: int) -> list[Recovered]:
        recovered = [
            Recovered(stream=fault.stream, seq=seq, id=MONITOR, cause=fault.cause, **_date(event))
            for fault in self._faults
        ]
        self._faults = []
        self._heard_at = now
        self._last[event.stream] = event
        if isinstance(event, Status):
            (self._ended.add if event.ended else self._ended.discard)(event.stream)
        return recovered

    def forget_beds(self) -> None:
        """For a monitor that may have been restarted with other beds."""
        self._last.clear()
        self._ended.clear()

    def lost(self, seq: int) -> list[Fault]:
        cause = f"the monitor at {self._endpoint} has gone silent"
        self._faults = [
            silence_fault(last, seq, cause)
            for stream, last in self._last.items()
            if stream not in self._ended
        ]
        if not self._faults:
            now = datetime.now().astimezone().isoformat(timespec="milliseconds")
            cause = f"no monitor answers at {self._endpoint}: it is not running, or the keys differ"
            self._faults = [
                Fault(stream="", seq=seq, time=now, elapsed_s=0, id=MONITOR, cause=cause)
            ]
        return self._faults
