"""Long work, in a process of its own at a low priority: it must never hold up a live page."""

import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct

from preictal.config import Config
from preictal.errors import InputError
from preictal.extraction.progress import Progress

Kind = Literal["overview", "votes", "retrain"]


class Order(Struct, frozen=True):
    kind: Kind
    data: str
    until_s: float
    """Where the page's EEG ends. A folder that is being recorded to has grown since."""
    config: Config
    model: str | None = None


class Report(Struct, frozen=True):
    """Each line that the process writes."""

    task: str = "Opening the recording"
    share: float | None = None
    running: bool = True
    result: Any = None
    error: str | None = None


class Job:
    def __init__(self, order: Order) -> None:
        self.order, self.report = order, Report()
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Ctrl-C is the server's to handle. A new session would undo the low priority on Linux.
            process_group=0,
        )
        self._reader = threading.Thread(target=self._follow, daemon=True)
        self._reader.start()

    def stop(self) -> None:
        self._process.kill()
        self._reader.join()

    def _follow(self) -> None:
        with self._process as process:
            assert process.stdin and process.stdout
            try:
                os.write(process.stdin.fileno(), msgspec.json.encode(self.order) + b"\n")
                for line in process.stdout:
                    self.report = msgspec.json.decode(line, type=Report)
                    if not self.report.running:
                        break
            except (OSError, msgspec.DecodeError):
                pass
        if self.report.running:
            cause = f"it ended early, with code {process.returncode}. The terminal may say why."
            self.report = Report(running=False, error=cause)


def main() -> None:
    order = msgspec.json.decode(sys.stdin.buffer.readline(), type=Order)
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints is no report.
    if hasattr(os, "nice"):
        os.nice(10)
    threading.Thread(target=_end_with_parent, daemon=True).start()

    def send(report: Report) -> None:
        reports.write(msgspec.json.encode(report) + b"\n")
        reports.flush()

    def progress(task: str, done: float, total: float) -> None:
        send(Report(task, float(done / total) if total else None))

    try:
        send(Report(running=False, result=_work(order, progress)))
    except (InputError, OSError) as error:
        send(Report(running=False, error=str(error)))


def _work(order: Order, progress: Progress) -> object:
    from preictal.recordings.open import OpenFiles

    data, config = Path(order.data), order.config
    recording = OpenFiles.read(data, config.data, quick=order.kind == "overview").recording()
    if order.kind == "overview":
        from preictal.extraction.selection import until
        from preictal.review.overview import fill_cache

        fill_cache(until(recording, order.until_s), config, progress)
        return None

    from preictal.review.models import load_in_use

    model = load_in_use(Path(order.model), config).model if order.model else None
    if order.kind == "retrain":
        from preictal.review.retraining import retrain

        return retrain(recording, data if data.is_dir() else data.parent, config, model, progress)

    from preictal.evaluation.evaluate import evaluate
    from preictal.extraction.workers import Workers

    with Workers() as workers:
        found = evaluate(recording, config, workers, progress, model)
    series, warning_s = found.series, found.timing.warning_s
    alarms = series.alarms(found.thresholds, found.timing)
    return {
        "steps": list(zip(series.times_s.tolist(), series.shares.tolist(), strict=True)),
        "threshold": found.alarm.threshold,
        "warnings": list(
            zip(alarms.first_s.tolist(), (alarms.last_s + warning_s).tolist(), strict=True)
        ),
    }


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    main()
