"""preictal's own methods: a row per recording, with the channels side by side."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Indices
from preictal.features.base import Rows
from preictal.features.scattering.segment import FLOOR_UV, paths, scatter
from preictal.recordings.datasets.cohort_files import Clip
from preictal.studies.committee import committee_decisions
from preictal.studies.method import Comparison, FeatureTable, Method, cut
from preictal.studies.splits import Split, folds, hold_out

_PIECE_S = 20.0
_Q = (8, 1)


class BandPowerBaseline(Method):
    protocol = (
        "No paper. As is usual in them, segments of 20 s from all the recordings are mixed, "
        "and split into 5 folds."
    )
    classifier_defaults: ClassVar = {"linear-svm": {"C": 0.01}}

    def extract(self) -> None:
        power, length = self.feature_set("bandpower"), self.samples(_PIECE_S)
        self.table = self.tabulate(lambda clip: power.transform(clip.signal[None]))
        self._pieces = self.tabulate(lambda clip: power.transform(cut(clip.signal, length)))

    def paper_protocol(self, y: Indices, seed: int, rivals: bool) -> Comparison:
        labels = y[self._pieces.owners]
        return self.compare(self._pieces.X, labels, folds(labels, None, seed), seed, rivals)


class ScatteringSVM(Method):
    """Several views of the scattering. Inner cross-validation picks the SVMs that vote."""

    protocol = (
        "No paper. As is usual in them, segments of 20 s from all the recordings are mixed, "
        "and 20% are held out."
    )
    _NAME = "SVM committee"

    def extract(self) -> None:
        # Frames of half a second to a second, and at least four to a recording.
        self._J = max(2, int(np.log2(min(self.cohort.rate_hz, self.cohort.shortest / 4))))
        self._piece_frames = max(1, self.samples(_PIECE_S) >> self._J)
        found = paths(self._J, _Q)
        self._first_order = sum(len(path) == 1 for path in found)
        self._parents = [path[0][0] for path in found[self._first_order :]]
        wholes, pieces = zip(*self.each(self._rows), strict=True)
        self._wholes = [FeatureTable.of(view) for view in zip(*wholes, strict=True)]
        self._pieces = [FeatureTable.of(view) for view in zip(*pieces, strict=True)]
        self.table = self._wholes[0]

    def held_out(
        self, y: Indices, groups: Indices, members: Split, seed: int, rivals: bool
    ) -> Comparison:
        return self._decide(self._wholes, y, groups, members, seed)

    def paper_protocol(self, y: Indices, seed: int, rivals: bool) -> Comparison:
        labels = y[self._pieces[0].owners]
        groups = np.arange(len(labels))
        return self._decide(self._pieces, labels, groups, hold_out(labels, 0.2, seed), seed)

    def _decide(
        self, views: list[FeatureTable], y: Indices, groups: Indices, split: Split, seed: int
    ) -> Comparison:
        train, test = split
        decisions = committee_decisions(
            [(view.X[train], view.X[test]) for view in views], y[train], groups[train], seed
        )
        return {self._NAME: self.spread_over_classes(decisions, np.unique(y[train]), y[test])}

    def _rows(self, clip: Clip) -> tuple[list[Rows], list[Rows]]:
        """Each view of the whole recording, and of its pieces."""
        signal, n = clip.signal, len(clip.signal)
        # Beside the recorded level, the level against the average tells how much channels share.
        frames = scatter(np.vstack([signal, signal - signal.mean(0)]) if n > 2 else signal, self._J)
        count = frames.shape[2] // self._piece_frames
        pieces = np.stack(np.split(frames[..., : count * self._piece_frames], count, axis=2))
        references = (n, 2 * n) if n > 2 else (n,)
        whole, by_piece = (
            [view for channels in references for view in self._views(part[:, :channels])]
            for part in (frames[None], pieces)
        )
        return whole, by_piece

    def _views(self, frames: NDArray[Any]) -> Iterator[Rows]:
        """From (rows, channels, paths, frames)."""
        level = np.log(frames.mean(axis=3) + FLOOR_UV)
        first, second = level[..., : self._first_order], level[..., self._first_order :]
        logs = np.log(frames + FLOOR_UV)
        for parts in (
            [level],
            [first],
            [first - first.mean(axis=2, keepdims=True), second - first[..., self._parents]],
            [logs.mean(axis=3), logs[:, :, : self._first_order].std(axis=3)],
        ):
            yield np.concatenate(parts, axis=2).reshape(len(frames), -1)
