"""What a study method is, and the steps that methods share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from preictal.arrays import Indices
from preictal.config.root import Config
from preictal.detectors.classifiers import Chain, make_classifier
from preictal.errors import InputError
from preictal.estimator import Settings
from preictal.extraction.progress import Progress, silent
from preictal.features.base import FeatureSet, Rows
from preictal.features.registry import make_feature_set
from preictal.recordings.datasets.cohort import Cohort
from preictal.recordings.datasets.cohort_files import Clip
from preictal.signal.types import Signal
from preictal.studies.predictions import Predictions
from preictal.studies.splits import Split

Comparison = dict[str, Predictions]
"""By name. The first is the method's own, and the rest are what it is compared with."""

_LEAST_SAMPLES = 128


@dataclass(frozen=True)
class FeatureTable:
    X: Rows
    owners: Indices
    """Each row's member of the cohort."""

    @classmethod
    def of(cls, parts: Sequence[NDArray[Any]]) -> "FeatureTable":
        """From each member's (rows, features)."""
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        return cls(np.concatenate(parts), owners)

    def rows_of(self, members: Split) -> Split:
        train, test = (np.flatnonzero(np.isin(self.owners, side)) for side in members)
        return train, test


class Method:
    """Extracts once. It can then be scored with any labels and seeds.

    Extraction never sees a label, nor more than one recording, so it cannot leak between folds.
    """

    paper: ClassVar[str | None] = None
    published: ClassVar[str | None] = None
    seeds: ClassVar[int] = 5
    rivals_every_seed: ClassVar[bool] = True
    chains: ClassVar[Mapping[str, Sequence[str]]] = {"linear SVM": ()}
    """The method's classifier, then its rivals."""
    classifier_defaults: ClassVar[Settings] = {}
    feature_defaults: ClassVar[Settings] = {}
    channels_side_by_side: ClassVar[bool] = True

    protocol: str
    """The paper's protocol, in a sentence."""
    table: FeatureTable

    def __init__(
        self,
        cohort: Cohort,
        config: Config,
        progress: Progress = silent,
        max_rows: int | None = None,
    ) -> None:
        self.cohort = cohort.aligned() if self.channels_side_by_side else cohort
        self.notes = list(self.cohort.notes)
        self.progress, self.max_rows = progress, max_rows
        self.feature_settings = _merged(self.feature_defaults, config.features)
        self.classifier_settings = _merged(self.classifier_defaults, config.classifiers)
        for steps in self.chains.values():
            make_classifier(steps, self.classifier_settings)
        for clip in (member.clip for member in cohort.members):
            if clip.signal.shape[1] < _LEAST_SAMPLES:
                raise InputError(
                    f"{clip.name} has {clip.signal.shape[1]} samples, and a study needs "
                    f"{_LEAST_SAMPLES} or more. Take it out."
                )
        self.extract()

    def extract(self) -> None:
        """Set `table`."""
        raise NotImplementedError

    def paper_protocol(self, y: Indices, seed: int, rivals: bool) -> Comparison:
        """Under the paper's protocol. `y` has a label per member."""
        labels = y[self.table.owners]
        return self.compare(self.table.X, labels, self.paper_splits(labels, seed), seed, rivals)

    def paper_splits(self, labels: Indices, seed: int) -> list[Split]:
        """Of the table's rows, where the protocol is no more than that."""
        raise NotImplementedError

    def held_out(
        self, y: Indices, groups: Indices, members: Split, seed: int, rivals: bool
    ) -> Comparison:
        """A verdict on each test member, from the training members alone."""
        split = self.table.rows_of(members)
        results = self.compare(self.table.X, y[self.table.owners], [split], seed, rivals)
        return {name: rows.voted(self.table.owners[split[1]]) for name, rows in results.items()}

    def compare(
        self, X: Rows, y: Indices, splits: Sequence[Split], seed: int, rivals: bool
    ) -> Comparison:
        """Each chain's result on the test rows of all the splits."""
        chains = list(self.chains.items())[: None if rivals else 1]
        return {name: self.test(steps, X, y, splits, seed) for name, steps in chains}

    def test(
        self,
        steps: Sequence[str],
        X: Rows,
        y: Indices,
        splits: Sequence[Split],
        seed: int,
        settings: Settings | None = None,
    ) -> Predictions:
        if not splits:
            raise InputError("a class has too few rows for cross-validation. Add recordings.")
        parts = []
        for train, test in splits:
            chain = self.chain(steps, seed, settings).fit(X[train], y[train])
            parts.append(self.predict(chain, X[test], y[test]))
        return Predictions.joined(parts)

    def chain(self, steps: Sequence[str], seed: int, settings: Settings | None = None) -> Chain:
        return make_classifier(steps, _merged(self.classifier_settings, settings or {}), seed)

    def predict(self, chain: Chain, X: Rows, truth: Indices) -> Predictions:
        return self.spread_over_classes(chain.decision_function(X), chain.classes_, truth)

    def spread_over_classes(
        self, decisions: NDArray[Any], seen: Indices, truth: Indices
    ) -> Predictions:
        """A class that training never saw scores below all the others."""
        known = np.column_stack([-decisions, decisions]) if decisions.ndim == 1 else decisions
        scores = np.full((len(truth), len(self.cohort.classes)), known.min() - 1.0)
        scores[:, seen] = known
        return Predictions(truth, scores)

    def feature_set(self, name: str) -> Any:
        feature_set: FeatureSet = make_feature_set([name], self.feature_settings)
        return feature_set.set_params(rate_hz=self.cohort.rate_hz)

    def each(self, rows_of: Callable[[Clip], Any], task: str = "Extracting features") -> list[Any]:
        results = []
        for member in self.cohort.members:
            results.append(rows_of(member.clip))
            self.progress(task, len(results), len(self.cohort.members))
        return results

    def tabulate(self, rows_of: Callable[[Clip], Rows]) -> FeatureTable:
        return FeatureTable.of(self.each(rows_of))

    def samples(self, seconds: float) -> int:
        """That length, or the shortest recording's if that is less."""
        wanted = round(seconds * self.cohort.rate_hz)
        if wanted > self.cohort.shortest:
            length_s = self.cohort.shortest / self.cohort.rate_hz
            self.notes.append(
                f"Segments are {length_s:.3g} s long, the shortest recording, not {seconds:.3g} s."
            )
        return min(wanted, self.cohort.shortest)


