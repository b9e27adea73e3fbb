"""`preictal configs`."""

from typing import Annotated

import typer

from preictal.cli.options import ConfigOption, JsonOption, SetOption, print_json, settings


def command(
    name: Annotated[str | None, typer.Argument(help="Print this one, to copy and edit.")] = None,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """List the shipped settings files. With --config or --set, check those."""
    from preictal.config.load import shipped_configs
    from preictal.errors import unknown_name

    settings(config, overrides)
    shipped = shipped_configs()
    if name is not None and name not in shipped:
        raise unknown_name("configuration", name, shipped)
    if json:
        print_json({key: str(path) for key, path in shipped.items() if name in (None, key)})
    elif name is not None:
        print(shipped[name].read_text(encoding="utf-8"), end="")
    else:
        for key, path in shipped.items():
            print(f"{key:22}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        print("\nUse one with --config NAME, or copy it: preictal configs NAME > my.toml")
