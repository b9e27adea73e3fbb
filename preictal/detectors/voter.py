"""A voter: one feature set and one classifier that judge each channel of a window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from preictal import plugins
from preictal.arrays import Floats, Mask
from preictal.config import Config
from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS, Chain, make_classifier
from preictal.detectors.classifiers.rows import moments, standardise, thin
from preictal.errors import InputError, unknown_name
from preictal.features.base import FeatureSet, Rows
from preictal.features.registry import CLEANINGS, FEATURE_SETS, make_feature_set

# In standard deviations. One artefact in one feature must not outweigh all the others.
_CLIP = 6.0


@dataclass(frozen=True, eq=False)
class Voter:
    name: str
    feature_set: FeatureSet
    classifier: Chain
    mean: Rows
    """(rows of a window, features), as is `scale`: each channel has its own."""
    scale: Rows
    reference: Rows | None
    """The features' usual level in training, which stands in until history has one."""
    feature_names: tuple[str, ...]
    evidence: dict[str, Any]
    """What `FeatureSet.learn` based its choice on."""

    def margins(self, rows: Rows, levels: Rows | None) -> Floats:
        """(windows, rows, features) to (windows, rows). Higher is more like preictal.

        `levels` is the features' trailing baseline at those windows, and NaN where there is none.
        """
        if levels is not None and self.reference is not None:
            rows = _deviations(rows, levels, self.reference)
        standard = standardise(rows, self.mean, self.scale, _CLIP).reshape(-1, rows.shape[-1])
        return self.classifier.decision_function(standard).reshape(rows.shape[:-1])


@dataclass(frozen=True)
class VoterSpec:
    """An entry of `detector.features`, checked and ready to be fitted."""

    name: str
    feature_set: FeatureSet
    classifier_steps: tuple[str, ...]
    config: Config

    def learn(
        self, rows_of: Callable[[FeatureSet], Rows], good: Mask, y: Mask
    ) -> tuple[FeatureSet, dict[str, Any]]:
        """Fix what the feature set learns. `rows_of` gives (windows, rows, features)."""
        kept = self._kept(good, y)
        return self.feature_set.learn(lambda candidate: rows_of(candidate)[kept], _labels(y, kept))

    def fit(
        self,
        learned: tuple[FeatureSet, dict[str, Any]],
        names: Sequence[str],
        rows: Rows,
        levels: Rows | None,
        good: Mask,
        y: Mask,
    ) -> Voter:
        """`rows` and `levels` are (windows, rows, features), and `good` (windows, channels).

        Without `levels` the voter keeps no baseline.
        """
        usable, reference = self._usable(good), None
        if levels is not None:
            reference = _channel_moments(rows[~y], usable[~y])[0]
            rows = _deviations(rows, levels, reference)
        mean, scale = _channel_moments(rows, usable)
        kept = self._kept(good, y)
        channel = np.nonzero(kept)[1]
        classifier = make_classifier(self.classifier_steps, self.config.classifiers)
        standard = standardise(rows[kept], mean[channel], scale[channel], _CLIP)
        classifier.fit(standard, _labels(y, kept))
        feature_set, evidence = learned
        return Voter(
            self.name, feature_set, classifier, mean, scale, reference, tuple(names), evidence
        )

    def _usable(self, good: Mask) -> Mask:
        return good if self.feature_set.per_channel else np.ones((len(good), 1), bool)

    def _kept(self, good: Mask, y: Mask) -> Mask:
        usable = self._usable(good)
        kept, each = np.zeros(usable.shape, bool), self.config.detector.max_rows // 2
        for in_class in (y, ~y):
            kept.flat[thin(np.flatnonzero(usable & in_class[:, None]), each)] = True
        return kept


def voter_specs(config: Config) -> list[VoterSpec]:
    """The voters of `detector.features`. Every mistake in them is refused before work starts."""
    names = ["+".join(map(str.strip, name.split("+"))) for name in config.detector.features]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"detector.features lists {name} twice. Give each voter once.")
    return [voter_spec(name, config) for name in names]


def voter_spec(name: str, config: Config) -> VoterSpec:
    """Split `[cleaning+]feature set[+selection][+classifier]` by the two name tables."""
    plugins.load()
    steps, front = name.split("+"), feature_steps(name)
    known = {*FEATURE_SETS, *CLEANINGS, *CLASSIFIERS, *SELECTORS}
    for step in steps:
        if step not in known:
            raise unknown_name("step in detector.features", step, known)
    count = len(front)
    if not front or steps[:count] != front:
        raise InputError(
            f"the voter {name} must be [cleaning+]feature set[+selection][+classifier], in that "
            f"order. The feature sets are {', '.join(FEATURE_SETS)}."
        )
    make_classifier(steps[count:], config.classifiers)
    feature_set = make_feature_set(front, config.features)
    return VoterSpec(name, feature_set, tuple(steps[count:]), config)


def feature_steps(name: str) -> list[str]:
    """The steps of a voter's name that decide its features."""
    return [step for step in name.split("+") if step in FEATURE_SETS or step in CLEANINGS]


def _labels(y: Mask, kept: Mask) -> NDArray[np.integer]:
    return y[np.nonzero(kept)[0]].astype(int)


def _deviations(rows: Rows, levels: Rows, reference: Rows) -> Rows:
    unknown = np.isnan(levels)
    return rows - (np.where(unknown, reference, levels) if unknown.any() else levels)


def _channel_moments(rows: Rows, usable: Mask) -> tuple[Rows, Rows]:
    """Mean and spread by channel. One that was hardly ever good borrows those of all."""
    pooled = rows[usable]
    spread = moments(pooled)[1]
    floor = np.where(spread > 1e-20, spread / 1000, 1)
    mean, scale = np.empty((2, *rows.shape[1:]), np.float32)
    for channel, good in enumerate(usable.T):
        mean[channel], own = moments(rows[good, channel] if good.sum() >= 10 else pooled)
        scale[channel] = np.maximum(own, floor)
    return mean, scale
