"""`preictal evaluate`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, settings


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
    from preictal.api.analysis import evaluate
    from preictal.api.recording import read
    from preictal.recordings.open import find_patients

    chosen = settings(config, overrides, alarm__time_in_warning=time_in_warning)
    with ExitStack() as outputs, shared.commentary() as progress:
        recording = None if find_patients(data) else read(data, config=chosen)
        opened = None if recording is None else recording._opened
        report_file = report and shared.reserve(outputs, report, opened, model_path)
        result = evaluate(
            recording or data,
            model=model_path,
            after_h=after,
            config=chosen,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        if report_file:
            report_file.write_text(result.to_html(), encoding="utf-8")
    shared.show(result, as_json)
    if report:
        note(f"Wrote {report}.")
