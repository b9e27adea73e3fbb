"""Each step's NumPy prediction against the library's own, on rows it has not seen."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import softmax
from sklearn import (
    cluster,
    decomposition,
    discriminant_analysis,
    linear_model,
    naive_bayes,
    neighbors,
    preprocessing,
    svm,
    tree,
)

from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS, make_classifier
from tests.support.maths.classifiers import blobs


@pytest.fixture(params=[(150, 40), (90, 30, 50, 70)], ids=["2 classes", "4 classes"])
def data(request, monkeypatch):
    monkeypatch.setattr("preictal.detectors.classifiers.rows._BLOCK_VALUES", 1000)  # many blocks
    X, y = blobs(request.param, gap=1.5)
    return X, y, blobs(request.param, gap=1.5, seed=1)[0]


class BiasedQDA(discriminant_analysis.QuadraticDiscriminantAnalysis):
    """Divides by n, as scikit-learn does from 1.9 on. Earlier releases divide by n - 1."""

    def fit(self, X, y):
        super().fit(X, y)
        for code, label in enumerate(self.classes_):
            variances = np.var(X[y == label] @ self.rotations_[code], axis=0)
            self.scalings_[code] = (1 - self.reg_param) * variances + self.reg_param
        return self


def equal_priors(y):
    return np.full(y.max() + 1, 1 / (y.max() + 1))


def exact_linear_svc(C):
    return svm.LinearSVC(C=C, class_weight="balanced", tol=1e-10, max_iter=10**4, random_state=0)


def svc(**kernel):
    return svm.SVC(class_weight="balanced", break_ties=True, **kernel)


LIBRARY = {
    "logistic": lambda y: linear_model.LogisticRegression(class_weight="balanced"),
    "lda": lambda y: discriminant_analysis.LinearDiscriminantAnalysis(
        solver="lsqr", shrinkage="auto", priors=equal_priors(y)
    ),
    "rbf-svm": lambda y: svc(),
    "quadratic-svm": lambda y: svc(kernel="poly", degree=2, coef0=1),
    "cubic-svm": lambda y: svc(kernel="poly", degree=3, coef0=1),
    "naive-bayes": lambda y: naive_bayes.GaussianNB(priors=equal_priors(y)),
    "qda": lambda y: BiasedQDA(reg_param=0.01, priors=equal_priors(y)),
    "tree": lambda y: tree.DecisionTreeClassifier(
        max_leaf_nodes=101, class_weight="balanced", random_state=0
    ),
}


@pytest.mark.parametrize("name", LIBRARY)
def test_predicts_as_the_library_does(name, data):
    X, y, unseen = data
    ours, theirs = CLASSIFIERS[name]().fit(X, y), LIBRARY[name](y).fit(X, y)
    assert_array_equal(ours.predict(unseen), theirs.predict(unseen))
    if hasattr(theirs, "decision_function"):
        assert_allclose(ours.decision_function(unseen), theirs.decision_function(unseen), atol=1e-8)


def test_naive_bayes_scores_are_log_probabilities():
    X, y = blobs((50, 30, 20))
    scores = CLASSIFIERS["naive-bayes"]().fit(X, y).decision_function(X)
    assert_allclose(softmax(scores, axis=1), LIBRARY["naive-bayes"](y).fit(X, y).predict_proba(X))


@pytest.mark.parametrize("C", [0.001, 1, 100])
@pytest.mark.parametrize(("n_features", "gap"), [(8, 1), (8, 12), (300, 1)])
def test_linear_svm_finds_liblinears_optimum(C, n_features, gap):
    X, y = blobs((150, 20), n_features, gap)
    X[:, -1] = X[:, 0]
    ours, theirs = CLASSIFIERS["linear-svm"](C=C).fit(X, y), exact_linear_svc(C).fit(X, y)
    assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-4)


def test_linear_svm_sets_each_class_against_the_rest():
    X, y = blobs((90, 30, 50))
    weights = len(y) / (3 * np.bincount(y)[y])
    scores = CLASSIFIERS["linear-svm"]().fit(X, y).decision_function(X)
    for code in range(3):
        theirs = exact_linear_svc(1).set_params(class_weight=None).fit(X, y == code, weights)
        assert_allclose(scores[:, code], theirs.decision_function(X), atol=1e-4)


def test_qda_is_the_gaussian_density_also_with_fewer_rows_than_features():
    X, y = blobs((6, 9), n_features=20)
    unseen = blobs((5, 5), n_features=20, seed=1)[0]
    first, second = (
        stats.multivariate_normal(
            rows.mean(axis=0), 0.8 * np.cov(rows.T, bias=True) + 0.2 * np.eye(20)
        ).logpdf(unseen)
        for rows in (X[y == 0], X[y == 1])
    )
    ours = CLASSIFIERS["qda"](reg_param=0.2).fit(X, y)
    assert_allclose(ours.decision_function(unseen), second - first)


@pytest.mark.parametrize("k", [1, 5])
def test_knn_is_the_librarys_vote_divided_by_class_size(k, data):
    X, y, unseen = data
    votes = neighbors.KNeighborsClassifier(k).fit(X, y).predict_proba(unseen) / np.bincount(y)
    votes /= votes.sum(axis=1, keepdims=True)
    expected = votes[:, 1] - votes[:, 0] if y.max() == 1 else votes
    assert_allclose(CLASSIFIERS["knn"](n_neighbors=k).fit(X, y).decision_function(unseen), expected)


def test_kmeans_finds_the_librarys_clusters_whatever_the_labels(data):
    X, y, unseen = data
    theirs = cluster.KMeans(2, n_init=5, random_state=0).fit(X)
    unlabelled = CLASSIFIERS["kmeans"]().fit(X)
    for ours in unlabelled, CLASSIFIERS["kmeans"](n_clusters=2).fit(X, y):
        assert_array_equal(ours.labels_, theirs.labels_)
        assert_array_equal(ours.cluster(unseen), theirs.predict(unseen))
    assert_array_equal(unlabelled.predict(unseen), theirs.predict(unseen))


def test_kmeans_names_a_cluster_for_the_class_most_at_home_there():
    # The right-hand cluster has more "common" rows, but all of the "rare" ones.
    X = np.repeat([[0.0], [10.0], [10.0]], [80, 15, 5], axis=0)
    y = np.repeat(["common", "common", "rare"], [80, 15, 5])
    assert CLASSIFIERS["kmeans"]().fit(X, y).predict([[1], [9]]).tolist() == ["common", "rare"]


@pytest.mark.parametrize("whiten", [True, False])
def test_standardising_and_pca_match_the_library(whiten, data):
    X, y, unseen = (values * 7 + 3 for values in data)
    chain = make_classifier(["pca"], {"pca": {"n_components": 3, "whiten": whiten}}).fit(X, y)
    scaler = preprocessing.StandardScaler().fit(X)
    theirs = decomposition.PCA(3, whiten=whiten, svd_solver="full").fit(scaler.transform(X))
    assert_allclose(chain.classifier_input(unseen), theirs.transform(scaler.transform(unseen)))


def test_pca_keeps_no_component_past_the_rank():
    X = np.tile(blobs((20, 20), n_features=3)[0], 4)
    assert SELECTORS["pca"]().fit_transform(X).shape == (40, 3)


def test_ttest_keeps_what_scipy_finds_significant(data):
    X, y, unseen = data
    groups = [X[y == code] for code in range(y.max() + 1)]
    test = stats.ttest_ind(*groups) if len(groups) == 2 else stats.f_oneway(*groups)
    ours = SELECTORS["ttest"]().fit(X, y)
    assert_allclose(ours.scores_, test.statistic**2 if len(groups) == 2 else test.statistic)
    significant = np.argsort(test.pvalue)[: np.sum(test.pvalue <= 0.05)]
    assert 1 < len(significant) < X.shape[1]
    assert_array_equal(ours.transform(unseen), unseen[:, significant])
    for settings in {"k": 1}, {"alpha": 1e-300}:
        assert SELECTORS["ttest"](**settings).fit(X, y).columns_.tolist() == [significant[0]]


def relieff_by_the_formula(X, y, k):
    unit, classes = X / np.ptp(X, axis=0), np.unique(y)
    scores = np.zeros(X.shape[1])
    for index, (row, label) in enumerate(zip(unit, y, strict=True)):
        for other in classes:
            differences = np.abs(unit[(y == other) & (np.arange(len(y)) != index)] - row)
            if len(differences):
                nearest = differences[np.argsort(differences.sum(axis=1))[:k]].mean(axis=0)
                sign = -1 if other == label else 1 / (len(classes) - 1)
                scores += sign * nearest / (len(classes) * np.sum(y == label))
    return scores


def test_relieff_matches_its_formula(data):
    for X, y in data[:2], blobs((1, 2, 12)):
        assert_allclose(SELECTORS["relieff"]().fit(X, y).scores_, relieff_by_the_formula(X, y, 3))


def test_relieff_finds_features_that_matter_only_together():
    X = np.random.default_rng(0).uniform(-1, 1, (400, 12))
    assert set(SELECTORS["relieff"](k=2).fit(X, X[:, 3] * X[:, 7] > 0).columns_) == {3, 7}
