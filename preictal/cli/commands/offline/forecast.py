"""`preictal forecast`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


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
    from preictal.forecasting import tables
    from preictal.forecasting.forecast import make_forecast
    from preictal.forecasting.sources import read_times

    times, end = read_times(diary, settings(config, overrides).data, start, until)
    with ExitStack() as outputs:
        history_file = history and shared.reserve(outputs, history, diary, *times.files)
        report_file = report and shared.reserve(outputs, report, diary, history, *times.files)
        result = make_forecast(times, end)
        if history_file:
            result.write_history(history_file)
        if report_file:
            from preictal.forecasting.report import forecast_report

            report_file.write_text(forecast_report(result), encoding="utf-8")
    shared.warn(result.warnings)
    if as_json:
        print_json(result.to_json())
    else:
        shown = [tables.coming_hours(result), tables.scores(result)]
        lines = [tables.outlook(result), tables.cycles_found(result)] if result.hours else []
        shared.show_tables([t for t in shown if t.rows], "\n".join([*lines, result.summary]))
    for path in filter(None, (history, report)):
        note(f"Wrote {path}.")
