"""Support vector machines with a non-linear kernel."""

from collections.abc import Mapping
from itertools import combinations
from math import comb
from typing import Any, ClassVar, Literal

import numpy as np

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.base import Classifier, RowLimit, Seed, Stored, Strength
from preictal.detectors.classifiers.rows import blocks, squared_distances
from preictal.errors import InputError
from preictal.estimator import with_settings

_STEPS_PER_ROW = 500


@with_settings
class KernelSVM(Classifier):
    """One machine per pair of classes."""

    C: Strength = 1.0
    """A higher one fits the training rows more closely."""
    gamma: Strength | Literal["scale"] = "scale"
    """The γ of the kernel. `scale` is 1 ÷ (features × variance)."""
    max_rows: RowLimit = 4000
    """Trains on at most this many rows."""
    random_state: Seed = 0
    """Seeds whatever is random."""

    _library_kernel: ClassVar[Mapping[str, Any]]
    vectors_ = Stored("vectors features")
    weights_ = Stored("pairs vectors")
    intercept_ = Stored("pairs")
    gamma_ = Stored("", low=0)

    def _kernel(self, rows: Floats) -> Floats:
        return (1 + self.gamma_ * (rows @ self.vectors_.T)) ** self._library_kernel["degree"]

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from sklearn.svm import SVC

        gamma = 1 / (rows.shape[1] * (rows.var() or 1)) if self.gamma == "scale" else self.gamma
        model = SVC(
            C=self.C,
            gamma=gamma,
            class_weight="balanced",
            max_iter=min(_STEPS_PER_ROW * len(rows), 2**31 - 1),
            **self._library_kernel,
        )
        model.fit(rows, codes)
        # libsvm packs a vector's weights by the other class of the pair. Unpack them.
        owner, dual = codes[model.support_], model.dual_coef_
        weights = np.array(
            [dual[b - 1] * (owner == a) + dual[a] * (owner == b) for a, b in self._pairs()]
        )
        # Above zero means the pair's second class here; in the library, only for two classes.
        sign = 1 if len(self.classes_) == 2 else -1
        self.vectors_ = model.support_vectors_
        self.weights_ = sign * weights
        self.intercept_ = sign * model.intercept_
        self.gamma_ = gamma

    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.classes_)), 2))

    def _scores(self, rows: Floats) -> Floats:
        margins = self.intercept_ + np.concatenate(
            [self._kernel(block) @ self.weights_.T for block in blocks(rows, len(self.vectors_))]
        )
        if len(self.classes_) == 2:
            return margins
        votes, lead = np.zeros((2, len(rows), len(self.classes_)))
        for margin, (a, b) in zip(margins.T, self._pairs(), strict=True):
            votes[:, a] += margin <= 0
            votes[:, b] += margin > 0
            lead[:, a] -= margin
            lead[:, b] += margin
        # The margins count for less than a third of a vote, so they only break ties.
        return votes + lead / (3 * (np.abs(lead) + 1))

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if sizes["pairs"] != comb(sizes["classes"], 2):
            raise InputError("it lacks a machine for each pair of classes")


class RbfSVM(KernelSVM):
    """The kernel exp(−γ |x − y|²)."""

    _library_kernel: ClassVar = {"kernel": "rbf"}

    def _kernel(self, rows: Floats) -> Floats:
        return np.exp(-self.gamma_ * squared_distances(rows, self.vectors_))


class QuadraticSVM(KernelSVM):
    """The kernel (1 + γ x·y)²."""

    _library_kernel: ClassVar = {"kernel": "poly", "degree": 2, "coef0": 1}


class CubicSVM(KernelSVM):
    """The kernel (1 + γ x·y)³."""

    _library_kernel: ClassVar = {"kernel": "poly", "degree": 3, "coef0": 1}
