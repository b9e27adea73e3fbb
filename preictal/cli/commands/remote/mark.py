from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption, print_json, settings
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
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Mark this recorder's folder. No monitor need run."),
    ] = None,
    dismiss: Annotated[
        bool, typer.Option("--dismiss", help="With --data: the detection then was no seizure.")
    ] = False,
    stream: StreamOption = None,
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Mark a seizure, now or earlier, in the journal and the recording.

    A mark confirms a detection that is within two minutes of it.
    """
    from preictal.alarms.client import current_status, request
    from preictal.alarms.messages import MarkRequest
    from preictal.times import duration_option, moment_option

    if ago is not None and at is not None:
        raise InputError("--ago and --at both give the onset. Use one of them.")
    ago_s, duration_s = (
        duration_option(ago or "0", "--ago"),
        duration_option(duration, "--duration"),
    )
    if data is not None:
        from preictal.recordings.recorder.marks import mark_folder

        if not (when := at or ago):
            raise InputError("--data needs the time of the seizure. Give --at or --ago.")
        chosen = settings(config, overrides).data
        entry = mark_folder(data.expanduser(), chosen, when, duration_s, note, dismiss)
        if as_json:
            return print_json(entry)
        return print(f"{entry.time.isoformat(timespec='seconds')}  {entry.text}")
    if dismiss:
        raise InputError("--dismiss is noted in the recording. Name its folder with --data.")
    address, keys = monitor_address(config, overrides, endpoint)
    if at is not None:
        now = datetime.fromisoformat(current_status(address, keys, stream=stream).time)
        at = moment_option(at, "--at", now).isoformat()
    message = MarkRequest(stream=stream, ago_s=ago_s, at=at, duration_s=duration_s, note=note)
    show(request(address, message, keys), as_json)
