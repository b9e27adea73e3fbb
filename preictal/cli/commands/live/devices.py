"""`preictal devices`."""

import shlex
import textwrap
from typing import Annotated

import typer

from preictal.cli.options import ConfigOption, JsonOption, SetOption, print_json, settings
from preictal.errors import InputError


def command(
    wait_s: Annotated[
        float, typer.Option(min=0.1, max=60, help="How long to listen for LSL streams.")
    ] = 1.5,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """List serial ports, LSL streams and boards. Opens none of them."""
    from preictal.alarms.text import harmless
    from preictal.streamer.sources.drivers.boards import BOARDS
    from preictal.streamer.sources.drivers.lsl import lsl_streams
    from preictal.streamer.sources.drivers.serial_ports import serial_ports
    from preictal.streamer.sources.registry import ADDRESSES

    settings(config, overrides)
    ports, lsl_error = serial_ports(), None
    try:
        streams = lsl_streams(wait_s)
    except InputError as error:
        streams, lsl_error = [], str(error)
    if json:
        found = {"serial_ports": ports, "lsl_streams": streams, "lsl_error": lsl_error}
        return print_json(found | {"boards": sorted(BOARDS)})

    def section(title: str, lines: list[str], otherwise: str = "") -> None:
        print(title)
        for line in lines or [otherwise]:  # names come from the network: no escape codes
            print("  " + harmless(line.rstrip()))

    def hint(source: str | None) -> str:
        return f"  try --source {shlex.quote(source)}" if source else ""

    section(
        "Serial ports",
        [f"{port.port}  {port.description}{hint(port.source)}" for port in ports],
        "none; plug the dongle in",
    )
    section(
        "\nLSL streams",
        [
            f"{s} on {s.host}, id {s.source_id!r}{hint(f'lsl:{s.name}' if s.rate_hz else None)}"
            for s in streams
        ],
        lsl_error or "none",
    )
    section("\nAddresses for --source", [", ".join(ADDRESSES.values())])
    names = textwrap.wrap(", ".join(sorted(BOARDS)), 96, break_on_hyphens=False)
    section("\nNames for brainflow:BOARD", names)
