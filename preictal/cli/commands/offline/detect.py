"""`preictal detect`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, settings


def command(
    data: shared.DataArgument,
    model_path: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Detect as a monitor with this model does."),
    ] = None,
    events: Annotated[
        Path | None, typer.Option("--events", metavar="FILE.tsv", help="Write SzCORE's events.")
    ] = None,
    report: shared.ReportOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Find seizures in a recording. It needs no model, and is scored if it has labels."""
    from preictal.api.analysis import detect
    from preictal.api.recording import read
    from preictal.evaluation.detection.szcore import events_tsv

    chosen = settings(config, overrides)
    with ExitStack() as outputs, shared.commentary() as progress:
        recording = read(data, config=chosen)
        inputs = (recording._opened, model_path)
        events_file = events and shared.reserve(outputs, events, *inputs)
        report_file = report and shared.reserve(outputs, report, *inputs, events)
        result = detect(recording, model=model_path, config=chosen, progress=progress)
        if events_file:
            table = events_tsv(recording._opened, result._found.findings)
            events_file.write_text(table, encoding="utf-8")
        if report_file:
            report_file.write_text(result.to_html(), encoding="utf-8")
    shared.show(result, as_json)
    for path in filter(None, (events, report)):
        note(f"Wrote {path}.")
