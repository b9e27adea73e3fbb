"""Keeping one live bed's account of coverage. Times are Unix times."""

from msgspec.structs import replace

from preictal.alarms.journal.coverage import STOPPED, Span

_KILLED = "the monitor had ended without warning: it was killed, or it crashed"
_COMPUTER_OFF = "the computer had gone down: a power cut, an empty battery or a crash"


class CoverageLog:
    def __init__(self, stream: str, last: Span | None, now: float, booted_at: float) -> None:
        """`last` is where the previous run's account ends. The time since then is filled in."""
        self._unstored: dict[float, Span] = {}
        self._span = Span(stream, now, now, STOPPED)
        self.downtime: Span | None = None
        """That time, if the previous run did not end in order."""
        if last is not None and last.until < now:
            if last.cause == STOPPED:
                self._span = last
            else:
                cause = _COMPUTER_OFF if booted_at > last.until else _KILLED
                self._span = self.downtime = Span(stream, last.until, now, cause)

    @property
    def is_watched(self) -> bool:
        return self._span.cause is None

    def note(self, at: float, cause: str | None) -> bool:
        """From `at` on nobody watches for `cause`, or with None somebody does. True at a change."""
        span = replace(self._span, until=max(at, self._span.since))
        self._span = self._unstored[span.since] = span
        if cause != span.cause:
            self._span = replace(span, since=span.until, cause=cause)
            self._unstored[span.until] = self._span
        return cause != span.cause

    def move(self, step_s: float) -> None:
        """The clock was set. No time has passed, so the account goes on from the new reading."""
        at = self._span.until + step_s
        self._span = replace(self._span, since=at, until=at)

    def take_unstored(self) -> list[Span]:
        spans, self._unstored = list(self._unstored.values()), {}
        return spans
