"""The options and console that commands share."""

import json
import os
import sys
from typing import Annotated, Any

import typer

from preictal.errors import InputError

ConfigOption = Annotated[
    str | None,
    typer.Option("--config", metavar="FILE.toml", help="A settings file, or a shipped one's name."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting. Repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Put only JSON on standard output.")]
SpeedOption = Annotated[
    str, typer.Option("--speed", metavar="N|max", help="Multiple of real time.")
]


def settings(config: str | None, overrides: list[str] | None, **flags: Any) -> Any:
    """The `Config` for a command. `section__key=value` flags that are not None win."""
    from preictal.config import load_config

    from_flags = [
        f"{key.replace('__', '.')}={json.dumps(value, default=str, ensure_ascii=False)}"
        for key, value in flags.items()
        if value is not None
    ]
    return load_config(config, [*(overrides or ()), *from_flags])


def parse_speed(text: str) -> float:
    """A positive multiple of real time; `max` is infinity."""
    try:
        speed = float("inf" if text == "max" else text)
    except ValueError:
        speed = 0.0
    if not speed > 0:
        raise InputError(f"--speed takes a positive number or max, got {text!r}.")
    return speed


def print_json(value: Any) -> None:
    """One line on standard output. NaN becomes null. Outside UTF-8 it is written in ASCII."""
    import msgspec

    text = msgspec.json.encode(value).decode()
    if (sys.stdout.encoding or "utf-8").lower() != "utf-8":
        text = json.dumps(json.loads(text), separators=(",", ":"))
    print(text, flush=True)


def discard_output() -> None:
    """Once standard output has failed, Python would complain of it again while exiting."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