def cut(signal: Signal, length: int) -> NDArray[np.float32]:
    """(segments, channels, samples), without the remainder."""
    count = signal.shape[1] // length
    return signal[:, : count * length].reshape(len(signal), count, length).transpose(1, 0, 2)


def band_pass(clip: Clip, low_hz: float, high_hz: float, order: int) -> Signal:
    """A Butterworth filter run both ways. An edge at or above half the rate is left out."""
    if high_hz < clip.rate_hz / 2:
        sections = butter(order, (low_hz, high_hz), "bandpass", fs=clip.rate_hz, output="sos")
    else:
        sections = butter(order, low_hz, "highpass", fs=clip.rate_hz, output="sos")
    # SciPy's few samples of padding would leave a transient of seconds at so low an edge.
    padding = min(clip.signal.shape[1] - 1, round(3 * clip.rate_hz / low_hz))
    centred = clip.signal - clip.signal.mean(axis=1, keepdims=True, dtype=np.float64)
    return sosfiltfilt(sections, centred, padtype="even", padlen=padding).astype(np.float32)


def joined(parts: Iterable[Comparison]) -> Comparison:
    """The results of several folds, name by name."""
    folds = list(parts)
    return {name: Predictions.joined(fold[name] for fold in folds) for name in folds[0]}


def _merged(defaults: Settings, given: Settings) -> Settings:
    return {
        name: {**defaults.get(name, {}), **given.get(name, {})} for name in {**defaults, **given}
    }
