"""`preictal replay`."""

import shlex
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from preictal.cli.options import (
    ConfigOption,
    JsonOption,
    SetOption,
    note,
    parse_speed,
    print_json,
    settings,
)
from preictal.errors import InputError

if TYPE_CHECKING:
    from preictal.replay.player import Player

_MAX_SPEED = 10_000


def command(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A recording: a file or a folder.")],
    to: Annotated[str, typer.Option(metavar="lsl|cyton|cyton-daisy", help="The device.")] = "lsl",
    speed: Annotated[str, typer.Option(metavar="N", help="Multiple of real time.")] = "1",
    name: Annotated[str | None, typer.Option(help="Of the LSL stream. Default: DATA's.")] = None,
    link: Annotated[Path | None, typer.Option(help="A fixed name for the board's port.")] = None,
    wait: Annotated[bool, typer.Option(help="Pause while nobody is receiving.")] = True,
    loss: Annotated[float, typer.Option(metavar="SHARE", help="Lose samples at random.")] = 0.0,
    burst_s: Annotated[float, typer.Option(help="Send in bursts this far apart.")] = 0.0,
    rail: Annotated[
        list[str] | None, typer.Option(metavar="CHANNEL", help="Hold at the rail. Repeatable.")
    ] = None,
    drift_ppm: Annotated[float, typer.Option(help="Run the clock fast, or slow if < 0.")] = 0.0,
    unplug_at_s: Annotated[float | None, typer.Option(help="Vanish at this time of DATA.")] = None,
    unplug_for_s: Annotated[float, typer.Option(help="Return after so much of DATA.")] = 10.0,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Play a recording as an LSL stream or a virtual OpenBCI board."""
    from preictal.recordings.open import open_recording
    from preictal.replay.lsl_outlet import LslOutlet
    from preictal.replay.player import Faults, Player
    from preictal.replay.targets import make_target

    pace = parse_speed(speed)
    if pace > _MAX_SPEED:
        raise InputError(
            f"a device cannot wait for its reader, so --speed is at most {_MAX_SPEED}. "
            "For full speed use: preictal monitor --source DATA --speed max"
        )
    faults = Faults(loss, burst_s, tuple(rail or ()), drift_ppm, unplug_at_s, unplug_for_s)
    configured = settings(config, overrides)
    recording = open_recording(data, configured.data)
    for warning in recording.warnings:
        note(f"warning: {warning}")
    programme, outlet = make_target(to, recording, configured, pace, faults, name, link)
    player = Player(programme, outlet, pace, faults, wait)
    for each in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, each):
            signal.signal(getattr(signal, each), lambda *_: player.stop.set())

    outlet.plug()
    try:
        monitor = ["preictal", "monitor", "--source", outlet.address]
        note(
            f"Playing {recording.name}{' (simulated)' * recording.simulated} at {pace:g}x: "
            f"{len(programme.labels)} channels, {programme.rate_hz:g} Hz, "
            f"{programme.duration_s:.0f} s."
        )
        if isinstance(outlet, LslOutlet):
            where = {"markers": outlet.marker_name}
            note("LSL has no access control: other machines on the network can read this stream.")
        else:
            where = {"port": outlet.port}
            monitor += ["--set", f"source.labels={','.join(programme.labels)}"]
        note(f"To monitor it: {shlex.join(monitor + ['--speed', f'{pace:g}'] * (pace != 1))}")
        if json:
            facts = {"labels": programme.labels, "rate_hz": programme.rate_hz, "speed": pace}
            times = {"duration_s": programme.duration_s, "seizures": programme.seizures}
            print_json({"source": outlet.address, **where, **facts, **times})
        _play(player, programme.duration_s)
    finally:
        outlet.unplug()


def _play(player: "Player", duration_s: float) -> None:
    from rich.console import Console
    from rich.live import Live

    def line() -> str:
        state = "waiting for a receiver" if player.state == "waiting" else player.state
        return f"{player.position_s:.0f} of {duration_s:.0f} s, {state}"

    console = Console(stderr=True)
    if not console.is_terminal:
        return player.run()
    with Live(console=console, get_renderable=line, transient=True):
        player.run()
