"""Steps ahead of a classifier: standardising, choosing features, and projecting them."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta

from preictal.arrays import Floats
from preictal.detectors.classifiers.base import (
    MAX_INPUT,
    Codes,
    Count,
    RowLimit,
    Seed,
    Stored,
    Transformer,
    balancing_weights,
    blocks,
    limit_rows,
    with_settings,
)
from preictal.errors import InputError

_MAX_DEVIATIONS = 1e6
_LEAST_SCALE = 1e-100


@with_settings
class Standardiser(Transformer):
    """Zero mean and unit variance. A feature that is constant in training is only centred."""

    _supervised = False
    _stored: ClassVar = {
        "mean": Stored("features", low=-2 * MAX_INPUT, high=2 * MAX_INPUT),
        "scale": Stored("features", low=_LEAST_SCALE, high=2 * MAX_INPUT),
    }
    mean_: ClassVar[Floats]
    scale_: ClassVar[Floats]

    def _fit(self, rows: Floats, codes: Codes) -> None:
        mean = rows.mean(axis=0)
        squares = sum(((b - mean) ** 2).sum(axis=0) for b in blocks(rows, rows.shape[1]))
        scale = np.sqrt(squares / len(rows))
        constant = scale <= np.maximum(1e-9 * np.abs(mean), _LEAST_SCALE)
        # The mean of equal values carries rounding, which later steps would take for signal.
        self._keep(mean=np.where(constant, rows[0], mean), scale=np.where(constant, 1, scale))

    def _transform(self, rows: Floats) -> Floats:
        scaled = rows - self.mean_
        scaled /= self.scale_
        # Bounded, so that no later step can overflow on a wild value.
        return scaled.clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS, out=scaled)


class Ranking(Transformer):
    """Keeps the `columns_` with the best `scores_`, best first."""

    _stored: ClassVar = {"columns": Stored("kept", np.int64, low=0)}
    columns_: Codes

    def _keep_best(self, scores: Floats, count: int) -> None:
        self.scores_ = scores
        self._keep(columns=np.argsort(-scores, kind="stable")[:count])

    def _transform(self, rows: Floats) -> Floats:
        return rows.take(self.columns_, axis=1)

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
    alpha: Annotated[float, Meta(gt=0, le=1)] = 0.05

    def _fit(self, rows: Floats, codes: Codes) -> None:
        from scipy.special import fdtrc

        counts, mean = np.bincount(codes), rows.mean(axis=0)
        between, within = np.zeros((2, rows.shape[1]))
        for code, count in enumerate(counts):
            members = rows[codes == code]
            between += count * (members.mean(axis=0) - mean) ** 2
            within += count * members.var(axis=0)
        freedom = len(counts) - 1, max(len(rows) - len(counts), 1)
        # A feature that is constant within each class separates them perfectly, unless it is flat.
        ratio = between / np.maximum(within, 1e-30 * between + np.finfo(float).tiny)
        scores = np.where(np.ptp(rows, axis=0) > 0, ratio * freedom[1] / freedom[0], 0)
        significant = int(np.count_nonzero(fdtrc(*freedom, scores) <= self.alpha))
        self._keep_best(scores, max(1, min(self.k, significant)))


@with_settings
class ReliefF(Ranking):
    """The `k` features that best part each row from its nearest rows of other classes.

    A feature's score is its mean difference to those misses less that to the nearest hits, in
    units of its range. Nearness is the sum of those differences (Kononenko's ReliefF).
    """

    k: Count = 15
    n_neighbors: Count = 3
    max_rows: RowLimit = 2000
    random_state: Seed = 0

    def _fit(self, rows: Floats, codes: Codes) -> None:
        from scipy.spatial.distance import cdist

        rows, codes = limit_rows(rows, codes, self.max_rows, self.random_state)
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
    """The leading principal components, each scaled to unit variance if `whiten`."""

    n_components: Count = 50
    whiten: bool = True

    _supervised = False
    _stored: ClassVar = {"mean": Stored("features"), "components": Stored("kept features")}
    mean_: ClassVar[Floats]
    components_: ClassVar[Floats]

    def _fit(self, rows: Floats, codes: Codes) -> None:
        from sklearn import decomposition

        solver = "covariance_eigh" if len(rows) >= rows.shape[1] else "full"
        model = decomposition.PCA(min(self.n_components, *rows.shape), svd_solver=solver)
        with np.errstate(invalid="ignore"):  # flat input has no variance to share out
            model.fit(rows - (mean := rows.mean(axis=0)))
        spread = np.sqrt(model.explained_variance_)
        # Past the data's rank a component is rounding noise, which whitening would blow up.
        kept = max(1, np.count_nonzero(spread > 1e-6 * spread[0]))
        components = model.components_[:kept]
        if self.whiten and spread[0] > 0:
            components = components / spread[:kept, None]
        self._keep(mean=mean, components=components)

    def _transform(self, rows: Floats) -> Floats:
        return (rows - self.mean_) @ self.components_.T

    def _pull_back(self, weights: Floats) -> Floats:
        return weights @ self.components_
