"""`preictal demo`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.options import (
    ConfigOption,
    JsonOption,
    SetOption,
    SpeedOption,
    note,
    parse_speed,
    settings,
)

_TRAINING_HOURS = 16
_UNSEEN_HOURS = 4
_ONSETS_H = (3.1, 5.6, 9.0, 12.4, 15.7, 17.4, 19.8)
_CHANNELS = ("FP1-C3", "C3-O1", "FP1-P7", "P7-O1", "FP2-C4", "C4-O2", "FP2-P8", "P8-O2")


def command(
    speed: SpeedOption = "500",
    seed: Annotated[int, typer.Option(help="Which simulated patient.")] = 0,
    keep: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Leave the EEG, model and journal here.")
    ] = None,
    endpoint: Annotated[str | None, typer.Option(metavar="E", help="Where events go out.")] = None,
    no_dashboard: Annotated[bool, typer.Option("--no-dashboard", help="Serve no page.")] = False,
    json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Simulate a patient, train on the early hours and monitor the later ones."""
    import tempfile

    from preictal.cli.display.demo_view import DemoView, open_endpoint
    from preictal.cli.display.progress import progress_bars
    from preictal.cli.display.views import JsonView
    from preictal.detectors.model.model import save_model
    from preictal.evaluation.train import train
    from preictal.recordings.open import open_recording
    from preictal.replay.simulation.case_folder import write_patient
    from preictal.replay.simulation.patient import Patient
    from preictal.streamer.monitor import run_monitor

    pace = parse_speed(speed)
    patient = Patient(
        seed=seed,
        hours=_TRAINING_HOURS + _UNSEEN_HOURS,
        onsets_s=[3600 * hours for hours in _ONSETS_H],
        channels=_CHANNELS,
        rate_hz=128,
        name="simulated",
    )
    with tempfile.TemporaryDirectory(prefix="preictal-demo-") as scratch:
        os.environ["PREICTAL_CACHE_DIR"] = scratch  # These features are of no use afterwards.
        folder = keep or Path(scratch)
        early, later, model_path = folder / "early", folder / "later", folder / "simulated.model"
        chosen = settings(
            config,
            ["monitor.stream=simulated-patient", "timing.lead_gap_min=60", *(overrides or ())],
            source__address=later,
            monitor__model=model_path,
            monitor__endpoint=endpoint,
            monitor__state_dir=folder / "state",
            dashboard__enabled=False if no_dashboard else None,
        )
        note("This patient is simulated. The demo shows the system, not how well it predicts.\n")
        note(f"1. Simulating {patient.hours:g} hours of EEG with {len(_ONSETS_H)} seizures.")
        write_patient(early, patient, records=slice(_TRAINING_HOURS))
        write_patient(later, patient, records=slice(_TRAINING_HOURS, None))
        note(f"2. Training on the first {_TRAINING_HOURS} hours. A first run also compiles.")
        with progress_bars() as progress:
            model = train(open_recording(early), chosen, progress=progress)
        save_model(model, model_path)
        note(f"   {model.summary}")
        note(f"3. Monitoring the last {_UNSEEN_HOURS} hours, which the model has not seen.\n")
        with JsonView() if json else DemoView() as view:
            run_monitor(open_endpoint(chosen), pace, view)
