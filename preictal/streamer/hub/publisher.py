"""The way of every event: into the journal first, then to subscribers."""

from collections import deque
from typing import Protocol

import msgspec

from preictal.alarms.events import AnyEvent, Score, Status
from preictal.alarms.journal.database import Journal
from preictal.streamer.hub.bed import Bed
from preictal.streamer.hub.sockets import HubSockets

_PRUNE_EVERY_S = 3600.0
_RETRY_S = 2.0


class Observer(Protocol):
    """Whoever runs the monitor. None of its methods may block."""

    @property
    def backed_up(self) -> bool:
        """While true, recordings wait for it."""

    def event(self, event: AnyEvent) -> None: ...

    def note(self, message: str) -> None: ...


class Publisher:
    def __init__(self, journal: Journal, sockets: HubSockets, observer: Observer) -> None:
        self._journal, self._sockets, self._observer = journal, sockets, observer
        self._batch: list[AnyEvent] = []
        self._unstored: deque[AnyEvent] = deque(maxlen=10_000)
        self._changed: set[Bed] = set()
        self._prune_at = self._retry_at = 0.0
        self.trouble: str | None = None
        """Why the journal cannot be written. Events go out all the same: an alarm matters more."""

    def add(self, bed: Bed, event: AnyEvent) -> None:
        self._batch.append(event)
        if not isinstance(event, Status) or event.ended:
            self._changed.add(bed)

    def flush(self, now: float) -> None:
        if not self._batch:
            return
        batch, self._batch = self._batch, []
        self._store(batch, now)
        for event in batch:
            self._sockets.publish(event)
            self._observer.event(event)

    def _store(self, batch: list[AnyEvent], now: float) -> None:
        notices = [event for event in batch if not isinstance(event, Status | Score)]
        if not self._changed or (self.trouble and not notices and now < self._retry_at):
            return
        checkpoints: dict[str, bytes] = {}
        for bed in self._changed:
            bed.state.saved_at = now
            checkpoints |= {bed.stream: msgspec.json.encode(bed.state), **bed.history.unstored}
        try:
            self._journal.append([*self._unstored, *batch], checkpoints)
        except OSError as error:
            self._unstored.extend(notices)
            self.trouble, self._retry_at = self.trouble or str(error), now + _RETRY_S
            return
        self._unstored.clear()
        while self._changed:
            self._changed.pop().history.unstored.clear()
        self.trouble = None
        if now >= self._prune_at:
            self._prune_at = now + _PRUNE_EVERY_S
            try:
                self._journal.prune()
            except OSError as error:
                self._observer.note(f"warning: {error}")
