from typing import Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption


def command(
    alarm_id: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Left out: whatever stands.")
    ] = None,
    stream: StreamOption = None,
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Acknowledge an alarm or a detection, so that it stops sounding."""
    from preictal.alarms.client import request
    from preictal.alarms.messages import AckRequest

    address, keys = monitor_address(config, overrides, endpoint)
    show(request(address, AckRequest(stream=stream, id=alarm_id), keys), as_json)
