"""Classifiers whose score is a weighted sum of the features."""

import warnings
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.base import Classifier, Probabilistic, Stored, Strength
from preictal.detectors.classifiers.rows import balancing_weights, signed_targets
from preictal.errors import InputError
from preictal.estimator import with_settings

_NEWTON_STEPS = 200
_SAMPLE = 11


class LinearClassifier(Classifier):
    coef_ = Stored("outputs features")
    intercept_ = Stored("outputs")

    def _scores(self, rows: Floats) -> Floats:
        return rows @ self.coef_.T + self.intercept_


@with_settings
class LinearSVM(LinearClassifier):
    """The model of `LinearSVC(class_weight="balanced")`, found by scikit-learn's ridge regression.

    Neighbouring scattering paths are nearly collinear, which makes `LinearSVC`'s own iterative
    solvers ten to twenty times slower than this exact one.
    """

    C: Strength = 1.0
    """A higher one fits the training rows more closely."""

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from scipy.linalg import LinAlgWarning

        design = np.column_stack([rows, np.ones(len(rows))])
        costs = self.C * balancing_weights(codes)
        # These products are too small to share out: on a busy machine threads triple the time.
        # Duplicated columns leave the weights ill-conditioned, but not the scores.
        with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=LinAlgWarning):
            weights = np.array([_squared_hinge(design, t, costs) for t in signed_targets(codes).T])
        self.coef_, self.intercept_ = weights[:, :-1], weights[:, -1]


def _squared_hinge(design: Floats, signs: Floats, costs: Floats) -> Floats:
    """Minimise |w|²/2 + Σ cost · max(0, 1 − sign · x·w)², by Newton's method.

    That is a ridge regression on the rows inside the margin, so it is solved once they stay put.
    """
    from scipy.optimize import minimize_scalar
    from sklearn.linear_model import ridge_regression

    def objective(length: float) -> float:
        trial, slack = weights + length * step, 1 - margins - length * gains
        return trial @ trial / 2 + costs @ np.maximum(slack, 0) ** 2

    weights = np.zeros(design.shape[1])
    if len(design) > 4 * _SAMPLE * len(weights):  # a sample's solution rules out most rows
        weights = _squared_hinge(design[::_SAMPLE], signs[::_SAMPLE], _SAMPLE * costs[::_SAMPLE])
    for _ in range(_NEWTON_STEPS):
        margins, step = signs * (design @ weights), -weights
        if (inside := margins < 1).any():
            rows, roots = design[inside], np.sqrt(costs[inside])
            rows *= roots[:, None]  # as `sample_weight` would, but without a second copy
            step += ridge_regression(rows, roots * signs[inside], alpha=0.5, check_input=False)
        gains = signs * (design @ step)
        if np.array_equal(inside, margins + gains < 1) or np.abs(gains).max() < 1e-7:
            return weights + step
        weights += step * minimize_scalar(objective, bounds=(0, 2), options={"xatol": 1e-12}).x
    return weights


def fit_logistic(rows: ArrayLike, y: ArrayLike, costs: ArrayLike, max_iter: int = 100) -> Any:
    """A `LogisticRegression` whose `C` is given as each row's cost.

    scikit-learn 1.10 deprecates `C`, and earlier versions lack its successor.
    """
    from sklearn.linear_model import LogisticRegression

    return LogisticRegression(max_iter=max_iter).fit(rows, y, sample_weight=costs)


@with_settings
class Logistic(LinearClassifier, Probabilistic):
    """Multinomial logistic regression with an L2 penalty."""

    C: Strength = 1.0
    """A higher one fits the training rows more closely."""

    def _fit(self, rows: Floats, codes: Indices) -> None:
        model = fit_logistic(rows, codes, self.C * balancing_weights(codes), max_iter=500)
        self.coef_, self.intercept_ = model.coef_, model.intercept_


@with_settings
class LDA(LinearClassifier, Probabilistic):
    """Linear discriminant analysis."""

    shrinkage: Annotated[float, Meta(ge=0, le=1)] | Literal["auto"] = "auto"
    """How far the covariance is shrunk. `auto` uses Ledoit and Wolf's rule."""

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        n_classes = len(self.classes_)
        if len(rows) == n_classes:
            raise InputError("lda needs more rows than classes. Give it more, or use knn.")
        model = LinearDiscriminantAnalysis(
            solver="lsqr", shrinkage=self.shrinkage, priors=np.full(n_classes, 1 / n_classes)
        )
        model.fit(rows, codes)
        self.coef_, self.intercept_ = model.coef_, model.intercept_
