"""Classifiers that go by distance: to training rows, or to cluster centres."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.base import (
    Classifier,
    Count,
    Probabilistic,
    RowLimit,
    Seed,
    Stored,
)
from preictal.detectors.classifiers.rows import (
    MAX_CLASSES,
    balancing_weights,
    blocks,
    squared_distances,
)
from preictal.errors import InputError
from preictal.estimator import with_settings


@with_settings
class KNN(Probabilistic):
    """The nearest training rows vote, each with the inverse of its class's size."""

    n_neighbors: Count = 5
    """How many training rows vote."""
    max_rows: RowLimit = 5000
    """Trains on at most this many rows."""
    random_state: Seed = 0
    """Seeds whatever is random."""

    rows_ = Stored("rows features")
    codes_ = Stored("rows", np.int64, low=0)

    def _fit(self, rows: Floats, codes: Indices) -> None:
        self.rows_, self.codes_ = rows, codes

    def _scores(self, rows: Floats) -> Floats:
        k, counts = min(self.n_neighbors, len(self.rows_)), np.bincount(self.codes_)
        votes = []
        for block in blocks(rows, len(self.rows_)):
            nearest = np.argpartition(squared_distances(block, self.rows_), k - 1)[:, :k]
            found = self.codes_[nearest]
            votes.append(np.column_stack([(found == c).sum(axis=1) for c in range(len(counts))]))
        weighted = np.concatenate(votes) / counts
        return weighted / weighted.sum(axis=1, keepdims=True)

    def _probabilities(self, scores: Floats) -> Floats:
        return scores

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if set(self.codes_.tolist()) != set(range(sizes["classes"])):
            raise InputError("codes do not match the classes")


@with_settings
class KMeansLabeller(Classifier):
    """k-means, which never sees the labels. They only name each cluster afterwards.

    `labels_` holds the training rows' clusters, and `cluster` gives those of new rows. Fitted
    without labels, the clusters are the classes.
    """

    n_clusters: Annotated[int, Meta(ge=1, le=MAX_CLASSES)] | Literal["auto"] = "auto"
    """`auto` is one for each class, or two without labels. A voter needs at least two."""
    n_init: Count = 5
    """The best of this many runs is kept."""
    random_state: Seed = 0
    """Seeds whatever is random."""

    centres_ = Stored("clusters features")
    codes_ = Stored("clusters", np.int64, low=0)

    @classmethod
    def from_settings(cls, section: str, settings: Mapping[str, Any], **defaults: Any) -> Self:
        step = super().from_settings(section, settings, **defaults)
        if step.n_clusters == 1:
            raise InputError(f"{section}.n_clusters cannot be 1: every row would get one class.")
        return step

    def _encode(self, y: ArrayLike | None, n_rows: int) -> Indices:
        return np.zeros(n_rows, np.intp) if y is None else super()._encode(y, n_rows)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags

    def cluster(self, X: ArrayLike) -> Indices:
        """The index of each row's nearest centre."""
        return squared_distances(self._known_rows(X), self.centres_).argmin(axis=1)

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from sklearn.cluster import KMeans

        n_clusters = max(2, codes.max() + 1) if self.n_clusters == "auto" else self.n_clusters
        if n_clusters > len(rows):
            raise InputError(
                f"{len(rows)} rows cannot form {n_clusters} clusters. Lower n_clusters."
            )
        model = KMeans(n_clusters, n_init=self.n_init, random_state=self.random_state).fit(rows)
        self.centres_ = model.cluster_centers_
        self.labels_ = model.labels_.astype(np.intp)
        if not codes.any():  # fitted without labels
            self.classes_ = self.codes_ = np.arange(n_clusters)
            return
        shares = np.zeros((n_clusters, len(self.classes_)))
        np.add.at(shares, (self.labels_, codes), balancing_weights(codes))
        self.codes_ = shares.argmax(axis=1)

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
