"""Classifiers that go by distance: to training rows, or to cluster centres."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from preictal.arrays import Floats
from preictal.detectors.classifiers.base import (
    MAX_CLASSES,
    Classifier,
    Codes,
    Count,
    RowLimit,
    Seed,
    Stored,
    balancing_weights,
    blocks,
    limit_rows,
    squared_distances,
    training_rows,
    with_settings,
    within_budget,
)
from preictal.errors import InputError


@with_settings
class KNN(Classifier):
    """The nearest training rows vote, each with the inverse of its class's size."""

    n_neighbors: Count = 5
    max_rows: RowLimit = 5000
    random_state: Seed = 0

    _stored: ClassVar = {"rows": Stored("rows features"), "codes": Stored("rows", np.int64, low=0)}
    rows_: ClassVar[Floats]
    codes_: ClassVar[Codes]

    def _fit(self, rows: Floats, codes: Codes) -> None:
        rows, codes = limit_rows(rows, codes, self.max_rows, self.random_state)
        self._keep(rows=rows, codes=codes)

    def _scores(self, rows: Floats) -> Floats:
        k, counts = min(self.n_neighbors, len(self.rows_)), np.bincount(self.codes_)
        votes = []
        for block in blocks(rows, len(self.rows_)):
            nearest = np.argpartition(squared_distances(block, self.rows_), k - 1)[:, :k]
            found = self.codes_[nearest]
            votes.append(np.column_stack([(found == c).sum(axis=1) for c in range(len(counts))]))
        weighted = np.concatenate(votes) / counts
        return weighted / weighted.sum(axis=1, keepdims=True)

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if set(self.codes_.tolist()) != set(range(sizes["classes"])):
            raise InputError("codes do not match the classes")


@with_settings
class KMeansLabeller(Classifier):
    """k-means, which never sees the labels. They only name each cluster afterwards.

    `labels_` holds the training rows' clusters, and `cluster` gives those of new rows. Fitted
    without labels, the clusters are the classes. "auto" is one cluster a class, or else two.
    """

    n_clusters: Annotated[int, Meta(ge=2, le=MAX_CLASSES)] | Literal["auto"] = "auto"
    n_init: Count = 5
    random_state: Seed = 0

    _stored: ClassVar = {
        "centres": Stored("clusters features"),
        "codes": Stored("clusters", np.int64, low=0),
    }
    centres_: ClassVar[Floats]
    codes_: ClassVar[Codes]

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        if y is not None:
            return super().fit(X, y)
        self.checked_settings()
        rows = training_rows(X)
        self._find_clusters(rows, default=2)
        self.classes_ = np.arange(len(self.centres_))
        self._keep(codes=self.classes_)
        self.n_features_in_ = rows.shape[1]
        return self

    def cluster(self, X: ArrayLike) -> Codes:
        """The index of each row's nearest centre."""
        return squared_distances(self._known_rows(X), self.centres_).argmin(axis=1)

    def _fit(self, rows: Floats, codes: Codes) -> None:
        self._find_clusters(rows, default=len(self.classes_))
        shares = np.zeros((len(self.centres_), len(self.classes_)))
        np.add.at(shares, (self.labels_, codes), balancing_weights(codes))
        self._keep(codes=shares.argmax(axis=1))

    def _find_clusters(self, rows: Floats, default: int) -> None:
        from sklearn.cluster import KMeans

        n_clusters = default if self.n_clusters == "auto" else self.n_clusters
        if n_clusters > len(rows):
            raise InputError(
                f"{len(rows)} rows cannot form {n_clusters} clusters. Lower n_clusters."
            )
        model = KMeans(n_clusters, n_init=self.n_init, random_state=self.random_state)
        with within_budget():
            model.fit(rows)
        self._keep(centres=model.cluster_centers_)
        self.labels_ = model.labels_.astype(np.intp)

    def _scores(self, rows: Floats) -> Floats:
        distances = np.sqrt(squared_distances(rows, self.centres_))
        # A class that names no cluster must lose, by a finite amount.
        nearest = np.tile(2 * distances.max(axis=1, keepdims=True) + 1, len(self.classes_))
        for distance, code in zip(distances.T, self.codes_, strict=True):
            nearest[:, code] = np.minimum(nearest[:, code], distance)
        return -nearest

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if self.codes_.max() >= sizes["classes"]:
            raise InputError("codes do not match the classes")
