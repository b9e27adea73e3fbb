"""When a bed was watched, when it was not and why, night by night."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import groupby

from msgspec import Struct
from msgspec.structs import replace

from preictal.alarms.text import harmless, span

STOPPED = "the monitor was stopped"
_NOT_RUNNING = "the monitor is not running, or cannot write its journal"
_RUNNING_WITHIN_S = 5.0
_NOON = time(12)


class Span(Struct, frozen=True):
    """A stretch of a live bed's time. Its ends are Unix times."""

    stream: str
    since: float
    until: float
    cause: str | None = None
    """Why nobody watched. None if the bed was watched."""


class Unwatched(Struct, frozen=True):
    since: str
    until: str
    duration_s: float
    cause: str


class Night(Struct, frozen=True):
    """From noon to noon, less the time before the monitor's start and after its last stop."""

    stream: str
    night: date
    since: str
    until: str
    watched_s: float
    unwatched_s: float
    unwatched: list[Unwatched]
    stopped: bool
    """Whether the monitor was stopped at `until`, and not started again that night."""


def up_to_now(spans: Sequence[Span], now: float) -> list[Span]:
    """One bed's spans and, if no monitor is adding to them, the time since the last."""
    if not spans or now <= spans[-1].until:
        return list(spans)
    last = spans[-1]
    if last.cause == STOPPED:
        return [*spans[:-1], replace(last, until=now)]
    running = now - last.until < _RUNNING_WITHIN_S
    return list(spans) if running else [*spans, Span(last.stream, last.until, now, _NOT_RUNNING)]


def nights(spans: Sequence[Span]) -> list[Night]:
    """Of one bed, oldest first. A night in which the monitor was never started is left out."""
    by_night: defaultdict[date, list[Span]] = defaultdict(list)
    for each in spans:
        for night, part in _cut_at_noon(each):
            by_night[night].append(part)
    found = []
    for night, parts in sorted(by_night.items()):
        running = [index for index, part in enumerate(parts) if part.cause != STOPPED]
        if running:
            found.append(
                _summarise(night, parts[running[0] : running[-1] + 1], parts[-1].cause == STOPPED)
            )
    return found


def unwatched(spans: Sequence[Span]) -> list[Unwatched]:
    """Spans that follow each other without a watched moment are one stretch, with their causes."""
    found = []
    for watched, group in groupby(spans, lambda each: each.cause is None):
        if not watched and (parts := [each for each in group if each.until > each.since]):
            causes = dict.fromkeys(each.cause or "" for each in parts)
            duration_s = round(sum(each.until - each.since for each in parts), 3)
            ends = _iso(parts[0].since), _iso(parts[-1].until)
            found.append(Unwatched(*ends, duration_s, "; then ".join(causes)))
    return found


def within(spans: Sequence[Span], since: float, until: float) -> list[Span]:
    return [
        replace(each, since=max(each.since, since), until=min(each.until, until))
        for each in spans
        if each.until > since and each.since < until
    ]


def describe_night(night: Night) -> str:
    total = span(night.watched_s + night.unwatched_s)
    ending = ", when the monitor was stopped" * night.stopped
    title = (
        f"Night of {night.night}, {night.stream}: watched for {span(night.watched_s)} of {total}, "
        f"from {night.since[11:19]} to {night.until[11:19]}{ending}."
    )
    return "\n  ".join(map(harmless, [title, *map(describe_unwatched, night.unwatched)]))


def describe_unwatched(gap: Unwatched) -> str:
    return (
        f"Nobody watched from {gap.since[11:19]} to {gap.until[11:19]} "
        f"({span(gap.duration_s)}): {gap.cause}"
    )


def _cut_at_noon(whole: Span) -> Iterator[tuple[date, Span]]:
    since = whole.since
    while since < whole.until:
        night = (datetime.fromtimestamp(since) - timedelta(hours=_NOON.hour)).date()
        until = min(whole.until, datetime.combine(night + timedelta(days=1), _NOON).timestamp())
        yield night, replace(whole, since=since, until=until)
        since = until


def _summarise(night: date, parts: Sequence[Span], stopped: bool) -> Night:
    gaps = unwatched(parts)
    return Night(
        stream=parts[0].stream,
        night=night,
        since=_iso(parts[0].since),
        until=_iso(parts[-1].until),
        watched_s=round(sum(part.until - part.since for part in parts if part.cause is None), 3),
        unwatched_s=round(sum(gap.duration_s for gap in gaps), 3),
        unwatched=gaps,
        stopped=stopped,
    )


def _iso(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s).astimezone().isoformat(timespec="milliseconds")
