"""`preictal features`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from preictal.cli.commands.offline import options as shared
from preictal.cli.options import ConfigOption, JsonOption, SetOption, note, print_json, settings


def command(
    data: shared.DataArgument,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUT", help="A .csv or .npz file to write.")
    ],
    model_path: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Export the features that this model sees."),
    ] = None,
    jobs: shared.JobsOption = None,
    scheduler: shared.SchedulerOption = None,
    as_json: JsonOption = False,
    config: ConfigOption = None,
    overrides: SetOption = None,
) -> None:
    """Export each window's features, with its time, label and quality."""
    from preictal.cli.display.progress import progress_bars
    from preictal.detectors.model.adaptation import adapt
    from preictal.detectors.model.model import load_model
    from preictal.detectors.voter import feature_steps, voter_specs
    from preictal.errors import InputError
    from preictal.extraction.export import WRITERS
    from preictal.extraction.selection import select, select_for
    from preictal.extraction.store import FeatureStore
    from preictal.extraction.workers import Workers
    from preictal.recordings.open import open_recording

    chosen = settings(config, overrides)
    write = WRITERS.get(output.suffix.lower())
    if write is None:
        raise InputError(f"cannot tell the format of {output}. End it in {' or '.join(WRITERS)}.")
    model = adapt(load_model(model_path), chosen) if model_path else None
    voters = model.voters if model else voter_specs(chosen)
    sets = {"+".join(feature_steps(voter.name)): voter.feature_set for voter in voters}
    recording = open_recording(data, chosen.data)
    selection = select_for(recording, model) if model else select(recording, chosen)
    shared.warn(selection.warnings)
    with ExitStack() as outputs:
        file = shared.reserve(outputs, output, recording, model_path)
        with Workers(jobs, scheduler) as workers, progress_bars() as progress:
            store = FeatureStore(selection, workers, progress)
            store.extract(sets.values())
            write(file, store, sets, (model or chosen).timing)
    windows, channels = len(selection.timeline.times_s), selection.conditions.channels
    counts = {name: len(store.names(each)) for name, each in sets.items()}
    if as_json:
        print_json(
            {"output": str(output), "windows": windows, "channels": channels, "features": counts}
        )
    note(
        f"Wrote {output}: {windows} windows, {len(channels)} channels, "
        f"{sum(counts.values())} features."
    )
