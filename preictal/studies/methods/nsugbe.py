"""LSDL features, labelled by k-means and then classified (Nsugbe 2022)."""

from typing import Any, ClassVar

import numpy as np

from preictal.arrays import Indices
from preictal.features.base import FeatureSet, Rows
from preictal.features.registry import make_feature_set
from preictal.studies.method import Comparison, FeatureTable, Method
from preictal.studies.predictions import Predictions
from preictal.studies.splits import Split, hold_out

_PEOPLE = 10
_ROWS = 150
"""Of each class in the paper. Single-channel recordings need more than ten to give as many."""
_TEST_SHARE = 0.25
_WHOLE_S = 60.0


class Nsugbe(Method):
    paper = "Nsugbe 2022"
    published = (
        "98.9% against the cluster labels; the clusters match the diagnosis in 83% (LSDL), "
        "46% (raw) and 55% (scattering), on 10 + 10 Moscow subjects"
    )
    protocol = (
        "Ten recordings of each class, or enough for 150 channels, with a row per channel. "
        "k-means labels all the rows, and 25% are held out. The classifiers are scored against "
        "those cluster labels, not against the true class."
    )
    chains: ClassVar = {
        "linear SVM": (),
        "logistic regression": ("logistic",),
        "naive Bayes": ("naive-bayes",),
        "LDA": ("lda",),
        "QDA": ("qda",),
    }
    feature_defaults: ClassVar = {
        "lsdl": {"sub_window_s": _WHOLE_S},
        "segment-scattering": {"invariance_s": 1.0},
    }
    channels_side_by_side = False

    def extract(self) -> None:
        self._lsdl = self.feature_set("lsdl")
        self._scattering = self.feature_set("segment-scattering")
        self._regions: dict[str, FeatureTable] = {}
        self._frames: dict[int, Rows] = {}
        for candidate in self._lsdl.candidates():
            self._features(candidate)
        raw = make_feature_set(
            ["lsdl"], {"lsdl": {**self.feature_settings["lsdl"], "region": "all"}}
        )
        self.table = self._features(raw.set_params(rate_hz=self.cohort.rate_hz))

    def held_out(
        self, y: Indices, groups: Indices, members: Split, seed: int, rivals: bool
    ) -> Comparison:
        train, test = split = self.table.rows_of(members)
        labels = y[self.table.owners]
        X = self._best_region(train, labels)
        clusters = self._cluster(X[train], labels[train], seed).scores.argmax(axis=1)
        results = {
            "linear SVM taught by k-means": self._taught(
                (), X[train], clusters, X[test], labels[test]
            )
        }
        if rivals:
            results["linear SVM taught the true class"] = self.test((), X, labels, [split], seed)
        return {name: rows.voted(self.table.owners[test]) for name, rows in results.items()}

    def paper_protocol(self, y: Indices, seed: int, rivals: bool) -> Comparison:
        members = self._draw(y, seed)
        rows = np.flatnonzero(np.isin(self.table.owners, members))
        X, labels = self._best_region(rows, y[self.table.owners])[rows], y[self.table.owners[rows]]
        clustering = self._cluster(X, labels, seed)
        clusters = clustering.scores.argmax(axis=1)
        train, test = hold_out(labels, _TEST_SHARE, seed)
        results = {
            f"{name}, against the clusters": self._taught(
                steps, X[train], clusters[train], X[test], clusters[test]
            )
            for name, steps in list(self.chains.items())[: None if rivals else 1]
        }
        if rivals:
            scores = next(iter(results.values())).scores
            frames = FeatureTable.of([self._scattering_rows(member) for member in members])
            results |= {
                "linear SVM, against the true class": Predictions(labels[test], scores),
                "k-means on LSDL features": clustering,
                "k-means on raw features": self._cluster(self.table.X[rows], labels, seed),
                "k-means on scattering": self._cluster(frames.X, y[members][frames.owners], seed),
            }
        return results

    def _draw(self, y: Indices, seed: int) -> Indices:
        count = max(_PEOPLE, -(-_ROWS * len(y) // len(self.table.X)))
        random = np.random.default_rng(seed)
        drawn = [random.permutation(np.flatnonzero(y == label))[:count] for label in np.unique(y)]
        return np.sort(np.concatenate(drawn))

    def _features(self, region: FeatureSet) -> FeatureTable:
        if repr(region) not in self._regions:
            task = f"Extracting LSDL {region.get_params()['region']}"
            parts = self.each(lambda clip: region.segment_rows(clip.signal[None])[0], task)
            self._regions[repr(region)] = FeatureTable.of(parts)
        return self._regions[repr(region)]

    def _best_region(self, rows: Indices, labels: Indices) -> Rows:
        """All rows' features in the region that `rows` choose."""
        chosen, _ = self._lsdl.learn(lambda region: self._features(region).X[rows], labels[rows])
        return self._features(chosen).X

    def _scattering_rows(self, member: int) -> Rows:
        if member not in self._frames:
            clip = self.cohort.members[member].clip
            signal = clip.signal[:, : round(_WHOLE_S * clip.rate_hz)]
            self._frames[member] = np.concatenate(self._scattering.frames(signal, clip.rate_hz))
        return self._frames[member]

    def _cluster(self, X: Rows, labels: Indices, seed: int) -> Predictions:
        """The rows by their cluster, each cluster named after the class that it holds most of."""
        return self.predict(self.chain(["kmeans"], seed).fit(X, labels), X, labels)

    def _taught(
        self, steps: Any, X: Rows, clusters: Indices, unseen: Rows, truth: Indices
    ) -> Predictions:
        if len(set(clusters)) < 2:  # k-means found only one class, so there is nothing to learn
            return self.spread_over_classes(np.zeros((len(truth), 1)), clusters[:1], truth)
        return self.predict(self.chain(steps, 0).fit(X, clusters), unseen, truth)
