from typing import Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption


def command(
    duration: Annotated[
        str, typer.Argument(help="Such as 90s, 10m or 1h; a bare number is minutes. Or: off.")
    ] = "10m",
    stream: StreamOption = None,
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Silence a bed for a time. Alarms are still raised, stored and delivered."""
    from preictal.alarms.client import request
    from preictal.alarms.messages import MuteRequest
    from preictal.times import duration_option

    if duration.replace(".", "", 1).isdigit():
        duration += "m"
    seconds = 0.0 if duration == "off" else duration_option(duration, "mute", most_s=86_400)
    address, keys = monitor_address(config, overrides, endpoint)
    show(request(address, MuteRequest(stream=stream, duration_s=seconds), keys), as_json)
