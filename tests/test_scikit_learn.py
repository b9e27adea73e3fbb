"""scikit-learn's own checks on every classifier and transformer, and its tools around them."""

from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS, Chain
from preictal.detectors.classifiers.transformers import Standardiser
from preictal.features import BandPower
from preictal.features.registry import CLEANINGS, FEATURE_SETS
from tests.support.maths.classifiers import NETWORKS, QUICK, blobs, require_step

# The live processes must not import scikit-learn, so no estimator can inherit from its classes.
pytestmark = pytest.mark.filterwarnings("ignore:Estimator .* does not inherit from")

CHEAP = QUICK | {name: {"width": 16, "epochs": 4, "learning_rate": 0.01} for name in NETWORKS}
ON_ROWS = {
    **{
        name: partial(kind, **CHEAP.get(name, {}))
        for name, kind in (SELECTORS | CLASSIFIERS).items()
    },
    "standardise": Standardiser,
    "chain": Chain,
    "ttest+lda": partial(Chain, ("ttest", "lda"), {"ttest": {"alpha": 1}}),
}
ANY_LENGTH = "a feature set takes segments of any length and any number of channels"
CANNOT_APPLY = {"check_n_features_in_after_fitting": ANY_LENGTH}
SMALL = {
    "scattering": {"J": 2, "Q": 1},
    "lsdl": {"levels": 1},
    "segment-scattering": {"invariance_s": 0.25, "Q": (1, 1)},
    "complexity": {"bands": ("alpha",)},
    "lcp": {"fft_samples": 16},
}


def failures(estimator, cannot_apply=None):
    results = estimator_checks.check_estimator(
        estimator, expected_failed_checks=cannot_apply, on_fail=None, on_skip=None
    )
    assert sum(result["status"] == "passed" for result in results) > 35
    return {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}


@pytest.mark.parametrize("name", ON_ROWS)
def test_an_estimator_of_rows_passes_every_check(name):
    require_step(name)
    estimator = ON_ROWS[name]()
    assert not failures(estimator)
    if hasattr(estimator, "transform"):
        estimator_checks.check_transformer_get_feature_names_out(name, estimator)
        estimator_checks.check_transformer_get_feature_names_out_pandas(name, estimator)
        estimator_checks.check_set_output_transform_pandas(name, estimator)


class Stretched:
    """scikit-learn's checks give tables of a few columns, and leave out what takes none.

    This makes a second of signal from each row, after the class's own validation of the input.
    """

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags

    def _segments(self, X):
        rows = super()._segments(X).astype(float)
        waves = np.random.default_rng(0).normal(size=(rows.shape[-1] + 1, 128))
        return (waves[0] + (rows[..., None] * waves[1:]).sum(axis=-2)).astype(np.float32)


@pytest.mark.parametrize("name", FEATURE_SETS | CLEANINGS)
def test_a_transformer_of_signals_passes_every_check_that_applies(name, monkeypatch):
    module, attribute = (FEATURE_SETS | CLEANINGS)[name].split(":")
    kind = type(attribute, (Stretched, getattr(import_module(module), attribute)), {})
    monkeypatch.setitem(globals(), attribute, kind)  # where pickle looks for it
    assert not failures(kind(rate_hz=128, **SMALL.get(name, {})), CANNOT_APPLY)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("logistic", LogisticRegression()),
        ("lda", LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")),
        ("naive-bayes", GaussianNB()),
    ],
)
def test_probabilities_are_those_of_scikit_learn(name, reference, n_classes):
    X, y = blobs([40] * n_classes, gap=1)
    ours = CLASSIFIERS[name]().fit(X, y).predict_proba(X)
    assert_allclose(ours, reference.fit(X, y).predict_proba(X), atol=1e-9)


def test_only_a_chain_that_ends_in_probabilities_offers_them():
    assert hasattr(Chain(["pca", "knn"]), "predict_proba")
    assert not any(hasattr(Chain(steps), "predict_proba") for steps in ([], ["pca"], "rbf-svm"))


def test_a_search_tunes_a_pipeline_whose_columns_keep_their_names():
    X, y = np.random.default_rng(0).normal(0, 10, (24, 2, 512)), np.arange(24) % 2
    X[y == 1, 1] += 20 * np.sin(2 * np.pi * 10 * np.arange(512) / 128)
    pipeline = make_pipeline(BandPower(rate_hz=128), SELECTORS["ttest"](), Chain(["knn"]))
    grid = {"bandpower__segment_s": [1, 2], "ttest__k": [1], "chain__knn__n_neighbors": [3, 99]}
    search = GridSearchCV(pipeline.set_output(transform="pandas"), grid, cv=2, error_score="raise")
    best = search.fit(X, y).best_estimator_
    assert search.best_score_ == 1 and search.best_params_["chain__knn__n_neighbors"] == 3
    assert best[0].get_feature_names_out(["C3", "O1"])[7] == "O1 alpha 8-13 Hz"
    table = best[:-1].transform(X)
    assert isinstance(table, pd.DataFrame) and table.columns[0].startswith("ch2 ")
