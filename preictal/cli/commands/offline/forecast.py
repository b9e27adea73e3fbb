"""`preictal forecast`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, settings


def command(
    diary: Annotated[
        Path, typer.Argument(metavar="DIARY", help="A seizure diary, or a labelled recording.")
    ],
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="The diary was kept from then on."),
    ] = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="It was kept until then, and the forecast starts there."),
    ] = None,
    history: Annotated[
        Path | None,
        typer.Option(metavar="OUT.csv", help="Write the forecast made before each past hour."),
    ] = None,
    report: shared.ReportOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Forecast the next 24 hours from seizure times, and say whether that beats chance."""
    from preictal.api.analysis import forecast

    with ExitStack() as outputs, shared.commentary():
        result = forecast(diary, start=start, until=until, config=settings(config, overrides))
        history_file = history and shared.reserve(outputs, history, diary, *result._files)
        report_file = report and shared.reserve(outputs, report, diary, history, *result._files)
        if history_file:
            result._found.write_history(history_file)
        if report_file:
            report_file.write_text(result.to_html(), encoding="utf-8")
    shared.show(result, as_json)
    for path in filter(None, (history, report)):
        note(f"Wrote {path}.")
