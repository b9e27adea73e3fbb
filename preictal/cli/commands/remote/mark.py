from datetime import datetime
from typing import Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption
from preictal.errors import InputError


def command(
    ago: Annotated[
        str | None, typer.Option(metavar="DURATION", help="It began this long ago, as in 2m.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="It began at 03:12, or 2026-03-01T03:12.")
    ] = None,
    duration: Annotated[
        str, typer.Option("--duration", metavar="DURATION", help="How long it lasted, as in 45s.")
    ] = "0",
    note: Annotated[str, typer.Option(help="Kept with the mark.")] = "",
    stream: StreamOption = None,
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Mark a seizure, now or earlier, in the journal and the recording."""
    from preictal.alarms.client import current_status, request
    from preictal.alarms.messages import MarkRequest
    from preictal.times import duration_option, moment_option

    if ago is not None and at is not None:
        raise InputError("--ago and --at both give the onset. Use one of them.")
    ago_s, duration_s = (
        duration_option(ago or "0", "--ago"),
        duration_option(duration, "--duration"),
    )
    address, keys = monitor_address(config, overrides, endpoint)
    if at is not None:
        now = datetime.fromisoformat(current_status(address, keys, stream=stream).time)
        at = moment_option(at, "--at", now).isoformat()
    message = MarkRequest(stream=stream, ago_s=ago_s, at=at, duration_s=duration_s, note=note)
    show(request(address, message, keys), as_json)
