"""Classifiers that describe each class by a Gaussian of its own."""

from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta

from preictal.arrays import Floats
from preictal.detectors.classifiers.base import Classifier, Codes, Stored, with_settings

_LEAST_VARIANCE = 1e-30


@with_settings
class NaiveBayes(Classifier):
    """Independent features. `var_smoothing` of the largest variance is added to every one."""

    var_smoothing: Annotated[float, Meta(ge=1e-15, le=1e3)] = 1e-9

    _stored: ClassVar = {
        "means": Stored("classes features"),
        "variances": Stored("classes features", low=_LEAST_VARIANCE),
    }
    means_: ClassVar[Floats]
    variances_: ClassVar[Floats]

    def _fit(self, rows: Floats, codes: Codes) -> None:
        from sklearn.naive_bayes import GaussianNB

        model = GaussianNB(var_smoothing=self.var_smoothing).fit(rows, codes)
        self._keep(means=model.theta_, variances=np.maximum(model.var_, _LEAST_VARIANCE))

    def _scores(self, rows: Floats) -> Floats:
        return -0.5 * np.column_stack(
            [
                (rows - mean) ** 2 @ (1 / variance) + np.log(variance).sum()
                for mean, variance in zip(self.means_, self.variances_, strict=True)
            ]
        )


@with_settings
class QDA(Classifier):
    """Quadratic discriminant analysis, with covariance (1 − reg_param) · S + reg_param · I.

    Each class keeps only the axes that its rows span. So, unlike scikit-learn's, it also fits
    with fewer rows than features.
    """

    reg_param: Annotated[float, Meta(ge=1e-9, le=1)] = 0.01

    _stored: ClassVar = {
        "means": Stored("classes features"),
        "axes": Stored("classes rank features", low=-2, high=2),
        "variances": Stored("classes rank", low=0),
    }
    means_: ClassVar[Floats]
    axes_: ClassVar[Floats]
    variances_: ClassVar[Floats]

    def _fit(self, rows: Floats, codes: Codes) -> None:
        counts = np.bincount(codes)
        rank = min(rows.shape[1], counts.max())
        means = np.zeros((len(counts), rows.shape[1]))
        axes = np.zeros((len(counts), rank, rows.shape[1]))
        variances = np.zeros((len(counts), rank))
        for code, count in enumerate(counts):
            members = rows[codes == code]
            means[code] = members.mean(axis=0)
            triangle = np.linalg.qr(members - means[code], mode="r")
            _, spread, directions = np.linalg.svd(triangle, full_matrices=False)
            axes[code, : len(spread)] = directions
            variances[code, : len(spread)] = spread**2 / count
        self._keep(means=means, axes=axes, variances=variances)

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
