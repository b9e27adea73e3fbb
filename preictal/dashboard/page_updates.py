"""All that the page shows, over one connection: lines of JSON. Internal; it may change."""

import asyncio
import time
from collections.abc import AsyncGenerator, Iterable, Sequence
from datetime import datetime, timedelta
from itertools import groupby

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from preictal.alarms.events import NOTICES, AnyEvent, Score, Status
from preictal.alarms.journal.coverage import Night
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.history import all_nights
from preictal.alarms.messages import Trace
from preictal.dashboard.event_stream import EventReader
from preictal.dashboard.recent_events import RecentEvents
from preictal.dashboard.traces import Traces

HISTORY_SCORES = 9_000
HISTORY_NOTICES = 200
_LISTED = tuple(name for name in NOTICES if name != "forecast")
BIN_S = 10
PAUSE_S = 0.02
"""Between updates, so that a fast replay sends few large ones."""
KEEP_ALIVE_S = 1.0
NIGHTS = 7
NIGHTS_EVERY_S = 15.0


class BedUpdate(Struct):
    status: Status
    age_s: float


class PageUpdate(Struct):
    sent_s: float
    stream: str | None
    """The bed whose scores and traces these are."""
    history: bool
    """The first update: every bed, and the past of `stream`."""
    beds: list[BedUpdate]
    events: list[AnyEvent]
    points: list[tuple[str, float | None]]
    score: Score | None
    traces: Sequence[Trace]
    nights: list[Night] | None = None
    """The coverage of `stream`, in one update now and then."""


async def page_updates(
    recent: RecentEvents, traces: Traces, stream: str | None, with_eeg: bool
) -> AsyncGenerator[bytes]:
    shown: dict[str, Status] = {}

    def update(
        events: list[AnyEvent], signal: Sequence[Trace] = (), history: bool = False
    ) -> PageUpdate:
        now = time.monotonic()
        beds = [
            BedUpdate(
                status if name == stream else replace(status, quality={}, electrodes={}, pins={}),
                now - at,
            )
            for name, (status, at) in recent.statuses.items()
            if shown.get(name) is not status
        ]
        shown.update((name, status) for name, (status, _) in recent.statuses.items())
        scores = [each for each in events if isinstance(each, Score) and each.stream == stream]
        notices = [each for each in events if each.type in NOTICES]
        last = scores[-1] if scores else None
        return PageUpdate(now, stream, history, beds, notices, thin(scores), last, signal)

    while not recent.statuses and not recent.closed:
        await recent.wait(KEEP_ALIVE_S)
    reader = EventReader(recent, recent.newest_seq)
    with traces.watch(stream if with_eeg else None) as queue:
        yield _line(update(await _past(recent, stream, reader.seq), history=True))
        sent_s, nights_due_s = time.monotonic(), 0.0
        while True:
            closing = recent.closed
            news = update(await reader.read(), list(queue))
            queue.clear()
            if stream and news.sent_s >= nights_due_s:
                nights_due_s = news.sent_s + NIGHTS_EVERY_S
                news.nights = await _nights(recent, stream)
            due = news.sent_s - sent_s >= KEEP_ALIVE_S or bool(news.nights)
            if news.beds or news.events or news.points or news.traces or due:
                sent_s = news.sent_s
                yield _line(news)
                await asyncio.sleep(PAUSE_S)
            if closing:
                return
            if not reader.behind and not queue:
                await recent.wait(KEEP_ALIVE_S)


def thin(scores: Iterable[Score]) -> list[tuple[str, float | None]]:
    """The time and share of the highest score in each bin, so that no peak is lost."""
    bins = groupby(scores, lambda score: score.elapsed_s // BIN_S)
    peaks = (max(group, key=lambda it: -1 if it.share is None else it.share) for _, group in bins)
    return [(peak.time, peak.share) for peak in peaks]


async def _past(recent: RecentEvents, stream: str | None, until: int) -> list[AnyEvent]:
    def read(journal: JournalReader) -> list[AnyEvent]:
        # An earlier play of a recording covers the same hours, and would be drawn over this one.
        start = 0 if status.live else journal.first_seq()
        scores = journal.latest(stream, ("score",), HISTORY_SCORES)
        notices = journal.latest(stream, _LISTED, HISTORY_NOTICES)
        notices += journal.latest(stream, ("forecast",), 1)
        return [event for event in (*scores, *notices) if start <= event.seq <= until]

    if stream not in recent.statuses:
        return []
    status, _ = recent.statuses[stream]
    return await recent.ask_journal(read) or []


async def _nights(recent: RecentEvents, stream: str) -> list[Night] | None:
    since = datetime.now() - timedelta(days=NIGHTS)
    return await recent.ask_journal(lambda journal: all_nights(journal, stream, since))


def _line(update: PageUpdate) -> bytes:
    return msgspec.json.encode(update) + b"\n"
