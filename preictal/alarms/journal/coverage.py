"""When a bed was watched, when it was not and why, night by night."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta

from msgspec import Struct
from msgspec.structs import replace

from preictal.alarms.text import span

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
            found.append(_summarise(night, parts[running[0] : running[-1] + 1]))
    return found


def unwatched(spans: Sequence[Span]) -> list[Unwatched]:
    return [
        Unwatched(_iso(each.since), _iso(each.until), round(each.until - each.since, 3), each.cause)
        for each in spans
        if each.cause is not None and each.until > each.since
    ]


def describe_night(night: Night) -> str:
    total = span(night.watched_s + night.unwatched_s)
    return (
        f"Night of {night.night}, {night.stream}: watched for {span(night.watched_s)} of {total}, "
        f"from {night.since[11:16]} to {night.until[11:16]}."
    )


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


def _summarise(night: date, parts: Sequence[Span]) -> Night:
    gaps = unwatched(parts)
    return Night(
        stream=parts[0].stream,
        night=night,
        since=_iso(parts[0].since),
        until=_iso(parts[-1].until),
        watched_s=round(sum(part.until - part.since for part in parts if part.cause is None), 3),
        unwatched_s=round(sum(gap.duration_s for gap in gaps), 3),
        unwatched=gaps,
    )


def _iso(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s).astimezone().isoformat(timespec="milliseconds")
