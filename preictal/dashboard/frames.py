"""All that the page shows, over one connection: lines of JSON. Internal; it may change."""

import asyncio
import time
from collections.abc import AsyncGenerator, Iterable, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

import msgspec
from msgspec import Struct

from preictal.alarms.events import AnyEvent, Score, Status
from preictal.alarms.journal.database import NOTICES, JournalReader
from preictal.alarms.messages import Trace
from preictal.dashboard.cursor import Cursor, consult
from preictal.dashboard.feed import Feed
from preictal.dashboard.traces import Traces

HISTORY_SCORES = 9_000
HISTORY_NOTICES = 200
BIN_S = 10
PAUSE_S = 0.02
"""Between frames, so that a fast replay sends few large ones."""
KEEP_ALIVE_S = 1.0


class Bed(Struct):
    status: Status
    age_s: float


class Frame(Struct):
    sent_s: float
    stream: str | None
    """The bed whose scores and traces these are."""
    history: bool
    """The first frame: every bed, and the past of `stream`."""
    beds: list[Bed]
    events: list[AnyEvent]
    points: list[tuple[str, float | None]]
    score: Score | None
    traces: Sequence[Trace]


async def frames(
    feed: Feed, traces: Traces, state_dir: Path, stream: str | None, with_eeg: bool
) -> AsyncGenerator[bytes]:
    shown: dict[str, Status] = {}

    def frame(events: list[AnyEvent], signal: Sequence[Trace] = (), history: bool = False) -> Frame:
        now = time.monotonic()
        beds = [
            Bed(status if name == stream else msgspec.structs.replace(status, quality={}), now - at)
            for name, (status, at) in feed.statuses.items()
            if shown.get(name) is not status
        ]
        shown.update((name, status) for name, (status, _) in feed.statuses.items())
        scores = [each for each in events if isinstance(each, Score) and each.stream == stream]
        notices = [each for each in events if each.type in NOTICES]
        last = scores[-1] if scores else None
        return Frame(now, stream, history, beds, notices, thin(scores), last, signal)

    while not feed.statuses and not feed.closed:
        await feed.wait(KEEP_ALIVE_S)
    cursor = Cursor(feed, state_dir, feed.newest_seq)
    with traces.watch(stream if with_eeg else None) as queue:
        yield _line(frame(await _past(feed, state_dir, stream, cursor.seq), history=True))
        sent_s = time.monotonic()
        while True:
            closing = feed.closed
            news = frame(await cursor.read(), list(queue))
            queue.clear()
            due = news.sent_s - sent_s >= KEEP_ALIVE_S
            if news.beds or news.events or news.points or news.traces or due:
                sent_s = news.sent_s
                yield _line(news)
                await asyncio.sleep(PAUSE_S)
            if closing:
                return
            if not cursor.behind and not queue:
                await feed.wait(KEEP_ALIVE_S)


def thin(scores: Iterable[Score]) -> list[tuple[str, float | None]]:
    """The time and share of the highest score in each bin, so that no peak is lost."""
    bins = groupby(scores, lambda score: score.elapsed_s // BIN_S)
    peaks = (max(group, key=lambda it: -1 if it.share is None else it.share) for _, group in bins)
    return [(peak.time, peak.share) for peak in peaks]


async def _past(feed: Feed, state_dir: Path, stream: str | None, until: int) -> list[AnyEvent]:
    if stream not in feed.statuses:
        return []
    status, _ = feed.statuses[stream]
    return await consult(state_dir, partial(_read_past, status, until)) or []


def _read_past(status: Status, until: int, journal: JournalReader) -> list[AnyEvent]:
    # An earlier play of a recording covers the same hours, and would be drawn over this one.
    start = 0 if status.live else journal.first_seq()
    scores = journal.latest(status.stream, ("score",), HISTORY_SCORES)
    notices = journal.latest(status.stream, NOTICES, HISTORY_NOTICES)
    return [event for event in (*scores, *notices) if start <= event.seq <= until]


def _line(frame: Frame) -> bytes:
    return msgspec.json.encode(frame) + b"\n"
