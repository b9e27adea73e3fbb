"""`preictal detect`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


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
    from preictal.cli.display.progress import progress_bars
    from preictal.evaluation.detection.detect import detect
    from preictal.evaluation.detection.szcore import events_tsv
    from preictal.recordings.open import open_recording

    chosen, conditions = settings(config, overrides), None
    if model_path:
        from preictal.detectors.model.adaptation import adapt
        from preictal.detectors.model.model import load_model

        conditions = adapt(load_model(model_path), chosen).conditions
    recording = open_recording(data, chosen.data)
    with ExitStack() as outputs:
        events_file = events and shared.reserve(outputs, events, recording, model_path)
        report_file = report and shared.reserve(outputs, report, recording, model_path, events)
        with progress_bars() as progress:
            result = detect(recording, chosen, progress, conditions)
        if events_file:
            events_file.write_text(events_tsv(recording, result.findings), encoding="utf-8")
        if report_file:
            from preictal.evaluation.detection.report import detection_report

            report_file.write_text(detection_report(result), encoding="utf-8")
    shared.warn(result.warnings)
    if as_json:
        print_json(result.to_json())
    else:
        shared.show_tables([result.table()] if result.findings else [], result.summary)
    for path in filter(None, (events, report)):
        note(f"Wrote {path}.")
