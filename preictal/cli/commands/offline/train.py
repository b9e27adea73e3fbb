"""`preictal train`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, settings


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
    from preictal.api.analysis import train
    from preictal.api.recording import read

    chosen = settings(config, overrides, alarm__time_in_warning=time_in_warning)
    with ExitStack() as outputs, shared.commentary() as progress:
        recording = read(data, config=chosen)
        model_file = shared.reserve(outputs, output, recording._opened)
        report_file = report and shared.reserve(outputs, report, recording._opened, output)
        model = train(
            recording,
            until_h=until,
            config=chosen,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        model.save(model_file)
        assert model.evaluation is not None
        if report_file:
            report_file.write_text(model.evaluation.to_html(), encoding="utf-8")
    made = {"output": str(output), "threshold": model.threshold, "detection": model.detection}
    shared.show(model.evaluation, as_json, **made)
    if model.detection and not as_json:
        print(model.detection["summary"])
    training = model._model.training
    note(
        f"Wrote {output}: trained on {training.preictal_min:.4g} preictal min from "
        f"{training.seizures} seizure{'s' * (training.seizures > 1)} and "
        f"{training.interictal_min:.4g} interictal min, threshold {model.threshold:g}."
    )
