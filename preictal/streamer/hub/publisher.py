"""The way of every event: into the journal first, then to subscribers."""

import time
from collections.abc import Iterable
from typing import Protocol

import msgspec

from preictal.alarms.events import AnyEvent, Score, Status
from preictal.alarms.journal.coverage import Span
from preictal.alarms.journal.writer import Journal
from preictal.alarms.text import describe
from preictal.streamer.hub.beds.bed import Bed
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
        self._spans: list[Span] = []
        self._changed: set[Bed] = set()
        self._prune_at = self._retry_at = 0.0
        self.trouble: str | None = None
        """Why the journal cannot be written. Events go out all the same: an alarm matters more."""
        self._lost_scores = 0

    def add(self, bed: Bed, event: AnyEvent) -> None:
        self._batch.append(event)
        if not isinstance(event, Status) or event.ended:
            self.save(bed)

    def save(self, bed: Bed) -> None:
        """Store the bed's state at the next flush."""
        self._changed.add(bed)

    def add_spans(self, spans: Iterable[Span]) -> None:
        self._spans += spans

    def flush(self, now: float, last: bool = False) -> None:
        batch, self._batch = self._batch, []
        notices = any(not isinstance(event, Status | Score) for event in batch)
        if self.trouble and not (notices or last or time.monotonic() >= self._retry_at):
            self._lost_scores += sum(isinstance(event, Score) for event in batch)
        elif self._changed or self._spans or self.trouble:
            self._store(batch, now)
        for event in batch:
            self._sockets.publish(event)
        for event in batch:  # Apart, or the observer's thread would take a turn at every send.
            self._observer.event(event)

    def unstored(self) -> str | None:
        """For a monitor that ends while the journal cannot be written."""
        if not self.trouble:
            return None
        fate = "were not stored either"
        if self._journal.held_is_safe:
            fate = "wait in its reserve, where `preictal log` reads them, for the next start"
        title = f"{self.trouble}. {self._lost_scores} scores were not stored. These events {fate}:"
        return "\n  ".join([title, *map(describe, self._journal.held().events)])

    def _store(self, batch: list[AnyEvent], now: float) -> None:
        checkpoints: dict[str, bytes] = {}
        while self._changed:
            bed = self._changed.pop()
            bed.state.saved_at = now
            checkpoints[bed.stream] = msgspec.json.encode(bed.state)
            for history in (bed.history, bed.detections.energies):
                checkpoints |= history.unstored
                history.unstored.clear()
        spans, self._spans = self._spans, []
        try:
            self._journal.store(batch, checkpoints, spans)
        except OSError as error:
            self._lost_scores += sum(isinstance(event, Score) for event in batch)
            self.trouble, self._retry_at = self.trouble or str(error), time.monotonic() + _RETRY_S
            return
        self.trouble = None
        if now >= self._prune_at:
            self._prune_at = now + _PRUNE_EVERY_S
            try:
                self._journal.prune()
            except OSError as error:
                self._observer.note(f"warning: {error}")
