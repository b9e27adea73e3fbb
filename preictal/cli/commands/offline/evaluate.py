"""`preictal evaluate`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


def command(
    data: Annotated[
        Path, typer.Argument(metavar="DATA", help="One patient, or a whole CHB-MIT or BIDS root.")
    ],
    model_path: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Score this model instead of training any."),
    ] = None,
    after: Annotated[
        float,
        typer.Option("--after", metavar="HOURS", help="With --model, score from this time on."),
    ] = 0.0,
    time_in_warning: shared.BudgetOption = None,
    report: shared.ReportOption = None,
    jobs: shared.JobsOption = None,
    scheduler: shared.SchedulerOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Train and test forward in time, and say whether the alarms beat chance."""
    from preictal.cli.display.progress import progress_bars
    from preictal.detectors.model.model import load_model
    from preictal.errors import InputError
    from preictal.evaluation.evaluate import evaluate, evaluate_patients
    from preictal.evaluation.results import Evaluation, Pooled
    from preictal.extraction.workers import Workers
    from preictal.recordings.open import find_patients, open_recording

    chosen = settings(config, overrides, alarm__time_in_warning=time_in_warning)
    model = load_model(model_path) if model_path else None
    patients = find_patients(data)
    if after and (patients or not model):
        raise InputError("--after is for scoring a --model on one patient. Leave it out.")
    recording = None if patients else open_recording(data, chosen.data)
    told = recording.warnings if recording else ()
    shared.warn(told)  # Now, as a label that was missed may be why nothing can be scored.
    result: Evaluation | Pooled
    with ExitStack() as outputs:
        report_file = report and shared.reserve(outputs, report, recording, model_path)
        with Workers(jobs, scheduler) as workers, progress_bars() as progress:
            if recording:
                result = evaluate(recording, chosen, workers, progress, model, after * 3600)
            else:
                result = evaluate_patients(patients, chosen, workers, progress, model)
        if report_file:
            from preictal.evaluation.report.page import render

            report_file.write_text(render(result), encoding="utf-8")
    if isinstance(result, Pooled):
        shared.warn(f"{each.patient}: {text}" for each in result.patients for text in each.warnings)
    else:
        shared.warn(text for text in result.warnings if text not in told)
    if as_json:
        print_json(result.to_json())
    else:
        shared.show(result)
    if report:
        note(f"Wrote {report}.")
