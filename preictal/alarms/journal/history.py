"""Reading a journal back: paging through it, its own clock, and export."""

import csv
import math
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import TextIO

from preictal.alarms.events import NOTICES, AnyEvent, Mark, Score, Withdrawal
from preictal.alarms.journal import coverage
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.text import harmless, what_happened
from preictal.errors import unknown_name
from preictal.platforms import host

MARK_TYPES = ("mark", "withdrawal")

_CSV_FIELDS = ("seq", "time", "elapsed_s", "stream", "type", "id", "share", "threshold", "preictal")
_NIGHT_FIELDS = ("night", "since", "until", "watched_s", "unwatched_s")
# Where the list separator is a semicolon, a spreadsheet also starts a cell after one.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+\-@])')
_LIVE_WITHIN_S = 600
_LONGEST_DAY_S = 25 * 3600


def all_events(
    journal: JournalReader,
    types: Sequence[str] = (),
    stream: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> Iterator[AnyEvent]:
    """A page at a time, so that neither memory nor an open read grows with the journal."""
    after_seq = 0
    while page := journal.read(after_seq, types, stream, since=since, until=until):
        yield from page
        after_seq = page[-1].seq


def all_nights(
    journal: JournalReader,
    stream: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> list[coverage.Night]:
    """Each live bed's nights that touch this time, whole, and oldest first."""
    first_s = host.unix_time(since) if since else 0.0
    last_s = host.unix_time(until) if until else math.inf
    found = [
        night
        for spans in journal.coverage(stream, first_s - _LONGEST_DAY_S).values()
        for night in coverage.nights(coverage.up_to_now(spans, time.time()))
        if datetime.fromisoformat(night.until).timestamp() > first_s
        and datetime.fromisoformat(night.since).timestamp() < last_s
    ]
    return sorted(found, key=lambda night: (night.night, night.stream))


def standing_marks(events: Iterable[AnyEvent]) -> dict[str, Mark]:
    """By id, the newest form of each mark that has not been withdrawn, in the order made."""
    marks: dict[str, Mark] = {}
    for event in events:
        if isinstance(event, Mark):
            marks[event.id] = event
        elif isinstance(event, Withdrawal):
            marks.pop(event.id, None)
    return marks


def parse_types(given: Iterable[str]) -> tuple[str, ...]:
    """Names, perhaps joined by commas. `all` gives the empty filter."""
    names = tuple(name.strip().lower() for each in given for name in each.split(","))
    valid = ("all", "score", *NOTICES)
    for name in names:
        if name not in valid:
            raise unknown_name("type of journalled event", name, valid)
    return () if "all" in names else names


def check_stream(journal: JournalReader, stream: str | None) -> None:
    if stream is not None and not journal.latest(stream, limit=1) and (beds := journal.streams()):
        raise unknown_name("bed", stream, map(harmless, beds))


def journal_now(journal: JournalReader, stream: str | None) -> datetime:
    """The present for a live bed; for a replay, where its recording stopped."""
    for event in journal.latest(stream, limit=1):
        moment = datetime.fromisoformat(event.time)
        if abs(host.unix_time(moment) - (journal.stored_at(event.seq) or 0)) > _LIVE_WITHIN_S:
            return moment
        return datetime.now(moment.tzinfo)
    return datetime.now()


def write_csv(events: Iterable[AnyEvent], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow([*_CSV_FIELDS, "bad_channels", "text"])
    for event in events:
        cells = [getattr(event, name, None) for name in _CSV_FIELDS]
        cells.append(" ".join(event.bad_channels) if isinstance(event, Score) else None)
        cells.append(what_happened(event))
        writer.writerow([_inert(cell) if isinstance(cell, str) else cell for cell in cells])


def write_nights_csv(nights: Iterable[coverage.Night], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["stream", *_NIGHT_FIELDS])
    for night in nights:
        writer.writerow([_inert(night.stream), *(getattr(night, name) for name in _NIGHT_FIELDS)])


def _inert(text: str) -> str:
    return _FORMULA_START.sub(r"\1'", harmless(text))
