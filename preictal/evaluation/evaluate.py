"""Evaluating one patient or all those of a root, forward in time or with a given model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from preictal.config import Config
from preictal.config.data import DataSettings
from preictal.detectors.model.adaptation import adapt
from preictal.detectors.model.model import Model
from preictal.detectors.vote import can_vote
from preictal.detectors.voter import voter_specs
from preictal.errors import InputError
from preictal.evaluation.assessment import Assessment, Stretch
from preictal.evaluation.forward import ForwardTest, band_power_votes, quality_warnings
from preictal.evaluation.results import Evaluation, Pooled
from preictal.extraction.batches import WorkError
from preictal.extraction.progress import Progress, silent
from preictal.extraction.selection import select_for
from preictal.extraction.store import FeatureStore
from preictal.extraction.workers import Workers
from preictal.recordings.recording import Recording
from preictal.training.fingerprints import seen_until_s
from preictal.training.fitting import Predictor
from preictal.training.folds import exclusions
from preictal.training.margins import Judge


def evaluate(
    recording: Recording,
    config: Config,
    workers: Workers,
    progress: Progress = silent,
    model: Model | None = None,
    after_s: float = 0.0,
) -> Evaluation:
    """Without a model, train and test forward in time. `after_s` is where a model's test begins."""
    if model is None:
        return ForwardTest.of(recording, config, workers, progress).evaluate()
    return _replay(recording, adapt(model, config), config.data, workers, progress, after_s)


def evaluate_patients(
    paths: Sequence[Path],
    config: Config,
    workers: Workers,
    progress: Progress = silent,
    model: Model | None = None,
) -> Pooled:
    """A patient who cannot be scored is listed with the reason, and the run goes on."""
    from preictal.recordings.open import open_recording

    # A mistake in the settings is the run's, not a patient's.
    adapt(model, config) if model else voter_specs(config)
    if config.data.diary is not None:
        raise InputError("data.diary holds one patient's seizures. Evaluate that patient alone.")
    patients, unscored = [], {}
    for done, path in enumerate(paths):
        progress("Patients", done, len(paths))
        try:
            found = evaluate(open_recording(path, config.data), config, workers, progress, model)
        except WorkError:
            raise
        except (InputError, OSError) as error:
            unscored[path.name] = str(error)
            continue
        if found.tally.n_seizures:
            patients.append(found)
        else:
            unscored[path.name] = _why_unscored(found)
    progress("Patients", len(paths), len(paths))
    if not patients:
        reasons = "".join(f"\n  {name}: {reason}" for name, reason in unscored.items())
        raise InputError(f"none of the patients can be scored.{reasons}")
    return Pooled(patients, unscored)


def _why_unscored(found: Evaluation) -> str:
    kinds = [(seizure.excluded or "").partition(":")[0] for seizure in found.seizures]
    counts = "; ".join(f"{kind} ({kinds.count(kind)})" for kind in dict.fromkeys(kinds))
    reason = f"none of its seizures can be scored: {counts}." if kinds else "it has no seizures."
    return " ".join([reason, *(f"Note: {warning}" for warning in found.warnings)])


def _replay(
    recording: Recording,
    model: Model,
    data: DataSettings,
    workers: Workers,
    progress: Progress,
    after_s: float,
) -> Evaluation:
    """The alarms that the monitor raises with this model."""
    model.extractors()
    selection = select_for(recording, model)
    timeline, store = selection.timeline, FeatureStore(selection, workers, progress)
    if not 0 <= after_s < timeline.times_s[-1]:
        raise InputError(
            f"--after must lie between 0 and the end of {recording.name} at "
            f"{timeline.times_s[-1] / 3600:.4g} h, got {after_s / 3600:g}."
        )
    store.extract(voter.feature_set for voter in model.voters)
    usable = can_vote(store.good, model.max_bad_share)
    windows = np.flatnonzero(usable & (timeline.times_s - timeline.length_s >= after_s - 1e-6))
    predictor = Predictor(
        model.voters, model.line_rule, model.seed, model.calibration, model.alarm.threshold
    )
    votes = predictor.votes(Judge(store, usable), windows)
    band_power = band_power_votes(predictor, votes)
    stretch = Stretch(after_s, model.training.seizures, predictor, windows, votes, band_power)

    warnings, seen_s = (
        quality_warnings(store, model.max_bad_share),
        seen_until_s(selection, model.training),
    )
    seen = seen_s is not None and seen_s > after_s + 1e-6
    if seen_s is not None and seen:
        rest = f"Score only what follows with --after {math.ceil(seen_s / 36) / 100:g}"
        fix = rest if seen_s + 36 < timeline.times_s[-1] else "Give it later EEG"
        warnings.append(
            f"model {model.name} was trained on this EEG, up to {seen_s / 3600:.4g} h, so there is "
            f"no verdict. {fix}, or leave out --model to test forward in time."
        )
    excluded = exclusions(timeline, model.timing, after_s)
    assessment = Assessment(store, [stretch], excluded, model.timing, model.alarm, data)
    return replace(assessment.evaluation(warnings, model.name), withheld=seen)
