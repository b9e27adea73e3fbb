"""`preictal simulate`."""

import signal
import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same EEG.")] = 0,
    hours: Annotated[float, typer.Option(help="Recorded time.")] = 24.0,
    seizures: Annotated[int | None, typer.Option(help="How many. Default: five a day.")] = None,
    onset_s: Annotated[
        list[float] | None, typer.Option(help="A seizure's onset, instead of a count. Repeatable.")
    ] = None,
    strength: Annotated[float, typer.Option(help="Of the preictal change; 0 is none.")] = 1.0,
    preictal_min: Annotated[float, typer.Option(help="How long the change lasts.")] = 35.0,
    longest_preictal_min: Annotated[
        float | None, typer.Option(help="Draw each change's length from --preictal-min to this.")
    ] = None,
    share_without_change: Annotated[
        float, typer.Option(help="The chance that a seizure comes with no change.")
    ] = 0.0,
    pattern: Annotated[
        str, typer.Option(help="Of seizures: random, sleep or clusters.")
    ] = "random",
    drift: Annotated[float, typer.Option(help="Drift over hours to weeks; 1 is strong.")] = 0.0,
    channels: Annotated[
        str | None,
        typer.Option(
            metavar="A,B-C,...",
            help="Electrodes or pairs. Default: signal.channels, or CHB-MIT's 23.",
        ),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Default: signal.rate_hz, or 256.")
    ] = None,
    record_min: Annotated[float, typer.Option(help="Length of each file.")] = 60.0,
    gap_s: Annotated[int, typer.Option(help="Between files.")] = 7,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Write a seeded, simulated patient in CHB-MIT's layout."""
    from preictal.cli.display.progress import progress_bars
    from preictal.replay.simulation.case_folder import write_patient
    from preictal.replay.simulation.patient import CHBMIT_CHANNELS, Patient

    wanted = settings(config, overrides).signal
    patient = Patient(
        seed=seed,
        hours=hours,
        seizures=seizures,
        onsets_s=onset_s or None,
        strength=strength,
        channels=(wanted.channels or CHBMIT_CHANNELS)
        if channels is None
        else channels.replace(",", " ").split(),
        rate_hz=(wanted.rate_hz or 256) if rate is None else rate,
        record_min=record_min,
        gap_s=gap_s,
        preictal_min=preictal_min,
        longest_preictal_min=longest_preictal_min,
        share_without_change=share_without_change,
        pattern=pattern,
        drift=drift,
        mains_hz=wanted.mains_hz or 60,
    )
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # unwinds, so nothing is left behind
    with progress_bars() as report:
        recording = write_patient(folder, patient, partial(report, "Simulating"))
    if json:
        print_json({"folder": str(folder), "simulated": True, "seizures": recording.seizures})
    onsets = ", ".join(f"{seizure.onset_s / 3600:.1f}" for seizure in recording.seizures)
    note(
        f"Wrote a simulated patient to {folder}: {hours:g} h, {len(patient.channels)} channels, "
        + (f"seizures at {onsets} h." if onsets else "no seizure.")
    )
