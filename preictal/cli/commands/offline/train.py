"""`preictal train`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


def command(
    data: shared.DataArgument,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")
    ],
    until: Annotated[
        float | None,
        typer.Option("--until", metavar="HOURS", help="Use only what comes before this time."),
    ] = None,
    time_in_warning: shared.BudgetOption = None,
    report: shared.ReportOption = None,
    jobs: shared.JobsOption = None,
    scheduler: shared.SchedulerOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Fit a patient's model and attach its held-out verdict."""
    from preictal.cli.display.progress import progress_bars
    from preictal.detectors.model.model import model_to_bytes
    from preictal.evaluation.train import train_and_test
    from preictal.extraction.workers import Workers
    from preictal.recordings.open import open_recording

    chosen = settings(config, overrides, alarm__time_in_warning=time_in_warning)
    recording = open_recording(data, chosen.data)
    shared.warn(recording.warnings)  # Now, as a label that was missed may be why training fails.
    until_s = None if until is None else until * 3600
    with ExitStack() as outputs:
        model_file = shared.reserve(outputs, output, recording)
        report_file = report and shared.reserve(outputs, report, recording, output)
        with Workers(jobs, scheduler) as workers, progress_bars() as progress:
            model, evaluation = train_and_test(recording, chosen, workers, progress, until_s)
        model_file.write_bytes(model_to_bytes(model))
        if report_file:
            from preictal.evaluation.report.page import render

            report_file.write_text(render(evaluation), encoding="utf-8")
    shared.warn(text for text in evaluation.warnings if text not in recording.warnings)
    if as_json:
        print_json(
            evaluation.to_json() | {"output": str(output), "threshold": model.alarm.threshold}
        )
    else:
        shared.show(evaluation)
    training = model.training
    note(
        f"Wrote {output}: trained on {training.preictal_min:.4g} preictal min from "
        f"{training.seizures} seizure{'s' * (training.seizures > 1)} and "
        f"{training.interictal_min:.4g} interictal min, threshold {model.alarm.threshold:g}."
    )
