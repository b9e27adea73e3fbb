"""Local configuration patterns, a t-test and nearest neighbours (Koh et al. 2022)."""

from typing import ClassVar

from preictal.arrays import Indices
from preictal.studies.method import Method, cut
from preictal.studies.splits import Split, folds


class Koh(Method):
    paper = "Koh et al. 2022"
    published = "97.2% with 5-NN, on the Warsaw cohort"
    protocol = "Segments of 25 s from all the recordings are mixed, and split into 10 folds."
    seeds = 3
    chains: ClassVar = {
        "5-NN": ("ttest", "knn"),
        "linear SVM": ("ttest", "linear-svm"),
        "quadratic SVM": ("ttest", "quadratic-svm"),
        "cubic SVM": ("ttest", "cubic-svm"),
        "RBF SVM": ("ttest", "rbf-svm"),
        "tree": ("ttest", "tree"),
    }

    def extract(self) -> None:
        lcp, length = self.feature_set("lcp"), self.samples(25)
        self.table = self.tabulate(lambda clip: lcp.transform(cut(clip.signal, length)))

    def paper_splits(self, labels: Indices, seed: int) -> list[Split]:
        return folds(labels, None, seed, 10)
