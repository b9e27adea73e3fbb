"""Progress on standard error: bars in a terminal, a few plain lines in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from preictal.cli.options import note
from preictal.extraction.progress import Progress

_LINE_EVERY_S = 10.0


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield `report(task, done, total)`. Each task has a bar until it is finished."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _lines()
        return
    tasks: dict[str, progress.TaskID] = {}
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as bars:

        def report(task: str, done: float, total: float) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(task)
            bars.update(tasks[task], completed=done, total=total)
            if done >= total:
                bars.remove_task(tasks.pop(task))

        yield report


def _lines() -> Progress:
    last = time.monotonic()

    def report(task: str, done: float, total: float) -> None:
        nonlocal last
        if total and time.monotonic() - last >= _LINE_EVERY_S:
            note(f"{task}: {done / total:.0%}")
            last = time.monotonic()

    return report
