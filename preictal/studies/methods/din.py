"""Scattering frames into a CNN or an LSTM (Mohi ud Din and Jayanthi 2022)."""

from typing import ClassVar

import numpy as np

from preictal.arrays import Indices
from preictal.features.base import Rows
from preictal.features.cleaning.asr import shortfall
from preictal.features.registry import make_cleaning
from preictal.recordings.datasets.cohort_files import Clip
from preictal.studies.method import Method, band_pass, cut
from preictal.studies.splits import Split, hold_out

DEFAULT_ROWS = 3000
_SIGNAL_SAMPLES = 4096
_ALL = 10**7
_BASELINES = {
    "1-NN": ("pca", "knn"),
    "tree": ("pca", "tree"),
    "RBF SVM": ("pca", "rbf-svm"),
    "logistic regression": ("pca", "logistic"),
}


class Din(Method):
    """The paper's 50 epochs over every row take hours on a CPU, so the default is far less."""

    paper = "Mohi ud Din and Jayanthi 2022"
    protocol = "Scattering frames of all the channels and recordings are mixed, and 20% held out."
    seeds = 2
    feature_defaults: ClassVar = {"segment-scattering": {"invariance_s": 2.0}}
    classifier_defaults: ClassVar = {
        "knn": {"n_neighbors": 1, "max_rows": _ALL},
        "cnn": {"epochs": 5, "max_rows": _ALL},
        "lstm": {"epochs": 3, "max_rows": _ALL},
    }
    channels_side_by_side = False

    def extract(self) -> None:
        scattering = self.feature_set("segment-scattering")
        asr = make_cleaning("asr", self.feature_settings.get("asr", {}))
        length = self.samples(_SIGNAL_SAMPLES / self.cohort.rate_hz)
        quota = max(2, (self.max_rows or DEFAULT_ROWS) // len(self.cohort.members))
        random, available = np.random.default_rng(0), []

        def rows(clip: Clip) -> Rows:
            signal = asr.clean(band_pass(clip, 0.5, 50, order=4), clip.rate_hz)
            frames = np.concatenate(
                scattering.frames(cut(signal, length).reshape(-1, length), clip.rate_hz)
            )
            available.append(len(frames))
            return frames[np.sort(random.permutation(len(frames))[:quota])]

        self.table = self.tabulate(rows)
        shapes = (member.clip.signal.shape for member in self.cohort.members)
        if lacks := [lack for n, m in shapes if (lack := shortfall(n, m, self.cohort.rate_hz))]:
            self.notes.append(f"ASR skipped {len(lacks)} recordings: it needs {lacks[0]}.")
        network = next(iter(self.chains.values()))[-1]
        self.notes.append(
            f"Budget: {len(self.table.X):,} of {sum(available):,} rows and "
            f"{self.classifier_settings[network]['epochs']} epochs. The paper takes all rows and "
            f"50 epochs: --max-rows {max(available) * len(available)} "
            f"--set classifiers.{network}.epochs=50."
        )

    def paper_splits(self, labels: Indices, seed: int) -> list[Split]:
        return [hold_out(labels, 0.2, seed)]


class DinCNN(Din):
    published = "92% on an autism cohort"
    chains: ClassVar = {"CNN": ("pca", "cnn"), **_BASELINES}


class DinLSTM(Din):
    published = "94% on an autism cohort"
    chains: ClassVar = {"LSTM": ("pca", "lstm"), **_BASELINES}
