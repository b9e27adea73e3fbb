"""`preictal service`."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.live.monitor import (
    EndpointOption,
    ModelOption,
    NoDashboardOption,
    RecordOption,
    SourceOption,
    StateDirOption,
)
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings
from preictal.errors import InputError, unknown_name
from preictal.platforms import PLATFORMS, host

_MANAGERS = {kind.service_manager: kind for kind in PLATFORMS.values()}


def command(
    manager: Annotated[
        str | None,
        typer.Argument(metavar="[systemd|launchd|windows]", help="Left out: this computer's."),
    ] = None,
    source: SourceOption = None,
    model: ModelOption = None,
    record: RecordOption = None,
    endpoint: EndpointOption = None,
    state_dir: StateDirOption = None,
    no_dashboard: NoDashboardOption = False,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Print a service definition that keeps `preictal monitor` running with these options."""
    from preictal.streamer.plan import plan_beds

    platform = _MANAGERS.get(manager or host.service_manager)
    if platform is None:
        raise unknown_name("service manager", manager or host.service_manager, _MANAGERS)
    chosen = settings(
        config, overrides, source__address=source, monitor__model=model, monitor__endpoint=endpoint
    )
    if not any(plan.spec.live for plan in plan_beds(chosen, 1.0)):
        raise InputError("a service would play that recording for ever. Give a live --source.")
    flags = {
        "--config": config,
        "--source": source,
        "--model": model,
        "--record": record,
        "--endpoint": endpoint,
        "--state-dir": state_dir,
    }
    words = [sys.executable, "-P", "-m", "preictal", "monitor", *["--no-dashboard"] * no_dashboard]
    for flag, value in [*flags.items(), *(("--set", each) for each in overrides or ())]:
        words += [] if value is None else [flag, str(value)]
    # One for each event port, as with the state folder.
    name = f"preictal-{chosen.monitor.endpoint.rpartition(':')[2]}".removesuffix("-5570")
    definition, steps = platform().service(name, words, Path.cwd())
    if variables := re.findall(r"'env:(\w+)'", repr(chosen.outputs)):
        steps += (
            f"\nThe service does not get your shell's variables. Give it {', '.join(variables)}."
        )
    if json:
        return print_json({"name": name, "definition": definition, "instructions": steps})
    print(definition, end="")
    note(f"\n{steps}")
