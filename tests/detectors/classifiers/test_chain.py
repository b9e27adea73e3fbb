import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.model_selection import GridSearchCV

from preictal.detectors.classifiers import CLASSIFIERS, make_classifier
from preictal.detectors.classifiers.rows import thin_by_class
from preictal.errors import InputError
from tests.support.maths.classifiers import QUICK, blobs, require_step


@pytest.mark.parametrize(
    ("steps", "expected"),
    [([], ["linear-svm"]), (["pca"], ["pca", "linear-svm"]), (["ttest", "knn"], ["ttest", "knn"])],
)
def test_a_chain_standardises_first_and_ends_in_a_classifier(steps, expected):
    X, y = blobs((40, 40))
    chain = make_classifier(steps, {}).fit(X, y)
    assert list(chain.steps_) == ["standardise", *expected]
    units = 10.0 ** np.arange(-12, 12, 3)
    rescaled = make_classifier(steps, {}).fit((X + 5) * units, y)
    assert_allclose(
        rescaled.decision_function((X + 5) * units), chain.decision_function(X), atol=1e-6
    )


@pytest.mark.parametrize(
    ("steps", "settings", "message"),
    [
        (["knm"], {}, "Did you mean knn"),
        ([], {"anfs": {}}, "Did you mean anfis"),
        ([], {"knn": {"neighbours": 3}}, "classifiers.knn setting.*Did you mean n_neighbors"),
        ([], {"anfis": {"search": "wolves"}}, "classifiers.anfis.search.*Did you mean wolf"),
        ([], {"rbf-svm": {"gamma": "scaled"}}, "classifiers.rbf-svm.gamma.*Did you mean scale"),
        ([], {"linear-svm": {"C": 0}}, "classifiers.linear-svm.C cannot be 0"),
        ([], {"linear-svm": {"C": float("nan")}}, "C cannot be nan"),
        ([], {"knn": {"n_neighbors": 2.5}}, "n_neighbors cannot be 2.5. Expected int"),
        ([], {"knn": {"n_neighbors": True}}, "n_neighbors cannot be True"),
        ([], {"kmeans": {"n_clusters": 1}}, "n_clusters cannot be 1"),
        ([], {"knn": 5}, "classifiers.knn must be a table"),
        (["knn", "ttest"], {}, r"cannot chain knn\+ttest"),
        (["knn", "lda"], {}, "at most one classifier"),
        (["pca", "pca"], {}, "each selection step once"),
    ],
)
def test_a_slip_in_a_name_or_setting_is_refused_before_training(steps, settings, message):
    with pytest.raises(InputError, match=message):
        make_classifier(steps, settings)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([[0.0], [np.nan]], [0, 1], "NaN"),
        ([[0.0], [1e300]], [0, 1], "too large"),
        ([["a"], ["b"]], [0, 1], "real numbers"),
        ([[0.0], [1.0, 2.0]], [0, 1], "real numbers"),
        (sparse.eye(2), [0, 1], "sparse"),
        ([0.0, 1.0], [0, 1], r"\(rows, features\)"),
        (np.zeros((0, 3)), [], "at least 2 rows"),
        ([[0.0], [1.0]], [1, 1], "but y has 1"),
        ([[0.0], [1.0]], [0, 1, 1], "a label for each of 2 rows"),
        ([[0.0], [1.0]], None, "requires y"),
        ([[0.0], [1.0]], [0, np.nan], "NaN or infinite labels"),
        ([[0.0], [1.0]], [None, "a"], "mixes kinds"),
    ],
)
def test_bad_training_data_is_named(X, y, message):
    with pytest.raises(InputError, match=message):
        make_classifier().fit(X, y)


def test_labels_may_come_as_a_column():
    X, y = blobs((9, 9), gap=9)
    with pytest.warns(UserWarning, match="column-vector"):
        assert make_classifier().fit(X, y[:, None]).score(X, y[:, None]) == 1


def test_predicting_needs_a_fit_and_the_same_features():
    with pytest.raises(InputError, match="not fitted"):
        make_classifier().predict([[1.0]])
    with pytest.raises(InputError, match=r"1 features.*expecting 8"):
        make_classifier().fit(*blobs((9, 9))).predict([[1.0]])


def test_a_network_without_pytorch_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"pip install.*neural"):
        make_classifier(["lstm"])


@pytest.mark.parametrize("counts", [(40, 40), (30, 30, 30)])
@pytest.mark.parametrize("steps", [[], ["ttest", "lda"], ["relieff", "pca", "logistic"]])
def test_linear_weights_give_the_scores_from_the_standardised_inputs(steps, counts):
    X, y = blobs(counts)
    chain = make_classifier(steps, {"relieff": {"k": 5}, "pca": {"n_components": 3}}).fit(X, y)
    standardised = (X - X.mean(axis=0)) / X.std(axis=0)
    scores = chain.decision_function(X)
    assert_allclose(standardised @ chain.linear_weights().T, scores - scores.mean(axis=0))


def test_a_non_linear_classifier_has_no_linear_weights():
    assert make_classifier(["knn"]).fit(*blobs((9, 9))).linear_weights() is None


def test_a_grid_search_reaches_a_steps_settings():
    grid = {"knn__n_neighbors": np.array([1, 25])}
    search = GridSearchCV(make_classifier(["knn"]), grid).fit(*blobs((100, 100), gap=1))
    assert search.best_estimator_.classifier_.n_neighbors == 25


@pytest.mark.parametrize("name", [name for name in CLASSIFIERS if name != "kmeans"])
def test_a_rare_class_is_found_as_often_as_a_common_one(name):
    require_step(name)
    # At this overlap the best balanced rule finds 76% of each class; an unbalanced one, under 10%.
    X, y = blobs((2850, 150), n_features=2, gap=1)
    limit = {"max_rows": 600} if "max_rows" in CLASSIFIERS[name]().get_params() else {}
    settings = {**QUICK.get(name, {}), **limit, **({"max_splits": 5} if name == "tree" else {})}
    chain = make_classifier([name], {name: settings}).fit(X, y)
    X, y = blobs((500, 500), n_features=2, gap=1, seed=1)
    assert min(chain.score(X[y == code], y[y == code]) for code in (0, 1)) > 0.6


@pytest.mark.parametrize(
    ("counts", "expected"),
    [((900, 900), [50, 50]), ((900, 7), [93, 7]), ((10, 900, 60), [10, 45, 45]), ((9, 5), [9, 5])],
)
def test_the_row_limit_is_shared_between_the_classes(counts, expected):
    _, y = blobs(counts)
    kept = thin_by_class(y, 100)
    assert np.bincount(y[kept]).tolist() == expected
    assert_array_equal(kept, np.unique(kept))
    assert_array_equal(thin_by_class(y, 100), kept)


def test_the_row_limit_does_not_lock_on_to_one_channel():
    channel = np.tile(np.arange(18), 200)
    assert len(np.unique(channel[thin_by_class(np.repeat([0, 1], 1800), 200)])) == 18


@pytest.mark.parametrize("name", ["knn", "rbf-svm"])
def test_the_row_limit_bounds_the_model_and_follows_the_seed(name):
    X, y = blobs((3000, 1000), gap=0)
    chains = [make_classifier([name], {name: {"max_rows": 50}}, s).fit(X, y) for s in (0, 1)]
    assert max(array.size for array in chains[0].state()[1].values()) <= 50 * X.shape[1]
    assert not np.allclose(*(chain.decision_function(X) for chain in chains))
