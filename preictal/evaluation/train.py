"""A patient's model, with the verdict that testing forward in time gives its recipe."""

import msgspec

from preictal.config import Config
from preictal.config.prediction import AlarmSettings
from preictal.detectors.model.manifest import Evidence, Training
from preictal.detectors.model.model import Model
from preictal.evaluation.detection.adaptation import with_adapted_detector
from preictal.evaluation.forward import ForwardTest
from preictal.evaluation.results import Evaluation
from preictal.evaluation.verdict import judge
from preictal.extraction.labels import covered_s
from preictal.extraction.progress import Progress, silent
from preictal.extraction.selection import until
from preictal.extraction.workers import Workers
from preictal.recordings.recording import Recording
from preictal.training.fingerprints import trained_records
from preictal.training.fitting import keeps_budget


def train(
    recording: Recording,
    config: Config,
    *,
    until_s: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Model:
    """Train on the recording, or on its part before the elapsed time `until_s`.

    `jobs` processes extract the features. By default that is one per core for files, and this
    process alone for a recording in memory. `scheduler` is a Dask scheduler's address.
    """
    with Workers(jobs, scheduler) as workers:
        return train_and_test(recording, config, workers, progress, until_s)[0]


def train_and_test(
    recording: Recording,
    config: Config,
    workers: Workers,
    progress: Progress = silent,
    until_s: float | None = None,
) -> tuple[Model, Evaluation]:
    recording = recording if until_s is None else until(recording, until_s)
    test = ForwardTest.of(recording, config, workers, progress)
    evaluation = test.evaluate()
    predictor, labels, warnings = test.fit_all()
    evaluation.warnings.extend(w for w in warnings if w not in evaluation.warnings)
    selection, scores = test.selection, evaluation.scores
    figures = msgspec.structs.asdict(scores)
    del figures["sensitivity_ci"], figures["time_of_day_ruled_out"]
    budget = config.alarm.budget if keeps_budget(config) else None
    model = Model(
        name=recording.name,
        conditions=selection.conditions,
        max_bad_share=config.signal.max_bad_share,
        timing=test.config.timing,
        alarm=AlarmSettings(config.alarm.vote_window_min, predictor.threshold, budget),
        voters=predictor.voters,
        calibration=predictor.calibration,
        training=Training(
            recording.name,
            recording.simulated,
            labels.seizures,
            covered_s(selection.timeline, len(labels.preictal)) / 60,
            covered_s(selection.timeline, len(labels.quiet)) / 60,
            trained_records(selection),
            predictor.rule.preictal_share,
        ),
        evidence=Evidence(judge(scores), evaluation.summary, figures, scores.time_of_day_ruled_out),
        seed=predictor.seed,
    )
    return with_adapted_detector(model, recording, config, progress), evaluation
