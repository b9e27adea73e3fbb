from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption


def command(
    model: Annotated[Path, typer.Argument(help="A model file on the monitor's computer.")],
    stream: StreamOption = None,
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Give a running monitor another model, with no gap.

    The old model works on until the new one has taken over, which can take as long as a window.
    """
    from preictal.alarms.client import use_model

    address, keys = monitor_address(config, overrides, endpoint)
    show([use_model(address, model, keys, stream)], as_json)
