"""The `preictal` command. Command modules import their heavy parts only when they run."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from preictal.errors import InputError
from preictal.platforms import host

# Each command's folder, in the order of `--help`.
COMMANDS = {
    "demo": "live",
    "monitor": "live",
    "service": "live",
    "review": "offline",
    "train": "offline",
    "evaluate": "offline",
    "detect": "offline",
    "forecast": "offline",
    "info": "offline",
    "simulate": "live",
    "replay": "live",
    "devices": "live",
    "impedance": "live",
    "alarms": "remote",
    "ack": "remote",
    "mute": "remote",
    "mark": "remote",
    "use-model": "remote",
    "log": "remote",
    "test-alarm": "remote",
    "features": "offline",
    "study": "offline",
    "configs": "offline",
    "keys": "remote",
    "node": "live",
}


def build_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def preictal(
        version: Annotated[
            bool, typer.Option("--version", callback=_version, help="Show the release and exit.")
        ] = False,
    ) -> None:
        """Real-time seizure prediction from EEG. A research tool, not a medical device."""

    for name in names:
        module = f"preictal.cli.commands.{COMMANDS[name]}.{name.replace('-', '_')}"
        command = import_module(module).command
        # Given no summary, the list of commands would cut the first sentence off at the margin.
        app.command(name, short_help=command.__doc__.split("\n\n")[0])(command)
    return app


def _version(asked: bool) -> None:
    if asked:
        print("preictal", import_module("preictal").__version__)
        raise typer.Exit


def main() -> None:
    # At exit Python would otherwise search every imported library for garbage.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that lacks a character, as cp1252 and ASCII do, must still show the rest.
        sys.stdout.reconfigure(errors="backslashreplace")
    asked = tuple(name for name in sys.argv[1:2] if name in COMMANDS)
    try:
        build_app(asked or COMMANDS)(prog_name="preictal")
    except (InputError, OSError) as error:
        if not (isinstance(error, OSError) and host.is_closed_pipe(error)):
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        # The reader has gone, as with `| head`. Python would complain again while exiting.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
