"""Complexity features, ReliefF and ANFIS (Balasubramanian et al. 2022)."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from preictal.arrays import Indices
from preictal.features.base import Rows
from preictal.features.registry import make_cleaning
from preictal.recordings.datasets.cohort_files import Clip
from preictal.signal.channels import canonical
from preictal.studies.method import Comparison, Method, band_pass, cut
from preictal.studies.splits import Split, folds, hold_out

REGIONS = (
    ("FP1", "F7", "F3"),
    ("FP2", "F4", "F8"),
    ("T7", "C3", "P7", "P3", "O1"),
    ("C4", "T8", "P4", "P8", "O2"),
    ("FZ", "CZ", "PZ"),
)
_STEPS = ("relieff", "anfis")
_SEARCHES = {"grey wolf alone": "wolf", "bat alone": "bat", "plain ANFIS": "none"}


class Balasubramanian(Method):
    paper = "Balasubramanian et al. 2022"
    published = "99.51% with 60/40 and 97.8% with 10 folds, on Moscow"
    protocol = "Segments of 5 s from all the recordings are mixed, and 40% are held out."
    seeds = 3
    rivals_every_seed = False
    chains: ClassVar = {"ANFIS, hybrid search": _STEPS, "linear SVM on all the features": ()}

    def extract(self) -> None:
        complexity = self.feature_set("complexity")
        wica = make_cleaning("wica", self.feature_settings.get("wica", {}))
        length = self.samples(complexity.segment_s)
        regions = scalp_regions(self.cohort.members[0].clip.channels)

        def rows(clip: Clip) -> Rows:
            signal = wica.clean(band_pass(clip, 0.1, 50, order=2), clip.rate_hz)
            by_channel = complexity.segment_rows(cut(signal, length))
            return np.hstack([by_channel[:, region].mean(axis=1) for region in regions])

        self.table = self.tabulate(rows)

    def paper_protocol(self, y: Indices, seed: int, rivals: bool) -> Comparison:
        X, labels = self.table.X, y[self.table.owners]
        split: list[Split] = [hold_out(labels, 0.4, seed)]
        results = self.compare(X, labels, split, seed, rivals)
        if rivals:
            for name, search in _SEARCHES.items():
                settings = {"anfis": {"search": search}}
                results[name] = self.test(_STEPS, X, labels, split, seed, settings)
            ten = folds(labels, None, seed, 10)
            results["hybrid search, 10 folds"] = self.test(_STEPS, X, labels, ten, seed)
        return results


def scalp_regions(channels: Sequence[str]) -> list[list[int]]:
    """The channels of each region, a pair going by its first electrode.

    Where most names are not those of the paper's electrodes, each channel is a region.
    """
    electrodes = [canonical(channel).split("-")[0] for channel in channels]
    regions = [[i for i, name in enumerate(electrodes) if name in region] for region in REGIONS]
    if 2 * sum(map(len, regions)) < len(channels):
        return [[index] for index in range(len(channels))]
    return [region for region in regions if region]
