"""The thread that carries the journal to one output: in order, at least once."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from preictal.alarms.events import NOTICES, Alarm, AnyEvent, Detection, Fault, Recovered
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.outputs.base import Output, Rejected, Undelivered, fault_id
from preictal.alarms.outputs.cursors import Cursors
from preictal.alarms.outputs.escalation import Escalation
from preictal.alarms.outputs.monitor_state import MonitorState
from preictal.errors import InputError

SLOW_S = 3.0
_SLOW_NOTIFICATION_S = 30.0
"""Mail takes its time, and Apprise paces itself to each service's limits."""
_FIRST_BACKOFF_S = 0.25
_TICK_S = 0.5
_PAGE = 100

Report = Callable[[str, str | None], None]


class DeliveryThread(threading.Thread):
    def __init__(
        self,
        name: str,
        output: Output,
        journal: JournalReader,
        cursors: Cursors,
        state: MonitorState,
        report: Report,
        escalation: Escalation | None = None,
    ) -> None:
        # A daemon, so that a receiver that hangs cannot keep the process alive.
        super().__init__(name=name, daemon=True)
        self._output, self._journal, self._cursors, self._state = output, journal, cursors, state
        self._report, self._escalation = report, escalation
        self._slow_s = _SLOW_NOTIFICATION_S if escalation else SLOW_S
        self._slow_cause = f"it takes more than {self._slow_s:g} s to answer"
        self._local: deque[AnyEvent] = deque(maxlen=2_000)
        self._wake = threading.Event()
        self._urgent = threading.Event()
        self._finishing = False
        self._busy_since: float | None = None
        self._slow = False  # Until a delivery is quick again.
        self._reporting = threading.Lock()
        self._reported: str | None = ""  # Empty until the first report.

    def nudge(self, urgent: bool = False) -> None:
        """There is news. Only urgent news cuts a back-off short."""
        if urgent:
            self._urgent.set()
        self._wake.set()

    def carry(self, event: AnyEvent) -> None:
        """Deliver an event that is in no journal: the monitor's own silence."""
        self._local.append(event)
        self.nudge()

    def finish(self) -> None:
        """Try once more to deliver what waits, then close the output."""
        self._finishing = True
        self.nudge(urgent=True)

    def check_pace(self) -> None:
        """Called from another thread, since a slow output holds this one."""
        with self._reporting:
            since = self._busy_since
            if since is not None and time.monotonic() - since > self._slow_s and not self._reported:
                self._tell(self._slow_cause)

    def run(self) -> None:
        backoff_s = _FIRST_BACKOFF_S
        while True:
            last_round = self._finishing
            self._wake.clear()
            self._urgent.clear()
            cause = self._round(last_round)
            with self._reporting:
                self._tell(cause or (self._slow_cause if self._slow else None))
            if last_round:
                self._output.close()
                return
            if self._finishing:
                continue
            if cause is None:
                backoff_s = _FIRST_BACKOFF_S
                self._wake.wait(_TICK_S)
            else:
                self._urgent.wait(backoff_s)
                backoff_s = min(2 * backoff_s, self._output.max_backoff_s)

    def _round(self, last: bool) -> str | None:
        """Deliver all that waits, and return what prevented it."""
        try:
            self._tend()
            while waiting := self._waiting(self._cursors.delivered[self.name]):
                for event, raised_at in waiting:
                    self._deliver(event, raised_at)
                    self._advance(event.seq)
            while self._local:
                self._deliver(self._local[0], time.time())
                self._local.popleft()
            if self._escalation:
                self._escalate(self._escalation, last)
        except Undelivered as error:
            return str(error)
        except Exception as error:  # A thread that died would be a silent failure.
            return f"unexpected {type(error).__name__}"
        finally:
            self._busy_since = None
        return None

    def _advance(self, seq: int) -> None:
        # If the disk is full, the cursor still moves in memory.
        with suppress(OSError, InputError):
            self._cursors.advance(self.name, seq, self._escalation.held if self._escalation else ())

    def _escalate(self, escalation: Escalation, last: bool) -> None:
        """Only once nothing waits, since what waits may be the acknowledgement."""
        well = [bed.stream for bed in self._state.beds() if bed.health != "fault"]
        for event, raised_at in escalation.due(time.time(), well, last):
            self._send(event, raised_at)
            self._advance(self._cursors.delivered[self.name])

    def _tend(self) -> None:
        self._busy_since = time.monotonic()
        self._output.tend(self._state.beds())
        self._busy_since = None

    def _waiting(
        self, after_seq: int, types: tuple[str, ...] = NOTICES
    ) -> list[tuple[AnyEvent, float]]:
        """A page of events, each with the Unix time at which it was raised."""
        # Heard first, stored second: whatever precedes a heard event is in the journal by then.
        heard = [each for each in self._state.notices(after_seq) if each[0].type in types]
        try:
            stored = [
                (event, self._journal.stored_at(event.seq) or 0.0)
                for event in self._journal.read(after_seq, types, limit=_PAGE)
            ]
        except OSError as error:
            if not heard:
                raise Undelivered(str(error)) from error
            stored = []
        by_seq = {each[0].seq: each for each in heard + stored}
        return [by_seq[seq] for seq in sorted(by_seq)[:_PAGE]]

    def _deliver(self, event: AnyEvent, raised_at: float) -> None:
        wanted = self._wanted(event)
        if self._escalation.passes(event, raised_at, wanted) if self._escalation else wanted:
            self._send(event, raised_at)

    def _send(self, event: AnyEvent, raised_at: float) -> None:
        late = isinstance(event, Alarm | Detection) and self._state.is_expired(event, raised_at)
        self._busy_since = started = time.monotonic()
        try:
            self._output.send(replace(event, expired=True) if late else event)
        except Rejected:
            # A receiver that chokes on one event must not thereby miss a warning.
            if self._is_warning(event, raised_at) or not self._warning_waits(event.seq):
                raise
        else:
            self._slow = time.monotonic() - started > self._slow_s
            if self._escalation:
                self._escalation.sent(event)
        finally:
            self._busy_since = None

    def _wanted(self, event: AnyEvent) -> bool:
        if isinstance(event, Alarm) and event.test:
            return True
        # Each failure to deliver news of its own failure would make more such news.
        if isinstance(event, Fault | Recovered) and event.id == fault_id(self.name):
            return False
        if event.type == "forecast":  # A phone would sound for it every hour.
            return event.type in self._output.types
        return not self._output.types or event.type in self._output.types

    def _is_warning(self, event: AnyEvent, raised_at: float) -> bool:
        match event:
            case Alarm(test=False) | Detection(ended=False):
                return self._wanted(event) and not self._state.is_expired(event, raised_at)
        return False

    def _warning_waits(self, after_seq: int) -> bool:
        while alarms := self._waiting(after_seq, ("alarm", "detection")):
            if any(self._is_warning(*each) for each in alarms):
                return True
            after_seq = alarms[-1][0].seq
        return False

    def _tell(self, cause: str | None) -> None:
        if cause != self._reported:
            self._reported = cause
            self._report(self.name, cause)
