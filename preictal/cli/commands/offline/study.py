"""`preictal study`."""

from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


def command(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A sub-folder per class, AES clips or a CHB-MIT case."),
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="susu, nsugbe, anfis, lcp, din-cnn, din-lstm, scattering-svm or bandpower.",
        ),
    ] = "scattering-svm",
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For files that do not state theirs.")
    ] = None,
    classes: Annotated[
        str | None,
        typer.Option(
            metavar="A,B+C",
            help="Sub-folders to compare, the positive one last; + joins two. "
            "Default: interictal and preictal if both exist, else all.",
        ),
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(min=1, max=1000, metavar="N", help="Repeats. Default: 2 to 5, by method."),
    ] = None,
    shuffle_labels: Annotated[
        bool, typer.Option("--shuffle-labels", help="Deal the people's labels out at random.")
    ] = False,
    max_rows: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Rows for din-cnn and din-lstm. Default: 3000."),
    ] = None,
    block_min: Annotated[
        float, typer.Option(metavar="MIN", help="Length of the blocks cut from a case.")
    ] = 60.0,
    report: Annotated[
        Path | None, typer.Option(metavar="R.html", help="Also write a report with plots.")
    ] = None,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Classify a cohort by a published method, under its protocol and split by person."""
    from contextlib import nullcontext

    from preictal.cli.display.progress import progress_bars
    from preictal.errors import InputError
    from preictal.files import atomic_path
    from preictal.studies.run import method_named, open_cohort, run_study
    from preictal.studies.text import as_text

    kind, chosen = method_named(method), settings(config, overrides, data__rate_hz=rate)
    if max_rows and not method.startswith("din-"):
        raise InputError(f"--max-rows is for din-cnn and din-lstm. {method} uses every row.")
    if not 0 < block_min <= 24 * 60:
        raise InputError(f"--block-min must be above 0 and at most a day, got {block_min:g}.")
    names = [name.strip() for name in classes.split(",")] if classes else []
    with atomic_path(report) if report else nullcontext() as partial, progress_bars() as progress:
        cohort = open_cohort(folder, chosen, names, block_min, progress)
        note(f"Running {method} on {len(cohort.members)} recordings of {cohort.name}.")
        prepared = kind(cohort, chosen, progress, max_rows)
        study = run_study(prepared, seeds, shuffle_labels)
        if partial:
            from preictal.studies.report import study_report

            partial.write_text(study_report(study, prepared), encoding="utf-8")
    if json:
        for line in study.notes:
            note(line)
        print_json(study)
    else:
        print(as_text(study))
    if report:
        note(f"Wrote {report}.")
