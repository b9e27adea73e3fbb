"""`preictal monitor`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.options import (
    ConfigOption,
    JsonOption,
    SetOption,
    SpeedOption,
    parse_speed,
    settings,
)

_SOURCES = (
    "A recording, synthetic, cyton:PORT, cyton-daisy:PORT, ganglion[:PORT], brainflow:BOARD, "
    "lsl, lsl:NAME or lsl:id=SOURCE_ID."
)
SourceOption = Annotated[str | None, typer.Option(metavar="S", help=_SOURCES)]
ModelOption = Annotated[
    Path | None, typer.Option(metavar="M", help="Without one, only signal quality is shown.")
]
RecordOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the raw EEG here, as BDF+.")
]
EndpointOption = Annotated[
    str | None, typer.Option(metavar="E", help="Where events go out: tcp://127.0.0.1:5570.")
]
StateDirOption = Annotated[
    Path | None, typer.Option(metavar="D", help="Where the journal is kept.")
]
NoDashboardOption = Annotated[bool, typer.Option("--no-dashboard", help="Serve no page.")]


def command(
    source: SourceOption = None,
    model: ModelOption = None,
    speed: SpeedOption = "1",
    record: RecordOption = None,
    endpoint: EndpointOption = None,
    state_dir: StateDirOption = None,
    no_dashboard: NoDashboardOption = False,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Watch a board, a stream or a recording, and publish alarms."""
    from preictal.cli.display.views import JsonView, LineView, View
    from preictal.streamer.monitor import run_monitor

    loaded = settings(
        config,
        overrides,
        source__address=source,
        monitor__model=model,
        monitor__endpoint=endpoint,
        monitor__state_dir=state_dir,
        record__folder=record,
        dashboard__enabled=False if no_dashboard else None,
    )
    view: View = JsonView() if json else LineView()
    if sys.stdout.isatty() and not json:
        from preictal.cli.display.status_panel import TerminalView

        view = TerminalView()
    with view:
        run_monitor(loaded, parse_speed(speed), view)
