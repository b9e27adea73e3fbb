"""Local configuration patterns, a t-test and nearest neighbours (Koh et al. 2022)."""

from typing import ClassVar

from preictal.arrays import Indices
from preictal.studies.method import Method, Outcomes, Table, cut
from preictal.studies.splits import folds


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
        self.table = Table.of(self.each(lambda clip: lcp.transform(cut(clip.signal, length))))

    def papers_way(self, y: Indices, seed: int, rivals: bool) -> Outcomes:
        labels = y[self.table.owners]
        return self.compare(self.table.X, labels, folds(labels, None, seed, 10), seed, rivals)
