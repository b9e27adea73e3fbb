"""`preictal info`: what a recording holds."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings
from preictal.errors import some

_MOST_GAPS = 5
_MOST_TEXTS = 10


def command(
    data: Annotated[
        Path,
        typer.Argument(
            metavar="DATA", help="A file, a folder of recordings, or a patient of a known data set."
        ),
    ],
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="The rate, if the file states none.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option(metavar="uV|mV|V", help="The unit, if the file states none or a wrong one."),
    ] = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Show a recording's channels, length, gaps, seizures, labels and signal quality."""
    from msgspec.structs import replace

    from preictal.recordings.open import open_recording
    from preictal.recordings.overview import overview
    from preictal.signal.units import UnknownUnit

    chosen = settings(config, overrides, data__rate_hz=rate, data__unit=unit)
    try:
        facts = overview(open_recording(data, chosen.data), chosen.signal.mains_hz)
    except UnknownUnit as error:
        # Only quality depends on the unit, and the rest may help the user to tell it.
        facts = overview(open_recording(data, replace(chosen.data, unit="uV")), None, judge=False)
        facts["warnings"].append(f"{error} Until then, other commands refuse it.")
    for warning in facts["warnings"]:
        note(_printable(f"warning: {warning}"))
    if as_json:
        print_json(facts)
    else:
        _print_facts(facts)


def _print_facts(facts: dict[str, Any]) -> None:
    from datetime import datetime, timedelta
    from textwrap import fill

    start = facts["start"] and datetime.fromisoformat(facts["start"])

    def line(title: str, text: str) -> None:
        whole = f"{title:<10}{_printable(text)}"
        print(fill(whole, 100, subsequent_indent=" " * 10, break_on_hyphens=False))

    def event(onset_s: float, duration_s: float) -> str:
        clock = f"{start + timedelta(seconds=onset_s):%Y-%m-%d %H:%M:%S}  " if start else ""
        length = f"for {_length(duration_s)}" if duration_s else "length not given"
        return f"{clock}at {onset_s:.10g} s, {length}"

    line("name", facts["name"] + (" (simulated)" if facts["simulated"] else ""))
    line("start", start.isoformat(" ", "seconds") if start else "not stated")
    gaps = sorted(facts["gaps"], key=lambda gap: -gap["duration_s"])
    span = f" over {_length(facts['span_s'])}" if gaps else ""
    line("recorded", f"{_length(facts['duration_s'])}{span}, {facts['samples']:,} samples")
    for montage in facts["montages"]:
        share = f" for {_length(montage['duration_s'])}" if len(facts["montages"]) > 1 else ""
        names = montage["channels"]
        line("channels", f"{len(names)} at {montage['rate_hz']:g} Hz{share}: {', '.join(names)}")
    for reason, names in _grouped(facts["channels_left_out"], "channel").items():
        line("left out", f"{', '.join(names)} ({reason})")
    by_grade: dict[str, list[str]] = {}
    for label, grade in facts["quality"].items():
        by_grade.setdefault(grade, []).append(label)
    good = len(by_grade.pop("good", []))
    line("quality", f"{good} of {len(facts['quality'])} good" if facts["quality"] else "not judged")
    for grade, labels in by_grade.items():
        line("", f"{grade}: {', '.join(labels)}")
    line(
        "gaps", f"{len(gaps)}, the longest:" if len(gaps) > _MOST_GAPS else str(len(gaps) or "none")
    )
    for gap in sorted(gaps[:_MOST_GAPS], key=lambda gap: gap["onset_s"]):
        line("", event(**gap))
    line("seizures", str(len(facts["seizures"]) or "none labelled"))
    for seizure in facts["seizures"]:
        line("", event(**seizure))
    for seizure in facts["seizures_outside"]:
        line("", f"{event(**seizure)} (outside the recording)")
    counts = {outcome.replace("_", " "): n for outcome, n in facts["label_counts"].items()}
    total = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
    line("labels", total if facts["labels"] else "none found")
    for outcome in facts["label_counts"]:
        alike = [label for label in facts["labels"] if label["outcome"] == outcome]
        for reason, texts in _grouped(alike, "text").items():
            kinds = [f"{text[:60]!r}" + f" ×{n}" * (n > 1) for text, n in texts.most_common()]
            line("", f"{outcome.replace('_', ' ')}: {some(kinds, _MOST_TEXTS)} ({reason})")


def _grouped(items: list[dict[str, Any]], key: str) -> dict[str, Counter[str]]:
    """By reason, how often each value of `key` comes."""
    groups: dict[str, Counter[str]] = {}
    for item in items:
        groups.setdefault(item["reason"], Counter())[item[key]] += 1
    return groups


def _length(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.4g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _printable(text: str) -> str:
    """A label in a file must not be able to steer the terminal."""
    return "".join(char if char.isprintable() else "?" for char in text)
