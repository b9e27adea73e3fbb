"""The arguments that every function shares, and where its warnings go."""

import logging
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from preictal.config import Config, load_config
from preictal.errors import InputError

File = str | PathLike[str]
Settings = Mapping[str, Any]

log = logging.getLogger("preictal")


def configure(config: File | Config | None, settings: Settings | None, **named: Any) -> Config:
    """`section__key=value` arguments that are not None win over `settings`."""
    if isinstance(config, Config):  # A command has loaded it already.
        return config
    if not isinstance(config, str | PathLike | None) or not isinstance(settings, Mapping | None):
        raise InputError(
            "config takes a file or a shipped configuration's name, and settings takes a "
            'dictionary such as {"timing.horizon_min": 10}.'
        )
    given = {key.replace("__", "."): value for key, value in named.items() if value is not None}
    return load_config(
        None if config is None else as_path(config), settings={**(settings or {}), **given}
    )


def as_path(file: File) -> Path:
    return Path(file).expanduser()


def warn(warnings: Iterable[str], already: Iterable[str] = ()) -> None:
    told = set(already)
    for warning in warnings:
        if warning not in told:
            log.warning("%s", warning)
