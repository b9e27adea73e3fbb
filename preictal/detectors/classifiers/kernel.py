"""Support vector machines with a non-linear kernel."""

from collections.abc import Mapping
from itertools import combinations
from math import comb
from typing import Any, ClassVar, Literal

import numpy as np

from preictal.arrays import Floats
from preictal.detectors.classifiers.base import (
    Classifier,
    Codes,
    RowLimit,
    Seed,
    Stored,
    Strength,
    blocks,
    limit_rows,
    squared_distances,
    with_settings,
    within_budget,
)
from preictal.errors import InputError

_STEPS_PER_ROW = 500


@with_settings
class KernelSVM(Classifier):
    """One machine per pair of classes. "scale" is γ = 1 ÷ (features × variance of X)."""

    C: Strength = 1.0
    gamma: Strength | Literal["scale"] = "scale"
    max_rows: RowLimit = 4000
    random_state: Seed = 0

    _library_kernel: ClassVar[Mapping[str, Any]]
    _stored: ClassVar = {
        "vectors": Stored("vectors features"),
        "weights": Stored("pairs vectors"),
        "intercept": Stored("pairs"),
        "gamma": Stored("", low=0),
    }
    vectors_: ClassVar[Floats]
    weights_: ClassVar[Floats]
    intercept_: ClassVar[Floats]
    gamma_: ClassVar[Floats]

    def _kernel(self, rows: Floats) -> Floats:
        return (1 + self.gamma_ * (rows @ self.vectors_.T)) ** self._library_kernel["degree"]

    def _fit(self, rows: Floats, codes: Codes) -> None:
        from sklearn.svm import SVC

        rows, codes = limit_rows(rows, codes, self.max_rows, self.random_state)
        gamma = 1 / (rows.shape[1] * (rows.var() or 1)) if self.gamma == "scale" else self.gamma
        model = SVC(
            C=self.C,
            gamma=gamma,
            class_weight="balanced",
            max_iter=min(_STEPS_PER_ROW * len(rows), 2**31 - 1),
            **self._library_kernel,
        )
        with within_budget():
            model.fit(rows, codes)
        # libsvm packs a vector's weights by the other class of the pair. Unpack them.
        owner, dual = codes[model.support_], model.dual_coef_
        weights = np.array(
            [dual[b - 1] * (owner == a) + dual[a] * (owner == b) for a, b in self._pairs()]
        )
        # Above zero means the pair's second class here; in the library, only for two classes.
        sign = 1 if len(self.classes_) == 2 else -1
        self._keep(
            vectors=model.support_vectors_,
            weights=sign * weights,
            intercept=sign * model.intercept_,
            gamma=gamma,
        )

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
