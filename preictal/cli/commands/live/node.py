"""`preictal node`."""

import signal
from contextlib import suppress
from typing import Annotated

import typer

from preictal.cli.options import ConfigOption, SetOption, note, settings
from preictal.errors import InputError, unknown_name


def command(
    role: Annotated[str, typer.Argument(help="acquisition, worker or detector.")],
    hub: Annotated[str, typer.Argument(help="The monitor's node endpoint, tcp://HOST:PORT.")],
    bed: Annotated[str | None, typer.Option(help="The bed that an acquisition reads.")] = None,
    count: Annotated[int, typer.Option(min=1, max=256, help="How many workers to run.")] = 1,
    name: Annotated[str | None, typer.Option(help="Instead of this host's name.")] = None,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Run one part of a monitor, on this or another host."""
    from preictal.alarms.endpoints import is_loopback, parse_endpoint
    from preictal.alarms.security.access import client_keys
    from preictal.streamer.remote import run_nodes
    from preictal.streamer.wire import REMOTE_ROLES

    if role not in REMOTE_ROLES:
        raise unknown_name("role", role, REMOTE_ROLES)
    if count > 1 and role != "worker":
        raise InputError(f"--count is for workers; a monitor takes one {role} at a time.")
    keys = client_keys(settings(config, overrides).security)
    if keys is None and not is_loopback(parse_endpoint(hub).host):
        raise InputError(f"{hub} is off loopback: set security.key and security.server.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        run_nodes(role, hub, keys, bed, name, count, note)
