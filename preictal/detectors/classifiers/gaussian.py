"""Classifiers that describe each class by a Gaussian of its own."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.base import Probabilistic, Stored
from preictal.detectors.classifiers.transformers import principal_components
from preictal.estimator import with_settings

_LEAST_VARIANCE = 1e-30


@with_settings
class NaiveBayes(Probabilistic):
    """Gaussian naive Bayes, which takes the features to be independent."""

    var_smoothing: Annotated[float, Meta(ge=1e-15, le=1e3)] = 1e-9
    """This share of the largest variance is added to every variance."""

    means_ = Stored("classes features")
    variances_ = Stored("classes features", low=_LEAST_VARIANCE)

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from sklearn.naive_bayes import GaussianNB

        model = GaussianNB(var_smoothing=self.var_smoothing).fit(rows, codes)
        self.means_, self.variances_ = model.theta_, np.maximum(model.var_, _LEAST_VARIANCE)

    def _scores(self, rows: Floats) -> Floats:
        return -0.5 * np.column_stack(
            [
                (rows - mean) ** 2 @ (1 / variance) + np.log(variance).sum()
                for mean, variance in zip(self.means_, self.variances_, strict=True)
            ]
        )


@with_settings
class QDA(Probabilistic):
    """Quadratic discriminant analysis, with covariance (1 − reg_param) · S + reg_param · I.

    It is fitted by scikit-learn's PCA of each class, which keeps only the axes that the rows span.
    `QuadraticDiscriminantAnalysis` itself refuses a class with fewer rows than features.
    """

    reg_param: Annotated[float, Meta(ge=1e-9, le=1)] = 0.01
    """The share of the identity in each covariance."""

    means_ = Stored("classes features")
    axes_ = Stored("classes rank features", low=-2, high=2)
    variances_ = Stored("classes rank", low=0)

    def _fit(self, rows: Floats, codes: Indices) -> None:
        counts, n_features = np.bincount(codes), rows.shape[1]
        rank = min(n_features, counts.max())
        self.means_ = np.zeros((len(counts), n_features))
        self.axes_ = np.zeros((len(counts), rank, n_features))
        self.variances_ = np.zeros((len(counts), rank))
        for code, count in enumerate(counts):
            self.means_[code], axes, squares = principal_components(rows[codes == code], rank)
            self.axes_[code, : len(axes)] = axes
            self.variances_[code, : len(axes)] = squares / count

    def _scores(self, rows: Floats) -> Floats:
        scores = []
        for mean, axes, variances in zip(self.means_, self.axes_, self.variances_, strict=True):
            centred = rows - mean
            along = centred @ axes.T
            across = ((centred - along @ axes) ** 2).sum(axis=1)
            shrunk = (1 - self.reg_param) * variances + self.reg_param
            distance = along**2 @ (1 / shrunk) + across / self.reg_param
            scores.append(-0.5 * (distance + np.log(shrunk).sum()))
        return np.column_stack(scores) - np.log(len(scores))
