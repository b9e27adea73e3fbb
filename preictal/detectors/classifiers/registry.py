"""The names by which a voter or a configuration asks for a step."""

from collections.abc import Mapping

from preictal.detectors.classifiers.anfis.classifier import ANFIS
from preictal.detectors.classifiers.base import Classifier, Transformer
from preictal.detectors.classifiers.gaussian import QDA, NaiveBayes
from preictal.detectors.classifiers.kernel import CubicSVM, QuadraticSVM, RbfSVM
from preictal.detectors.classifiers.linear import LDA, LinearSVM, Logistic
from preictal.detectors.classifiers.neighbours import KNN, KMeansLabeller
from preictal.detectors.classifiers.neural.networks import CNN, LSTM
from preictal.detectors.classifiers.transformers import PCA, ReliefF, TTest
from preictal.detectors.classifiers.tree import Tree

DEFAULT_CLASSIFIER = "linear-svm"

SELECTORS: Mapping[str, type[Transformer]] = {"relieff": ReliefF, "ttest": TTest, "pca": PCA}

CLASSIFIERS: dict[str, type[Classifier]] = {
    "linear-svm": LinearSVM,
    "logistic": Logistic,
    "naive-bayes": NaiveBayes,
    "lda": LDA,
    "qda": QDA,
    "knn": KNN,
    "tree": Tree,
    "rbf-svm": RbfSVM,
    "quadratic-svm": QuadraticSVM,
    "cubic-svm": CubicSVM,
    "kmeans": KMeansLabeller,
    "anfis": ANFIS,
    "cnn": CNN,
    "lstm": LSTM,
}
