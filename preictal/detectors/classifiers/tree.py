"""A decision tree."""

from collections.abc import Mapping

import numpy as np

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.base import Count, Probabilistic, RowLimit, Seed, Stored
from preictal.errors import InputError
from preictal.estimator import with_settings

_LEAF = -1


@with_settings
class Tree(Probabilistic):
    """CART with Gini's impurity, grown best split first."""

    max_splits: Count = 100
    """The size of the tree."""
    max_rows: RowLimit = 20_000
    """Trains on at most this many rows."""
    random_state: Seed = 0
    """Seeds whatever is random."""

    left_ = Stored("nodes", np.int64, low=_LEAF)
    right_ = Stored("nodes", np.int64, low=_LEAF)
    feature_ = Stored("nodes", np.int64, low=0)
    threshold_ = Stored("nodes")
    shares_ = Stored("nodes classes", low=0, high=1)

    def _fit(self, rows: Floats, codes: Indices) -> None:
        from sklearn.tree import DecisionTreeClassifier

        model = DecisionTreeClassifier(
            max_leaf_nodes=min(self.max_splits + 1, len(rows)),
            class_weight="balanced",
            random_state=self.random_state,
        )
        tree = model.fit(rows, codes).tree_
        totals = np.maximum(tree.value[:, 0], 0)
        self.left_ = tree.children_left
        self.right_ = tree.children_right
        self.feature_ = np.maximum(tree.feature, 0)
        self.threshold_ = tree.threshold
        self.shares_ = totals / totals.sum(axis=1, keepdims=True)

    def _scores(self, rows: Floats) -> Floats:
        values = rows.astype(np.float32)  # what the thresholds were chosen on
        node = np.zeros(len(rows), np.int64)
        while len(moving := np.flatnonzero(self.left_[node] != _LEAF)):
            at = node[moving]
            below = values[moving, self.feature_[at]] <= self.threshold_[at]
            node[moving] = np.where(below, self.left_[at], self.right_[at])
        return self.shares_[node]

    def _probabilities(self, scores: Floats) -> Floats:
        return scores

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        splits = np.flatnonzero(self.left_ != _LEAF)
        children = np.stack([self.left_[splits], self.right_[splits]])
        # Children that come after their parents rule out a cycle.
        if (children <= splits).any() or (children >= sizes["nodes"]).any():
            raise InputError("its nodes do not form a tree")
        if self.feature_.max() >= sizes["features"]:
            raise InputError("it splits on a feature that does not exist")
