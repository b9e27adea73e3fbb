"""What the outputs know of the monitor from its event stream."""

import threading
import time
from collections import deque

from msgspec.structs import replace

from preictal.alarms.events import Alarm, AnyEvent, Detection, Fault, Score, Status
from preictal.alarms.heartbeat import is_local

_RECENT_NOTICES = 5_000


def without_monitor(status: Status, cause: str) -> Status:
    """A bed's last status once nobody vouches for it. A standing alarm stays."""
    detecting = None if status.detecting is None else False
    return replace(
        status, risk="unknown", health="fault", cause=cause, share=None, detecting=detecting
    )


class MonitorState:
    """Written by one thread and read by every output's."""

    def __init__(self, first_seq: int) -> None:
        self._first_seq = first_seq
        self._lock = threading.Lock()
        self._beds: dict[str, Status] = {}
        self._elapsed_s: dict[str, float] = {}
        self._notices: deque[tuple[AnyEvent, float]] = deque(maxlen=_RECENT_NOTICES)

    def post(self, event: AnyEvent) -> None:
        with self._lock:
            if is_local(event):
                if isinstance(event, Fault) and (last := self._beds.get(event.stream)):
                    self._beds[event.stream] = without_monitor(last, event.cause)
                return
            self._elapsed_s[event.stream] = event.elapsed_s
            if isinstance(event, Status):
                self._beds[event.stream] = event
            elif not isinstance(event, Score):
                self._notices.append((event, time.time()))

    def beds(self) -> list[Status]:
        with self._lock:
            return list(self._beds.values())

    def notices(self, after_seq: int) -> list[tuple[AnyEvent, float]]:
        """Recent events with the Unix time they came. On a full disk they are nowhere else."""
        with self._lock:
            if not self._notices or self._notices[-1][0].seq <= after_seq:
                return []
            return [notice for notice in self._notices if notice[0].seq > after_seq]

    def is_expired(self, event: Alarm | Detection, raised_at: float) -> bool:
        """A replay has its own clock, which means nothing to an event of an earlier run."""
        is_test = isinstance(event, Alarm) and event.test
        with self._lock:
            status = self._beds.get(event.stream)
            if status and not status.live and event.seq >= self._first_seq and not is_test:
                return self._elapsed_s[event.stream] > event.stands_until_s
        return time.time() - raised_at > event.stands_until_s - event.elapsed_s
