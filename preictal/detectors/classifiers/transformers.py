"""Steps ahead of a classifier: standardising, choosing features, and projecting them."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from msgspec import Meta

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.base import Count, RowLimit, Seed, Stored, Transformer
from preictal.detectors.classifiers.rows import (
    LEAST_SPREAD,
    MAX_INPUT,
    balancing_weights,
    blocks,
    moments,
    standardise,
)
from preictal.errors import InputError
from preictal.estimator import with_settings

_MAX_DEVIATIONS = 1e6


@with_settings
class Standardiser(Transformer):
    """Zero mean and unit variance. A feature that is constant in training is only centred."""

    _supervised = False
    mean_ = Stored("features", low=-2 * MAX_INPUT, high=2 * MAX_INPUT)
    scale_ = Stored("features", low=LEAST_SPREAD, high=2 * MAX_INPUT)

    def _fit(self, rows: Floats, codes: Indices) -> None:
        self.mean_, spread = moments(rows)
        self.scale_ = np.where(spread > 0, spread, 1)

    def _transform(self, rows: Floats) -> Floats:
        # Bounded, so that no later step can overflow on a wild value.
        return standardise(rows, self.mean_, self.scale_, _MAX_DEVIATIONS)


class Ranking(Transformer):
    """Keeps the `columns_` with the best `scores_`, best first."""

    columns_ = Stored("kept", np.int64, low=0)

    def _keep_best(self, scores: Floats, count: int) -> None:
        self.scores_ = scores
        self.columns_ = np.argsort(-scores, kind="stable")[:count]

    def _transform(self, rows: Floats) -> Floats:
        return rows.take(self.columns_, axis=1)

    def _names_out(self, inputs: list[str]) -> list[str]:
        return [inputs[column] for column in self.columns_]

    def _pull_back(self, weights: Floats) -> Floats:
        spread = np.zeros((len(weights), self.n_features_in_))
        spread[:, self.columns_] = weights
        return spread

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if self.columns_.max() >= sizes["features"] or len(set(self.columns_)) < sizes["kept"]:
            raise InputError("it keeps a feature twice, or one that does not exist")


@with_settings
class TTest(Ranking):
    """At most `k` features whose class means differ at level `alpha`, and always the best one.

    The score is the one-way F statistic, which for two classes is the square of Student's t.
    """

    k: Count = 100
    """The most features to keep."""
    alpha: Annotated[float, Meta(gt=0, le=1)] = 0.05
    """The level of significance."""

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from sklearn.feature_selection import f_classif

        with np.errstate(all="ignore"):
            scores, p_values = f_classif(rows - moments(rows)[0], codes)
        # A flat feature scores NaN. One that is constant within each class separates them
        # perfectly, and scores infinity or, by rounding, a huge number of either sign.
        scores = np.nan_to_num(np.abs(scores))
        significant = int(np.count_nonzero((scores > 0) & ~(p_values > self.alpha)))
        self._keep_best(scores, max(1, min(self.k, significant)))


@with_settings
class ReliefF(Ranking):
    """The `k` features that best part each row from its nearest rows of other classes.

    A feature's score is its mean difference to those misses less that to the nearest hits, in
    units of its range. Nearness is the sum of those differences (Kononenko's ReliefF).
    It is ours because scikit-learn has none.
    """

    k: Count = 15
    """How many features to keep."""
    n_neighbors: Count = 3
    """How many of each class a row is compared with."""
    max_rows: RowLimit = 2000
    """Trains on at most this many rows."""
    random_state: Seed = 0
    """Seeds whatever is random."""

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from scipy.spatial.distance import cdist

        span = np.ptp(rows, axis=0)
        unit = (rows - rows.min(axis=0)) / np.where(span > 0, span, 1)
        weights, n_classes = balancing_weights(codes) / len(rows), codes.max() + 1
        scores = np.zeros(rows.shape[1])
        for code in range(n_classes):
            members = np.flatnonzero(codes == code)
            candidates = unit[members]
            for block in blocks(np.arange(len(rows)), len(members) + rows.shape[1]):
                distances = cdist(unit[block], candidates, "cityblock")
                distances[block[:, None] == members] = np.inf
                hit = codes[block] == code
                found = np.minimum(self.n_neighbors, len(members) - hit)
                share = weights[block] * np.where(hit, -1, 1 / (n_classes - 1)) / found.clip(1)
                for rank in range(found.max()):
                    nearest = distances.argmin(axis=1)
                    distances[np.arange(len(block)), nearest] = np.inf
                    scores += (share * (rank < found)) @ np.abs(unit[block] - candidates[nearest])
        self._keep_best(scores, self.k)


@with_settings
class PCA(Transformer):
    """The leading principal components, and no more of them than the data's rank."""

    n_components: Count = 50
    """The most components to keep."""
    whiten: bool = True
    """Whether each is scaled to unit variance."""

    _supervised = False
    mean_ = Stored("features")
    components_ = Stored("kept features")

    def _fit(self, rows: Floats, codes: Indices) -> None:
        self.mean_, axes, squares = principal_components(rows, self.n_components)
        spread = np.sqrt(squares / (len(rows) - 1))
        # Past the data's rank a component is rounding noise, which whitening would blow up.
        kept = max(1, np.count_nonzero(spread > 1e-6 * spread[0]))
        scale = spread[:kept, None] if self.whiten and spread[0] > 0 else 1
        self.components_ = axes[:kept] / scale

    def _transform(self, rows: Floats) -> Floats:
        return (rows - self.mean_) @ self.components_.T

    def _names_out(self, inputs: list[str]) -> list[str]:
        return [f"pca{index}" for index in range(len(self.components_))]

    def _pull_back(self, weights: Floats) -> Floats:
        return weights @ self.components_


def principal_components(rows: Floats, most: int) -> tuple[Floats, Floats, Floats]:
    """The mean, the leading axes as (axes, features), and the sum of squares along each."""
    from sklearn import decomposition

    solver = "covariance_eigh" if len(rows) > rows.shape[1] else "full"
    model = decomposition.PCA(min(most, *rows.shape), svd_solver=solver)
    with np.errstate(invalid="ignore", divide="ignore"):  # flat input has no variance to share out
        model.fit(rows - (mean := rows.mean(axis=0)))
    return mean, model.components_, model.singular_values_**2
