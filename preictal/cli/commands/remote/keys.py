from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


def command(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="A pair for each. Left out: monitor and client."),
    ] = None,
    folder: Annotated[Path, typer.Option(metavar="DIR", help="Where to write them.")] = Path(),
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Make the key pairs that a monitor and its clients need off loopback."""
    from preictal.alarms.security.keyfiles import write_pairs

    settings(config, overrides)
    paths = [str(path) for path in write_pairs(folder, names or ["monitor", "client"])]
    if as_json:
        print_json(paths)
        return
    print("\n".join(paths))
    note(
        "Each program sets security.key to its own .key_secret file, which it never shares.\n"
        "The monitor lists its clients' .key files in security.clients.\n"
        "A client sets security.server to the monitor's .key file."
    )
