"""What the server has heard from the monitor. Apart from `listen`, used on the event loop only."""

import asyncio
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple, TypeVar

import msgspec

from preictal.alarms.client import LocalMonitor, Subscriber
from preictal.alarms.events import Alarm, AnyEvent, Detection, Status
from preictal.alarms.heartbeat import SILENCE_S, is_local
from preictal.alarms.journal.database import JournalReader
from preictal.errors import InputError

RECENT_EVENTS = 2_000
_BATCH = 100
SILENT_CAUSE = "the monitor is silent"
Result = TypeVar("Result")


class Received(NamedTuple):
    event: AnyEvent
    at: float
    """On the monotonic clock."""

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.at


class RecentEvents:
    """The newest status of each bed, and the most recent events.

    Readers hold only a `seq` into this, never a queue, so a slow one costs no memory.
    """

    def __init__(self, monitor: LocalMonitor) -> None:
        self.monitor, self.loop = monitor, asyncio.get_running_loop()
        self.statuses: dict[str, tuple[Status, float]] = {}
        self.counts: Counter[tuple[str, str]] = Counter()
        """Events by bed and type."""
        self.closed = False
        self._recent: deque[Received] = deque(maxlen=RECENT_EVENTS)
        self._changed = asyncio.Event()

    def listen(self, stop: threading.Event) -> None:
        """Take in events until `stop`, then the last statuses, which tell an end from a loss."""
        with Subscriber(self.monitor.endpoint, self.monitor.keys) as subscriber:
            while not stop.is_set():
                # A ward's statuses come together, and waking the loop costs more than one of them.
                if event := subscriber.receive(0.1):
                    more = islice(iter(partial(subscriber.receive, 0), None), _BATCH)
                    self.loop.call_soon_threadsafe(self._add_all, [event, *more])
            deadline = time.monotonic() + 0.3
            while time.monotonic() < deadline and (event := subscriber.receive(0.05)):
                self.loop.call_soon_threadsafe(self.add, event)

    async def ask_journal(self, query: Callable[[JournalReader], Result]) -> Result | None:
        """Off the event loop. None if the journal cannot be read: live events must go on."""

        def run() -> Result | None:
            with suppress(InputError, OSError), JournalReader(self.monitor.state_dir) as journal:
                return query(journal)
            return None

        return await asyncio.to_thread(run)

    def _add_all(self, events: list[AnyEvent]) -> None:
        for event in events:
            self.add(event)

    def add(self, event: AnyEvent) -> None:
        if is_local(event):
            return  # The subscriber's own, with a repeated seq. Here, ages tell of silence.
        now = time.monotonic()
        if event.seq < self.newest_seq:  # Another monitor, with another journal, took the port.
            self._recent.clear()
            self.statuses.clear()
        self._recent.append(Received(event, now))
        if isinstance(event, Status):
            self.statuses[event.stream] = (event, now)
        else:
            kind = event.type
            if isinstance(event, Alarm) and (event.test or event.continues):
                kind = "test-alarm" if event.test else "continued-alarm"
            elif isinstance(event, Detection) and event.ended:
                kind = "ended-detection"
            self.counts[event.stream, kind] += 1
        self.wake()

    @property
    def newest_seq(self) -> int:
        return self._recent[-1].event.seq if self._recent else -1

    @property
    def connected(self) -> bool:
        return bool(self._recent) and self._recent[-1].age_s <= SILENCE_S

    def since(self, seq: int) -> list[Received]:
        """The recent events after `seq`, oldest first."""
        return list(takewhile(lambda heard: heard.event.seq > seq, reversed(self._recent)))[::-1]

    def beds(self) -> list[tuple[Status, float]]:
        """Each bed's state now, and the age of its status. A silent bed's risk is unknown."""
        now = time.monotonic()
        return [(_aged(status, now - at), now - at) for status, at in self.statuses.values()]

    def wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def wait(self, timeout_s: float) -> None:
        """Return at the next change, or after the timeout."""
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if self.closed else timeout_s):
                await self._changed.wait()

    def close(self) -> None:
        self.closed = True
        self.wake()


def _aged(status: Status, age_s: float) -> Status:
    if age_s <= SILENCE_S:
        return status
    left_s = max(0.0, status.muted_for_s - age_s)
    status = msgspec.structs.replace(
        status, risk="unknown", share=None, quality={}, muted=left_s > 0, muted_for_s=left_s
    )
    if status.detecting:
        status = msgspec.structs.replace(status, detecting=False)
    if status.ended and not status.live:
        return status
    return msgspec.structs.replace(status, health="fault", cause=SILENT_CAUSE, recording=False)
