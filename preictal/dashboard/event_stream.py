"""One reader's place in the event stream, and the stream as server-sent events."""

import time
from collections.abc import AsyncGenerator
from datetime import datetime

import msgspec

from preictal.alarms.events import Alarm, AnyEvent, Detection, Status, encode_event
from preictal.alarms.heartbeat import SILENCE_S
from preictal.alarms.journal.database import JournalReader
from preictal.dashboard.recent_events import RecentEvents
from preictal.platforms import host

BATCH = 500
KEEP_ALIVE_S = 5.0


class EventReader:
    """Gives each event after `seq` once, in order: from memory, or else from the journal.

    A `seq` of -1 starts with the first event that the server hears.
    """

    def __init__(self, recent: RecentEvents, seq: int) -> None:
        self._recent, self.seq = recent, seq

    @property
    def behind(self) -> bool:
        return self.seq < self._recent.newest_seq

    async def read(self) -> list[AnyEvent]:
        """The next batch, which may be empty."""
        if 0 <= self._recent.newest_seq < self.seq:
            await self._check_origin()
        events = self._recent.since(self.seq)[:BATCH]
        if not events:
            return []
        first = events[0].event.seq
        if self.seq >= 0 and first > self.seq + 1:
            stored, run_start = await self._recent.ask_journal(self._read_stored) or ([], 0)
            if missed := [event for event in stored if event.seq < first]:
                self.seq = missed[-1].seq
                return [self._late(event, run_start) for event in missed]
        self.seq = events[-1].event.seq
        return [
            heard.event if heard.age_s <= SILENCE_S else self._late(heard.event)
            for heard in events
            # An old status would pass for the present.
            if heard.age_s <= SILENCE_S or not isinstance(heard.event, Status)
        ]

    def _read_stored(self, journal: JournalReader) -> tuple[list[AnyEvent], int]:
        return journal.read(self.seq, limit=BATCH), journal.first_seq()

    async def _check_origin(self) -> None:
        """A `seq` from another journal would keep the reader waiting for ever: go on from now."""
        newest = self._recent.newest_seq
        if not await self._recent.ask_journal(lambda it: it.read(self.seq - 1, limit=1)):
            self.seq = min(self.seq, newest)

    def _late(self, event: AnyEvent, run_start: int = 0) -> AnyEvent:
        """Marks an alarm or a detection that no longer stands, or is of an earlier replay."""
        if not isinstance(event, Alarm | Detection):
            return event
        status, _ = self._recent.statuses.get(event.stream, (None, 0.0))
        now = host.unix_time(datetime.fromisoformat(status.time)) if status else time.time()
        age_s = now - host.unix_time(datetime.fromisoformat(event.time))
        passed = age_s >= event.stands_until_s - event.elapsed_s
        replayed = status is not None and not status.live and event.seq < run_start
        return msgspec.structs.replace(event, expired=passed or replayed)


async def server_sent_events(
    recent: RecentEvents, after_seq: int | None, types: frozenset[str]
) -> AsyncGenerator[bytes]:
    """Without `after_seq`, begins with each bed's present status."""

    def encode(events: list[AnyEvent]) -> bytes:
        return b"".join(
            b"id: %d\nevent: %b\ndata: %b\n\n" % (each.seq, each.type.encode(), encode_event(each))
            for each in events
            if not types or each.type in types
        )

    opening = b"retry: 1000\n\n"
    if after_seq is None:
        after_seq = recent.newest_seq
        present: list[AnyEvent] = [bed for bed, age_s in recent.beds() if age_s <= SILENCE_S]
        opening += encode(sorted(present, key=lambda status: status.seq))
        if after_seq >= 0:
            # An id alone fires no event, but lets a client that has had none yet resume.
            opening += b"id: %d\n\n" % after_seq
    reader = EventReader(recent, after_seq)
    yield opening
    sent_at = time.monotonic()
    while reader.behind or not recent.closed:
        text = encode(await reader.read())
        if text or time.monotonic() - sent_at >= KEEP_ALIVE_S:
            yield text or b":\n\n"
            sent_at = time.monotonic()
        if not reader.behind:
            await recent.wait(1.0)
