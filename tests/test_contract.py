"""What every entry of the tables promises: it fits, clones, survives storage and stays finite."""

import json
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone, is_classifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS, make_classifier
from preictal.errors import InputError
from preictal.features.base import WindowLayout
from preictal.features.registry import CLEANINGS, FEATURE_SETS, describe, make_feature_set, restore
from tests.support.maths.classifiers import QUICK, STEPS, blobs, require_step, saved_and_loaded

RATE_HZ = 128.0
SEGMENT_SHAPE = (4, 2048)
CAUSAL = {"asr": {"calibration": "window"}}


@pytest.fixture(scope="module")
def segments():
    """Six segments of coloured noise with a blink, of which every second has an alpha rhythm."""
    random = np.random.default_rng(0)
    noise = random.normal(size=(6, *SEGMENT_SHAPE))
    X, y = 10 * noise + noise.cumsum(axis=2), np.arange(6) % 2
    X[y == 1] += 30 * np.sin(2 * np.pi * 10 * np.arange(SEGMENT_SHAPE[1]) / RATE_HZ)
    X[:, 0, 1000:1040] += 900 * np.hanning(40)
    return X.astype(np.float32), y


@pytest.fixture(params=[*FEATURE_SETS, *CLEANINGS])
def feature_set(request):
    steps = [request.param, "bandpower"] if request.param in CLEANINGS else [request.param]
    return make_feature_set(steps, CAUSAL).set_params(rate_hz=RATE_HZ)


def test_a_feature_set_gives_the_same_rows_cloned_and_stored(feature_set, segments):
    X, y = segments
    twin = clone(feature_set)
    rows = feature_set.fit(X, y).transform(X[:2])
    assert rows.dtype == np.float32 and np.isfinite(rows).all()
    assert not np.allclose(rows[0], rows[1])

    stored = json.dumps(describe(feature_set.learned_), allow_nan=False)
    loaded = restore(json.loads(stored)).set_params(rate_hz=RATE_HZ)
    assert_array_equal(loaded.transform(X[:2]), rows)
    assert_array_equal(twin.fit(X, y).transform(X[:2]), rows)
    assert_allclose(loaded.transform(X[1:2])[0], rows[1], rtol=1e-4, atol=1e-5)

    names = loaded.extractor(WindowLayout(tuple("abcd"), RATE_HZ, SEGMENT_SHAPE[1])).names
    assert len(set(names)) * (SEGMENT_SHAPE[0] if loaded.per_channel else 1) == rows.shape[1]


def test_a_feature_set_is_finite_on_flat_input(feature_set, segments):
    flat = np.zeros((4, *SEGMENT_SHAPE), np.float32)
    flat[1], flat[2] = 187_500, -0.1
    flat[3, 1:] = segments[0][0, 1:]  # one dead channel among good ones
    assert np.isfinite(feature_set.fit(flat[:2], [0, 1]).transform(flat)).all()


def test_a_feature_set_works_in_a_pipeline(feature_set, segments):
    X, y = segments
    pipeline = make_pipeline(feature_set, make_classifier()).fit(X[:4], y[:4])
    assert_array_equal(pipeline.predict(X[4:]), y[4:])


@pytest.mark.parametrize("name", CLEANINGS)
def test_a_cleaning_is_a_transformer_of_its_own(name, segments):
    module, attribute = CLEANINGS[name].split(":")
    cleaning = clone(getattr(import_module(module), attribute)(rate_hz=RATE_HZ))
    X = segments[0][:1].copy()
    cleaned = cleaning.fit_transform(X)
    assert_array_equal(X, segments[0][:1])
    assert cleaned.shape == X.shape
    assert cleaned[0, 0, 1000:1040].max() < X[0, 0, 1000:1040].max() / 2


@pytest.fixture(params=STEPS)
def step(request):
    require_step(request.param)
    return request.param


@pytest.mark.parametrize(
    "labels",
    [[0, 1], [False, True], [-1.5, 7.0], ["preictal", "ictal", "interictal"], [40, -3, 7, 12, 0]],
    ids=str,
)
def test_a_classifier_learns_and_gives_the_same_scores_cloned_and_stored(step, labels):
    X, codes = blobs([30] * len(labels), gap=8)
    unseen, truth = blobs([10] * len(labels), gap=8, seed=1)
    X, unseen = (rows[:, : len(labels)].repeat(3, axis=1) for rows in (X, unseen))
    y, untouched = np.array(labels)[codes], X.copy()

    chain = make_classifier([step], QUICK).fit(X, y)
    scores = chain.decision_function(unseen)
    assert_array_equal(X, untouched)
    assert chain.classes_.tolist() == sorted(labels)
    assert scores.shape == ((20,) if len(labels) == 2 else (len(unseen), len(labels)))
    assert chain.score(unseen, np.array(labels)[truth]) >= 0.9
    if len(labels) == 2:
        assert_array_equal(scores > 0, chain.predict(unseen) == max(labels))

    for twin in saved_and_loaded(chain), clone(chain).fit(X, y):
        assert_array_equal(twin.decision_function(unseen), scores)
        assert_array_equal(twin.predict(unseen), chain.predict(unseen), strict=True)
    # A live window brings as many rows as it has good channels, which may be one or none.
    assert_allclose(chain.decision_function(unseen[:1]), scores[:1], atol=1e-4)
    assert chain.decision_function(unseen[:0]).shape == (0, *scores.shape[1:])


@pytest.mark.parametrize("level", [0, 0.1, -187_500])
def test_a_classifier_is_finite_on_flat_input(step, level):
    X, y = blobs((12, 8))
    flat = np.full_like(X, level)
    for training in X, flat:
        chain = saved_and_loaded(make_classifier([step], QUICK).fit(training, y))
        assert np.isfinite(chain.decision_function(np.vstack([X, flat]))).all()


def test_a_classifier_works_in_a_pipeline(step):
    X, codes = blobs((45, 45), n_features=2, gap=6)
    estimator = {**SELECTORS, **CLASSIFIERS}[step](**QUICK.get(step, {}))
    assert is_classifier(estimator) == (step in CLASSIFIERS)
    assert clone(estimator).get_params() == estimator.get_params()
    after = [LogisticRegression()] if step in SELECTORS else []
    pipeline = make_pipeline(StandardScaler(), estimator, *after)
    y = np.array(["calm", "preictal"], object)[codes]
    for scoring in None, "roc_auc":
        scores = cross_val_score(
            pipeline, X.tolist(), y, cv=2, scoring=scoring, error_score="raise"
        )
        assert scores.min() > 0.9


def test_a_classifier_checks_each_of_its_settings(step):
    kind = {**SELECTORS, **CLASSIFIERS}[step]
    for setting in kind().get_params():
        for value in -1, float("nan"), "much", None:
            with pytest.raises(InputError, match=setting):
                kind(**{setting: value}).fit(*blobs((5, 5)))
