"""Classifiers whose score is a weighted sum of the features."""

import warnings
from typing import Annotated, ClassVar, Literal

import numpy as np
from msgspec import Meta
from threadpoolctl import threadpool_limits

from preictal.arrays import Floats
from preictal.detectors.classifiers.base import (
    Classifier,
    Codes,
    Stored,
    Strength,
    balancing_weights,
    blocks,
    signed_targets,
    with_settings,
    within_budget,
)
from preictal.errors import InputError

_NEWTON_STEPS = 200


class LinearClassifier(Classifier):
    _stored: ClassVar = {"coef": Stored("outputs features"), "intercept": Stored("outputs")}
    coef_: Floats
    intercept_: Floats

    def _scores(self, rows: Floats) -> Floats:
        return rows @ self.coef_.T + self.intercept_


@with_settings
class LinearSVM(LinearClassifier):
    """The model of scikit-learn's `LinearSVC(class_weight="balanced")`, solved by Newton's method.

    Neighbouring scattering paths are nearly collinear, which slows that library's iterative
    solvers but not an exact one.
    """

    C: Strength = 1.0

    def _fit(self, rows: Floats, codes: Codes) -> None:
        design = np.column_stack([rows, np.ones(len(rows))])
        basis = None
        if design.shape[1] > len(design):
            # The solution lies in the span of the rows.
            basis, triangle = np.linalg.qr(design.T)
            design = np.ascontiguousarray(triangle.T)
        costs = self.C * balancing_weights(codes)
        # These products are too small to share out: on a busy machine threads triple the time.
        with threadpool_limits(1, "blas"):
            weights = np.array([_squared_hinge(design, t, costs) for t in signed_targets(codes).T])
        if basis is not None:
            weights = weights @ basis.T
        self._keep(coef=weights[:, :-1], intercept=weights[:, -1])


def _squared_hinge(design: Floats, signs: Floats, costs: Floats) -> Floats:
    """Minimise |w|²/2 + Σ cost · max(0, 1 − sign · x·w)².

    That is a ridge regression on the rows inside the margin, so it is solved once they stay put.
    """
    weights, outputs = np.zeros(design.shape[1]), np.zeros(len(design))
    gram = np.zeros((len(weights), len(weights)))
    inside = np.zeros(len(design), bool)
    for _ in range(_NEWTON_STEPS):
        before, inside = inside, signs * outputs < 1
        if np.count_nonzero(inside != before) < np.count_nonzero(inside):
            gram += _gram(design, costs, inside & ~before) - _gram(design, costs, before & ~inside)
        else:
            gram = _gram(design, costs, inside)
        gradient = weights + 2 * (costs * inside * (outputs - signs)) @ design
        # The relative term keeps duplicated columns solvable at any scale.
        hessian = 2 * gram + np.diag(1 + 1e-12 * gram.diagonal())
        step = np.asarray(np.linalg.solve(hessian, -gradient), np.float64)
        change = design @ step
        length = _best_length(weights, step, 1 - signs * outputs, signs * change, costs)
        weights += length * step
        outputs += length * change
        if np.abs(length * change).max() < 1e-7:
            break
    return weights


def _gram(design: Floats, costs: Floats, chosen: np.ndarray) -> Floats:
    total = np.zeros((design.shape[1], design.shape[1]))
    for block in blocks(np.flatnonzero(chosen), design.shape[1]):
        scaled = design[block]
        scaled *= np.sqrt(costs[block])[:, None]
        total += scaled.T @ scaled
    return total


def _best_length(
    weights: Floats, step: Floats, slack: Floats, gain: Floats, costs: Floats
) -> float:
    """How much of the step to take: bisects on the objective's slope, which only rises."""
    low, high = 0.0, 2.0
    # Only rows that cross the margin on the way bend the slope. The rest are summed once.
    at_low, at_high = slack > 0, slack > high * gain
    pull, inside = 2 * costs * gain, at_low & at_high
    start = weights @ step - np.sum(pull * slack, where=inside)
    curvature = step @ step + np.sum(pull * gain, where=inside)
    pull, slack, gain = (values[at_low != at_high] for values in (pull, slack, gain))

    def slope(length: float) -> float:
        return float(
            start + length * curvature - np.sum(pull * np.maximum(slack - length * gain, 0))
        )

    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if slope(middle) < 0 else (low, middle)
    return low


@with_settings
class Logistic(LinearClassifier):
    """Multinomial logistic regression with an L2 penalty."""

    C: Strength = 1.0

    def _fit(self, rows: Floats, codes: Codes) -> None:
        from sklearn.linear_model import LogisticRegression

        model = LogisticRegression(C=self.C, class_weight="balanced", max_iter=500)
        with within_budget():
            model.fit(rows, codes)
        self._keep(coef=model.coef_, intercept=model.intercept_)


@with_settings
class LDA(LinearClassifier):
    """Linear discriminant analysis. "auto" shrinks the covariance by Ledoit and Wolf's rule."""

    shrinkage: Annotated[float, Meta(ge=0, le=1)] | Literal["auto"] = "auto"

    def _fit(self, rows: Floats, codes: Codes) -> None:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        n_classes = len(self.classes_)
        if len(rows) == n_classes:
            raise InputError("lda needs more rows than classes. Give it more, or use knn.")
        model = LinearDiscriminantAnalysis(
            solver="lsqr", shrinkage=self.shrinkage, priors=np.full(n_classes, 1 / n_classes)
        )
        with warnings.catch_warnings():
            # A class of one row adds nothing to the pooled covariance, which is right.
            warnings.filterwarnings("ignore", "Only one sample available")
            model.fit(rows, codes)
        self._keep(coef=model.coef_, intercept=model.intercept_)
