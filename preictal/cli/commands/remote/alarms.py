from typing import Annotated

import typer

from preictal.cli.commands.remote.options import StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption


def command(
    endpoint: Annotated[str | None, typer.Argument(help="The monitor's event socket.")] = None,
    stream: StreamOption = None,
    after_seq: Annotated[
        int | None,
        typer.Option(min=0, metavar="SEQ", help="Begin with the journalled events after this."),
    ] = None,
    scores: Annotated[bool, typer.Option("--scores", help="Also print each score.")] = False,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Print a monitor's alarms, faults and changes of state, until Ctrl-C.

    With --json, print every event.
    """
    from preictal.alarms.client import Subscriber
    from preictal.alarms.text import what_happened

    address, keys = monitor_address(config, overrides, endpoint)
    states: dict[str, str] = {}
    with Subscriber(address, keys, after_seq=after_seq) as events:
        for event in events:
            if stream is not None and event.stream not in (stream, ""):
                continue
            if not as_json and event.type == "score" and not scores:
                continue
            if not as_json and event.type == "status":
                state = what_happened(event)
                if states.get(event.stream) == state:
                    continue
                states[event.stream] = state
            show([event], as_json)
