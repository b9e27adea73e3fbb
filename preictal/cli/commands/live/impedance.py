"""`preictal impedance`."""

from typing import Annotated

import typer

from preictal.cli.options import ConfigOption, JsonOption, SetOption, print_json, settings

_ADVICE = {
    "good": "",
    "fair": ": usual for a dry electrode, too high for one with gel",
    "poor": ": part the hair, and press it down or add gel",
    "off": ": it does not touch the skin, or its lead is loose",
    "no answer": ": the board sent no test current",
}


def command(
    source: Annotated[
        str | None, typer.Option(metavar="S", help="cyton:PORT or cyton-daisy:PORT.")
    ] = None,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Measure how well each electrode of a Cyton touches the skin.

    Run it before the monitor, which needs the board to itself.
    """
    from preictal.streamer.sources.impedance import check_impedances

    chosen = settings(config, overrides, source__address=source).source
    found = []
    for each in check_impedances(chosen.address or "", chosen):
        found.append(each)
        if not json:
            value = "" if each.kohm is None else f"{each.kohm:.0f} kOhm"
            contact = each.contact + _ADVICE[each.contact]
            print(f"{each.electrode:<6} pin {each.pin:<10} {value:>10}  {contact}", flush=True)
    if json:
        print_json({"electrodes": found})
    elif len(found) > 1 and all(each.contact in ("poor", "off") for each in found):
        print("All are bad, so check the reference (SRB) and bias leads first.")
