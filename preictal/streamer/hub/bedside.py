"""What the hub notices of its own computer, and each live bed's account of coverage."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from preictal.alarms.journal.coverage import Span
from preictal.alarms.journal.writer import Journal
from preictal.alarms.text import span
from preictal.config import Config
from preictal.platforms import host
from preictal.streamer.clock import SystemClock
from preictal.streamer.computer import ComputerWatch
from preictal.streamer.hub.beds.bed import STALE_S, Bed
from preictal.streamer.hub.beds.coverage_log import CoverageLog
from preictal.streamer.hub.beds.status import watched_until, why_unwatched

_SHOWN_S = 1.0
"""How long a fault that is already over stands, so that a status shows it."""
_TOLD_STEP_S = 2.0
_STORE_S = 1.0
_SCORE_BYTES = 450
_MAY_SLEEP = (
    "warning: the computer cannot be kept awake, and nobody is watched while it sleeps. "
    "Turn sleep off in its power settings."
)


class Bedside:
    def __init__(
        self, config: Config, beds: Sequence[Bed], journal: Journal, note: Callable[[str], None]
    ) -> None:
        self._beds, self._note = beds, note
        self._clock = SystemClock()
        self._passing: dict[str, float] = {}
        """Faults that are over, with when each stops being shown."""
        self._stored_at = 0.0
        self._logs: dict[Bed, CoverageLog] = {}
        now = time.time()
        past = journal.coverage(since=now)
        for bed in filter(lambda bed: bed.live, beds):
            last = past[bed.stream][-1] if bed.stream in past else None
            log = self._logs[bed] = CoverageLog(bed.stream, last, now, now - host.uptime_s())
            if down := log.downtime:
                cause = f"nobody watched for {span(down.until - down.since)}: {down.cause}"
                bed.report_past("downtime", cause, down.since)
                bed.catch_up(now)
                bed.set_problem("downtime", None)
        self._computer = self._watch_computer(config, journal.path.parent) if self._logs else None
        self._told_of_sleep = False
        self._looked = (self._clock.steady(), time.monotonic())

    @property
    def keeps_awake(self) -> bool | None:
        return self._computer.keeps_awake if self._computer else None

    def look_at_clock(self) -> float:
        """Act on a clock that was set, and on time that was missed. Returns the length of that.

        Call it before anything that takes the time for granted.
        """
        (steady, awake), self._looked = self._looked, (self._clock.steady(), time.monotonic())
        missed_s, awake_s = self._looked[0] - steady, self._looked[1] - awake
        if step_s := self._clock.look():
            self._on_clock_set(step_s)
        if missed_s > STALE_S:
            who = "the computer slept" if missed_s - awake_s > 1 else "the monitor stood still"
            cause, now = f"{who} for {span(missed_s)}", time.time()
            for bed, log in self._logs.items():
                log.note(now - missed_s, cause)
                log.note(now, cause)
                bed.report_past("stall", cause, now - missed_s)
                bed.catch_up(now)
            self._passing["stall"] = time.monotonic() + _SHOWN_S
        return missed_s

    def tick(self) -> None:
        for name, until in list(self._passing.items()):
            if time.monotonic() >= until:
                del self._passing[name]
                self._set_problem(name, None)
        for name, cause in self._computer.problems.items() if self._computer else ():
            self._set_problem(name, cause)
        if self.keeps_awake is False and not self._told_of_sleep:
            self._told_of_sleep = True
            self._note(_MAY_SLEEP)

    def account(self, starting: Callable[[Bed], str | None]) -> list[Span]:
        """Bring the account up to now. Returns what is due to be stored."""
        now, changed = time.time(), False
        for bed, log in self._logs.items():
            at = watched_until(bed, now) if log.is_watched else now
            changed |= log.note(at, why_unwatched(bed, starting(bed)))
        if not changed and time.monotonic() - self._stored_at < _STORE_S:
            return []
        self._stored_at = time.monotonic()
        return [each for log in self._logs.values() for each in log.take_unstored()]

    def close(self) -> None:
        if self._computer:
            self._computer.close()

    def _watch_computer(self, config: Config, state_dir: Path) -> ComputerWatch:
        hops_s = [bed.plan.model.hop_s for bed in self._logs if bed.plan.model]
        bytes_per_s = sum(_SCORE_BYTES / hop_s for hop_s in hops_s)
        return ComputerWatch(config.monitor.keep_awake, state_dir, bytes_per_s)

    def _on_clock_set(self, step_s: float) -> None:
        for bed in self._beds:
            bed.on_clock_set(step_s)
        for log in self._logs.values():
            log.move(step_s)
        if abs(step_s) >= _TOLD_STEP_S:
            way = "forward" if step_s > 0 else "back"
            self._set_problem("clock", f"the computer's clock was set {way} by {span(abs(step_s))}")
            self._passing["clock"] = time.monotonic() + _SHOWN_S

    def _set_problem(self, name: str, cause: str | None) -> None:
        for bed in self._logs:
            bed.set_problem(name, cause, "degraded")
