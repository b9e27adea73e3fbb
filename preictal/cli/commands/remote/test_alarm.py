from typing import Annotated

import typer

from preictal.cli.commands.remote.options import EndpointOption, StreamOption, monitor_address, show
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json


def command(
    stream: StreamOption = None,
    wait: Annotated[
        str, typer.Option(metavar="DURATION", help="How long the outputs may take.")
    ] = "15s",
    endpoint: EndpointOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Send an alarm, marked as a test, through every output of a running monitor.

    Exits 1 if an output did not deliver it.
    """
    from preictal.alarms.delivery_check import send_test_alarm
    from preictal.alarms.text import harmless
    from preictal.times import duration_option

    wait_s = duration_option(wait, "--wait")
    address, keys = monitor_address(config, overrides, endpoint)
    alarm, deliveries = send_test_alarm(address, keys, stream, wait_s)
    if as_json:
        print_json({"alarm": alarm, "outputs": deliveries})
    else:
        show([alarm], as_json=False)
        for each in deliveries:
            outcome = "delivered" if each.delivered else f"NOT DELIVERED: {each.cause}"
            print(harmless(f"  {each.output}: {outcome}"))
        if not deliveries:
            note("The monitor has no outputs. Only subscribers and the dashboard got the alarm.")
    if not all(each.delivered for each in deliveries):
        raise typer.Exit(1)
