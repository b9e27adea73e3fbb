"""Whole-segment scattering, a linear SVM and a majority vote (Susu et al. 2020)."""

import numpy as np

from preictal.arrays import Indices
from preictal.studies.method import Comparison, FeatureTable, Method, joined
from preictal.studies.splits import FOLDS, folds, hold_out

_TEST_SHARE = 0.3
_PAIRS = 10
"""As many as the paper draws from the AES clips."""


class Susu(Method):
    paper = "Susu et al. 2020"
    published = "91.33% held out, 93.15% by row and 97.57% by vote, on 17 CHB-MIT cases"
    seeds = 3
    channels_side_by_side = False

    def extract(self) -> None:
        scattering, length = self.feature_set("segment-scattering"), self.cohort.shortest
        if any(member.clip.signal.shape[1] > length for member in self.cohort.members):
            length_s = length / self.cohort.rate_hz
            self.notes.append(f"Only each recording's first {length_s:.4g} s are used.")
        frames = self.each(lambda clip: scattering.frames(clip.signal[:, :length], clip.rate_hz))
        self.table = FeatureTable.of([part.reshape(-1, part.shape[2]) for part in frames])
        self._signals = np.arange(len(self.table.X)) // frames[0].shape[1]
        self._in_pairs = min(map(len, frames)) * (1 - _TEST_SHARE) >= FOLDS - 0.5
        self.protocol = (
            "One recording of each class at a time, with 30% of their channels held out. "
            "Recognising the recording is enough to succeed."
            if self._in_pairs
            else "Too few channels to split a pair of recordings as the paper does, so 30% of "
            "all the recordings' channels are held out."
        )

    def paper_protocol(self, y: Indices, seed: int, rivals: bool) -> Comparison:
        return joined(
            self._one_set(np.flatnonzero(np.isin(self.table.owners, members)), y, seed, rivals)
            for members in self._sets(y, seed)
        )

    def _sets(self, y: Indices, seed: int) -> list[Indices]:
        everyone = np.arange(len(y))
        if not self._in_pairs:
            return [everyone]
        if self.cohort.paired:
            return list(everyone.reshape(-1, 2))
        # The paper pairs within a patient. That is possible where a patient has every class.
        people = np.array([member.person or "" for member in self.cohort.members])
        pools = [everyone[people == person] for person in np.unique(people)]
        pools = [pool for pool in pools if set(y[pool]) == set(y)] or [everyone]
        random, sets = np.random.default_rng(seed), []
        for pool in pools:
            drawn = [random.permutation(pool[y[pool] == label])[:_PAIRS] for label in np.unique(y)]
            sets += [np.array(members) for members in zip(*drawn, strict=False)]
        return sets

    def _one_set(self, rows: Indices, y: Indices, seed: int, rivals: bool) -> Comparison:
        X, labels, signals = self.table.X[rows], y[self.table.owners[rows]], self._signals[rows]
        names, first = np.unique(signals, return_index=True)
        train, test = (
            np.flatnonzero(np.isin(signals, names[side]))
            for side in hold_out(labels[first], _TEST_SHARE, seed)
        )
        held_out = self.test((), X, labels, [(train, test)], seed)
        results = {"linear SVM, held out, by vote": held_out.voted(signals[test])}
        if rivals:
            splits = folds(labels[train], None, seed)
            by_row = self.test((), X[train], labels[train], splits, seed)
            order = train[np.concatenate([tested for _, tested in splits])]
            results["5-fold over training rows, by row (OCV)"] = by_row
            results["5-fold over training rows, by vote (TCV)"] = by_row.voted(signals[order])
        return results
