"""When a bed's forecast is due, and passing it on.

The forecaster takes about 200 MB for a few seconds an hour. It is therefore no node: it runs only
while there is work, and whatever becomes of it has no bearing on the monitor's health.
"""

import re
import subprocess
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec

from preictal.alarms import events
from preictal.alarms.journal.database import JournalReader
from preictal.config import Config
from preictal.errors import InputError
from preictal.streamer.forecasts.job import ForecastAnswer, ForecastJob
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.supervisor import start_module

_IDLE_S = 10.0
_LONGEST_JOB_S = 600.0
_LIST_OF_SEIZURES = re.compile(r"(diary|seizures|marks)\.\w+$", re.IGNORECASE)


@dataclass
class _Turn:
    """A bed's last request, which serves until `due_s` on the clock that began at `start`."""

    start: datetime | None = None
    due_s: float = 0.0
    pending: Future[ForecastAnswer | None] | None = None


class ForecastSchedule:
    """One forecast when a bed opens, and one in each later hour of the bed's own clock."""

    def __init__(
        self, beds: Iterable[Bed], config: Config, state_dir: Path, note: Callable[[str], None]
    ) -> None:
        self._data, self._state_dir, self._note = config.data, state_dir, note
        self._turns = {bed: _Turn() for bed in beds}
        # In a ward, data.diary could not be everyone's.
        own = {bed.name: bed.diary for bed in config.beds}
        shared = config.data.diary if len(self._turns) == 1 else None
        self._diaries = {bed: own.get(bed.stream) or shared for bed in self._turns}
        self._reads_here = "acquisition" not in config.monitor.remote
        self._thread = ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None
        self._worked_at, self._is_closed = 0.0, False
        self._warned: set[str] = set()

    def offer_diary(self, bed: Bed, diary: str | None) -> None:
        """The one that a recording was opened with."""
        if self._reads_here:
            self._diaries[bed] = self._diaries[bed] or diary

    def holds(self, bed: Bed) -> bool:
        """A recording waits for its forecast, so that a fast replay misses no hour's."""
        return not bed.live and (
            not bed.opened or self._turns[bed].pending is not None or self._is_due(bed)
        )

    def tick(self, now: float, store_events: Callable[[], None]) -> None:
        for bed, turn in self._turns.items():
            if turn.pending and turn.pending.done():
                self._publish(bed, turn.pending.result())
                turn.pending, self._worked_at = None, now
            if not turn.pending and self._is_due(bed):
                store_events()  # The forecaster reads the marks from the journal.
                self._ask(bed, turn)
                self._worked_at = now
        if process := self._process:
            is_busy = any(turn.pending for turn in self._turns.values())
            if now - self._worked_at > (_LONGEST_JOB_S if is_busy else _IDLE_S):
                process.kill()
                self._worked_at = now
                self._thread.submit(self._release)

    def close(self) -> None:
        self._is_closed = True
        if process := self._process:
            process.kill()
        self._thread.shutdown(cancel_futures=True)
        self._release()

    def _is_due(self, bed: Bed) -> bool:
        turn = self._turns[bed]
        if not (bed.live or (bed.opened and self._diaries[bed])) or bed.ended:
            return False
        return bed.clock_s >= turn.due_s or bed.state.start != turn.start

    def _ask(self, bed: Bed, turn: _Turn) -> None:
        time = datetime.fromisoformat(bed.time(bed.clock_s))
        hour = time.replace(minute=0, second=0, microsecond=0)
        turn.start = bed.state.start
        turn.due_s = bed.clock_s + 3600 - (time - hour).total_seconds()
        job = ForecastJob(
            stream=bed.stream,
            live=bed.live,
            record_folder=bed.plan.spec.record_folder,
            diary=self._diaries[bed],
            data=self._data,
            state_dir=str(self._state_dir),
            start=turn.start,
            hour=hour,
        )
        turn.pending = self._thread.submit(self._answer, job)

    def _publish(self, bed: Bed, result: ForecastAnswer | None) -> None:
        if result is None or bed.ended:
            return
        for warning in result.warnings:
            if warning not in self._warned:
                self._note(f"warning: {warning}")
        self._warned.update(result.warnings)
        bed.emit(events.Forecast, **msgspec.structs.asdict(result))

    def _answer(self, job: ForecastJob) -> ForecastAnswer | None:
        """On the thread, since a disk or the process may keep it waiting."""
        if not (job.diary or _may_have_seizures(job)) or self._is_closed:
            return None
        try:
            line = msgspec.json.encode(job)
            if (process := self._process) and process.stdin:
                process.stdin.write(line + b"\n")
            else:
                arguments = ["preictal.streamer.forecasts.forecaster", "forecaster"]
                process = self._process = start_module(arguments, line, stdout=subprocess.PIPE)
            if self._is_closed:  # Too early to end this process.
                return None
            assert process.stdout
            return msgspec.json.decode(process.stdout.readline(), type=ForecastAnswer | None)
        except (OSError, msgspec.DecodeError):
            self._release()
            return ForecastAnswer.failed(
                "the forecaster did not answer. It is tried again in an hour."
            )

    def _release(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                process.kill()


def _may_have_seizures(job: ForecastJob) -> bool:
    """A look that needs none of the readers, so that most monitors never start the forecaster."""
    with suppress(InputError, OSError), JournalReader(job.state_dir) as journal:
        if journal.latest(job.stream, ("mark",), 1):
            return True
    with suppress(OSError):
        if job.record_folder:
            folder = Path(job.record_folder).expanduser()
            if any(_LIST_OF_SEIZURES.search(path.name) for path in folder.iterdir()):
                return True
            return b"\tseizure" in (folder / "annotations.tsv").read_bytes().lower()
    return False
