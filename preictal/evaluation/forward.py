"""Training on a patient's past and testing on what came next."""

import math
from functools import cached_property

import msgspec
import numpy as np

from preictal.arrays import Mask
from preictal.config import Config
from preictal.detectors.vote import can_vote
from preictal.detectors.voter import VoterSpec, voter_spec, voter_specs
from preictal.errors import InputError
from preictal.evaluation.assessment import Assessment, Stretch
from preictal.evaluation.results import Evaluation
from preictal.extraction.labels import Labels
from preictal.extraction.progress import Progress, silent
from preictal.extraction.selection import select
from preictal.extraction.store import FeatureStore
from preictal.extraction.workers import Workers
from preictal.recordings.recording import Recording
from preictal.signal.types import Quality
from preictal.training.fitting import Predictor, fit_predictor
from preictal.training.folds import (
    final_labels,
    forward_exclusions,
    margin_advice,
    plan_folds,
    training_timing,
)
from preictal.training.margins import Judge


class ForwardTest:
    """Refuses what cannot be trained on before it extracts anything."""

    def __init__(self, store: FeatureStore, config: Config, progress: Progress = silent) -> None:
        self._store, self._progress = store, progress
        self.config = msgspec.structs.replace(config, timing=training_timing(config))
        self._specs = voter_specs(config)
        self.selection = store.selection
        self._name, self._timeline = self.selection.recording.name, self.selection.timeline
        self._usable = np.ones(len(self._timeline.times_s), bool)
        final_labels(self._name, self._timeline, self.config.timing, self._usable)

    @classmethod
    def of(
        cls, recording: Recording, config: Config, workers: Workers, progress: Progress
    ) -> "ForwardTest":
        return cls(FeatureStore(select(recording, config), workers, progress), config, progress)

    def evaluate(self) -> Evaluation:
        config, store, timeline = self.config, self._store, self._timeline
        baseline, warnings = self._baseline(), []
        if plan_folds(timeline, config.timing, self._usable):
            warnings += self._extract(baseline)
        folds, stretches = plan_folds(timeline, config.timing, self._usable), []
        task = f"Testing {self._name} forward in time"
        for done, fold in enumerate(folds):
            self._progress(task, done, len(folds))
            predictor = self._fit(self._specs, fold.training, fold.start_s)
            windows, seizures = fold.test[self._usable[fold.test]], fold.training.seizures
            votes = predictor.votes(self._judge, windows)
            if baseline:
                alone = self._fit([baseline], fold.training, fold.start_s)
                band_power: Mask | None = alone.votes(self._judge, windows)
            else:
                band_power = band_power_votes(predictor, votes)
            stretches.append(Stretch(fold.start_s, seizures, predictor, windows, votes, band_power))
        self._progress(task, len(folds), len(folds))
        if advice := margin_advice(timeline, config.timing, self._usable):
            warnings.append(advice)
        if any(stretch.predictor.over_budget for stretch in stretches):
            warnings.append("in some folds no threshold kept to the time-in-warning budget.")
        exclusions = forward_exclusions(timeline, config.timing, self._usable)
        assessment = Assessment(
            store, stretches, exclusions, config.timing, config.alarm, config.data
        )
        return assessment.evaluation(warnings)

    def fit_all(self) -> tuple[Predictor, Labels, list[str]]:
        """A predictor from the whole recording, what it learned from, and warnings."""
        warnings = self._extract(None)
        task = f"Training on all of {self._name}"
        self._progress(task, 0, 1)
        try:
            labels = final_labels(self._name, self._timeline, self.config.timing, self._usable)
        except InputError as error:
            raise InputError(
                " ".join([str(error), *(f"Note that {w}" for w in warnings)])
            ) from None
        predictor = self._fit(self._specs, labels, math.inf)
        self._progress(task, 1, 1)
        if predictor.over_budget:
            warnings.append("no threshold keeps to the time-in-warning budget, so it is set to 1.")
        return predictor, labels, warnings

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self._store, self._usable)

    def _fit(self, specs: list[VoterSpec], labels: Labels, known_s: float) -> Predictor:
        return fit_predictor(self._judge, specs, labels, known_s, self.config)

    def _baseline(self) -> VoterSpec | None:
        """Band power at its defaults. None if that is a voter, or does not fit window and rate."""
        tuned = "bandpower" in self.config.features or self.config.classifiers
        if "bandpower" in self.config.detector.features and not tuned:
            return None
        config = msgspec.structs.replace(self.config, features={}, classifiers={})
        spec = voter_spec("bandpower", config)
        try:
            self._store.names(spec.feature_set)
        except InputError:
            return None
        return spec

    def _extract(self, baseline: VoterSpec | None) -> list[str]:
        specs = filter(None, [*self._specs, baseline])
        self._store.extract(each for spec in specs for each in spec.feature_set.candidates())
        self._usable = can_vote(self._store.good, self.config.signal.max_bad_share)
        return quality_warnings(self._store, self.config.signal.max_bad_share)


def band_power_votes(predictor: Predictor, votes: Mask) -> Mask | None:
    names = [voter.name for voter in predictor.voters]
    return votes[[names.index("bandpower")]] if "bandpower" in names else None


def quality_warnings(store: FeatureStore, max_bad_share: float) -> list[str]:
    silent = ~can_vote(store.good, max_bad_share)
    if silent.mean() < 0.1:
        return []
    bad = np.bincount(store.quality[silent].ravel())[1:]
    cause = Quality(1 + int(bad.argmax())).name.lower()
    return [
        f"{silent.mean():.0%} of the windows have too many bad channels to vote (mostly {cause}). "
        "Check the electrodes and data.unit, or raise signal.max_bad_share."
    ]
