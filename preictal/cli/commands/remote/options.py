"""What the commands that talk to a running monitor share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from preictal.cli.options import print_json, settings

if TYPE_CHECKING:
    from preictal.alarms.events import AnyEvent
    from preictal.alarms.security.access import Keys

EndpointOption = Annotated[
    str | None,
    typer.Option("--endpoint", metavar="ENDPOINT", help="The monitor's event socket."),
]
StreamOption = Annotated[
    str | None, typer.Option("--stream", metavar="BED", help="The bed, if there are several.")
]


def monitor_address(
    config: str | None, overrides: list[str] | None, endpoint: str | None
) -> tuple[str, "Keys | None"]:
    from preictal.alarms.security.access import client_keys

    chosen = settings(config, overrides, monitor__endpoint=endpoint)
    return chosen.monitor.endpoint, client_keys(chosen.security)


def show(events: Iterable["AnyEvent"], as_json: bool) -> None:
    from preictal.alarms.text import describe

    for event in events:
        if as_json:
            print_json(event)
        else:
            print(describe(event), flush=True)
