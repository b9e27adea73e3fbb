"""What the commands that analyse a recording share."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from preictal.cli.options import note, print_json
from preictal.reports.table import Table

if TYPE_CHECKING:
    from preictal.api.results import Result
    from preictal.extraction.progress import Progress
    from preictal.recordings.recording import Recording

DataArgument = Annotated[
    Path,
    typer.Argument(
        metavar="DATA", help="A file, a CHB-MIT case, a BIDS subject or the recorder's folder."
    ),
]
JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", help="Extraction processes. Default: one per core."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Extract on this Dask scheduler."),
]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="FILE.html", help="Write an HTML report.")
]
BudgetOption = Annotated[
    float | None,
    typer.Option(
        "--time-in-warning",
        metavar="SHARE",
        help="The most time to spend in warnings that no seizure follows. Default: 0.15.",
    ),
]


def reserve(outputs: ExitStack, path: Path, *inputs: "Recording | Path | None") -> Path:
    """Where to write what becomes `path` on success. Never in place of one of the inputs."""
    from preictal.errors import InputError
    from preictal.files import atomic_path

    for source in filter(None, inputs):
        files = (
            [source] if isinstance(source, Path) else [f for r in source.records for f in r.files]
        )
        if path.resolve() in (file.resolve() for file in files):
            raise InputError(
                f"{path} is already used by this command. Give the output another name."
            )
    return outputs.enter_context(atomic_path(path))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {_printable(warning)}")


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn([record.getMessage()])


@contextmanager
def commentary() -> Iterator["Progress"]:
    """Put the library's warnings and its progress on standard error."""
    from preictal.api.arguments import log
    from preictal.cli.display.progress import progress_bars

    log.addHandler(handler := _Warnings())
    try:
        with progress_bars() as progress:
            yield progress
    finally:
        log.removeHandler(handler)


def show(result: "Result", as_json: bool, **more: object) -> None:
    """`more` are fields that only the command's JSON has."""
    if as_json:
        print_json(result.to_dict() | more)
    else:
        show_tables([table for table in result._tables() if table.rows], result._conclusion())


def show_tables(tables: Iterable[Table], verdict: str) -> None:
    """On standard output."""
    import rich.table
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    for table in tables:
        shown = rich.table.Table(*table.header, box=None, pad_edge=False)
        for column in shown.columns:
            column.overflow = "fold"
        for row in table.rows:
            shown.add_row(*map(_printable, row))
        console.print(shown)
        console.print()
    console.print(verdict, style="bold", soft_wrap=True)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
