"""Training a new model, and comparing it with the one in use on EEG that neither has seen."""

from datetime import datetime
from pathlib import Path

from msgspec import Struct

from preictal.config import Config
from preictal.detectors.model.adaptation import training_config
from preictal.detectors.model.model import Model, save_model
from preictal.errors import InputError
from preictal.evaluation.evaluate import evaluate
from preictal.evaluation.results import Evaluation
from preictal.evaluation.train import train_and_test
from preictal.extraction.progress import Progress
from preictal.extraction.selection import select_for
from preictal.extraction.workers import Workers
from preictal.recordings.recording import Recording
from preictal.review.track_record import TrackRecord, track_record
from preictal.training.fingerprints import seen_until_s
from preictal.training.folds import MIN_SEIZURES
from preictal.training.series import Alarms
from preictal.verdicts import Verdict

MODELS_FOLDER = "models"


class Contender(Struct):
    name: str
    seizures: int
    quiet_hours: float
    """These two are what it was trained on."""
    verdict: Verdict
    summary: str
    trial: TrackRecord | None = None
    """On the stretch that both were tried on."""

    @classmethod
    def of(cls, name: str, model: Model) -> "Contender":
        training = model.training
        hours = training.interictal_min / 60
        return cls(name, training.seizures, hours, model.verdict, model.summary)


class Comparison(Struct):
    path: str
    new: Contender
    in_use: Contender | None
    advice: str
    warnings: list[str]


def retrain(
    recording: Recording, folder: Path, config: Config, in_use: Model | None, progress: Progress
) -> Comparison:
    """The new model is a file of its own in `folder`. Nothing starts to use it."""
    config = training_config(in_use, config) if in_use else config
    path = folder / MODELS_FOLDER / f"{recording.name}-{datetime.now():%Y%m%d-%H%M%S}.model"
    path.parent.mkdir(exist_ok=True)
    with Workers() as workers:
        model, forward = train_and_test(recording, config, workers, progress)
        save_model(model, path)
        new, old = Contender.of(path.name, model), None
        advice = "There is no model in use to compare it with."
        if in_use:
            old = Contender.of(in_use.name, in_use)
            try:
                # From here on the old model is blind, and so is each fold of the new one.
                seen_s = seen_until_s(select_for(recording, in_use), in_use.training) or 0.0
                start_s = max(seen_s, forward.folds[0].start_s) if forward.folds else None
                if start_s is not None and start_s < forward.timeline.times_s[-1]:
                    replayed = evaluate(recording, config, workers, progress, in_use, seen_s)
                    old.trial = _trial(replayed, recording, start_s)
                    new.trial = _trial(forward, recording, start_s)
                advice = _advice(old.trial, new.trial)
            except InputError as error:
                advice = f"The model in use cannot be tried on this recording: {error}"
    return Comparison(str(path.absolute()), new, old, advice, forward.warnings)


def _trial(evaluation: Evaluation, recording: Recording, start_s: float) -> TrackRecord | None:
    alarms = evaluation.series.alarms(evaluation.thresholds, evaluation.timing)
    later = alarms.times_s >= start_s
    continues = alarms.continues[later]
    continues[:1] = False
    tested, alarms = (
        evaluation.timeline.recorded.after(start_s),
        Alarms(alarms.times_s[later], continues),
    )
    return track_record(tested, alarms, recording, evaluation.timing)


def _advice(old: TrackRecord | None, new: TrackRecord | None) -> str:
    if old is None or new is None:
        return (
            "They cannot be compared yet: that takes EEG which the model in use has not seen, "
            "recorded after enough seizures to train on."
        )
    gained, saved = new.n_predicted - old.n_predicted, old.n_false_warnings - new.n_false_warnings
    if gained == saved == 0:
        result = "They warned of as many seizures, with as many false warnings."
    elif gained >= 0 and saved >= 0:
        result = "The new model did better."
    elif gained <= 0 and saved <= 0:
        result = "The model in use did better."
    else:
        keener = "new model" if gained > 0 else "model in use"
        result = f"The {keener} warned of more seizures, and gave more false warnings."
    if new.n_seizures < MIN_SEIZURES:
        return f"{result} With fewer than {MIN_SEIZURES} seizures to try them on, that says little."
    return result + " A difference of one or two seizures may well be luck." * (0 < abs(gained) < 3)
