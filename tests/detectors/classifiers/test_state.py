"""A stored classifier is refused or works: it never crashes, hangs or gives NaN later."""

import copy
import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays as array_of

from preictal.detectors.classifiers import make_classifier, restore_classifier
from preictal.errors import InputError
from tests.support.maths.classifiers import QUICK, STEPS, blobs, require_step, saved_and_loaded

X, Y = blobs((20, 15, 15))
WILD_ROWS = np.vstack([X[:5], 0 * X[:1], np.sign(X[:5]) * 3e38])


@cache
def fitted(*steps):
    require_step(steps[-1])
    return make_classifier(steps, QUICK).fit(X, Y)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*STEPS, ""]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(STEPS), inner),
    max_leaves=4,
)
NUMBERS = [np.nan, np.inf, -np.inf, 0, -1, 1, 2, 7, 1e-300, 1e4, 1e15, -1e15, 1e30, 1e300]


def damage_array(draw, array):
    how = draw(st.sampled_from(["value", "fill", "cut", "grow", "flatten", "type"]))
    if how in ("value", "fill"):
        array = array.copy()
        where = draw(st.integers(0, array.size - 1)) if how == "value" else slice(None)
        with np.errstate(all="ignore"):
            array.flat[where] = np.array(draw(st.sampled_from(NUMBERS)), float).astype(array.dtype)
        return array
    if how == "type":
        with np.errstate(all="ignore"):
            return array.astype(draw(st.sampled_from(["f2", ">f8", "i1", "u8", "?", "c16", "U3"])))
    if how == "flatten" or array.ndim == 0:
        return array.ravel()
    axis = draw(st.integers(0, array.ndim - 1))
    return np.delete(array, 0, axis) if how == "cut" else array.repeat(2, axis)


def damage_description(draw, node):
    key = draw(st.sampled_from(sorted(node) if isinstance(node, dict) else range(len(node))))
    if isinstance(node[key], dict | list) and node[key] and draw(st.booleans()):
        damage_description(draw, node[key])
    elif draw(st.booleans()):
        node[key] = draw(JSON)
    else:
        del node[key]


@pytest.mark.parametrize("name", STEPS)
@settings(max_examples=40)
@given(data=st.data())
def test_damage_is_refused_or_harmless(name, data):
    description, arrays = fitted(name).state()
    if data.draw(st.integers(0, 3)) == 3:
        damage_description(data.draw, description)
    else:
        for key in data.draw(
            st.lists(st.sampled_from(sorted(arrays)), min_size=1, max_size=2, unique=True)
        ):
            arrays[key] = damage_array(data.draw, arrays[key])
    try:
        chain = restore_classifier(description, arrays)
    except InputError as error:
        assert "stored classifier" in str(error)
    else:
        # Two arrays cut alike can make a sound chain of another width, which a model refuses.
        rows = WILD_ROWS[:, np.arange(chain.n_features_in_) % WILD_ROWS.shape[1]]
        assert np.isfinite(chain.decision_function(rows)).all()
        assert set(chain.predict(rows)) <= set(chain.classes_)


@pytest.mark.parametrize("name", STEPS)
def test_the_largest_values_that_are_accepted_cannot_overflow(name):
    chain = fitted(name) if name == "pca" else fitted("pca", name)
    description, arrays = chain.state()
    for step_name, step in chain.steps_.items():
        for key, stored in step._stored.items():
            if stored.dtype is not np.int64:  # a positive floor marks a divisor
                arrays[f"{step_name}.{key}"][...] = stored.low if stored.low > 0 else stored.high
    assert np.isfinite(restore_classifier(description, arrays).decision_function(WILD_ROWS)).all()


@pytest.mark.parametrize("name", STEPS)
@settings(max_examples=12)
@given(
    rows=array_of(
        np.float32,
        st.tuples(st.integers(3, 9), st.integers(1, 7)),
        elements=st.sampled_from(np.float32([0, 0.1, 0.100001, 1, -3e38, 1e-38, 1e9]).tolist()),
    )
)
def test_whatever_trains_can_be_restored(name, rows):
    require_step(name)
    chain = make_classifier([name], QUICK).fit(rows, np.arange(len(rows)) % 2)
    assert np.isfinite(saved_and_loaded(chain).decision_function(rows)).all()


@pytest.mark.parametrize(
    ("name", "key", "value", "cause"),
    [
        ("tree", "tree.left", 0, "do not form a tree"),
        ("tree", "tree.right", 10_000, "do not form a tree"),
        ("tree", "tree.feature", 8, "feature that does not exist"),
        ("ttest", "ttest.columns", 8, "does not exist"),
        ("knn", "knn.codes", 3, "do not match the classes"),
        ("kmeans", "kmeans.codes", 3, "do not match the classes"),
        ("anfis", "anfis.widths", 0, "anfis: widths has values outside"),
        ("lda", "lda.coef", np.nan, "lda: coef has values outside"),
        ("lda", "standardise.scale", 0, "scale has values outside"),
    ],
)
def test_an_impossible_value_is_named(name, key, value, cause):
    description, arrays = fitted(name).state()
    arrays[key].flat[0] = value
    with pytest.raises(InputError, match=f"damaged.*{cause}"):
        restore_classifier(description, arrays)


@pytest.mark.parametrize("name", STEPS)
def test_every_array_is_needed(name):
    description, arrays = fitted(name).state()
    for key in arrays:
        with pytest.raises(InputError, match="is missing"):
            restore_classifier(description, {k: v for k, v in arrays.items() if k != key})


def test_a_step_cannot_go_missing_from_the_description():
    description, arrays = fitted("pca", "knn").state()
    with pytest.raises(InputError, match="none of its steps uses"):
        restore_classifier({**description, "steps": ["knn"]}, arrays)


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        restore_classifier({"version": 2}, {})


def test_version_1_still_opens():
    description = {
        "version": 1,
        "steps": ["ttest", "linear-svm"],
        "settings": {"ttest": {"k": 100, "alpha": 0.05}, "linear-svm": {"C": 1.0}},
        "classes": ["calm", "preictal"],
    }
    arrays = {
        "standardise.mean": np.array([0.0, 10.0]),
        "standardise.scale": np.array([1.0, 2.0]),
        "ttest.columns": np.array([1]),
        "linear-svm.coef": np.array([[3.0]]),
        "linear-svm.intercept": np.array([-1.0]),
    }
    chain = restore_classifier(copy.deepcopy(description), arrays)
    assert chain.decision_function([[99, 14], [99, 10]]).tolist() == [5, -1]
    assert chain.predict([[99, 14], [99, 10]]).tolist() == ["preictal", "calm"]
    assert chain.state()[0] == description


PREDICT = """
import json, sys
import numpy as np
from preictal.detectors.classifiers import restore_classifier

for name, description in json.load(open("descriptions.json")).items():
    chain = restore_classifier(description, dict(np.load(f"{name}.npz")))
    np.save(f"{name}.npy", chain.decision_function(np.load("rows.npy")))
print(sorted({"sklearn", "scipy", "numba", "torch"} & set(sys.modules)))
"""


def test_another_process_predicts_the_same_with_numpy_alone(tmp_path):
    states = {name: fitted(name).state() for name in STEPS}
    (tmp_path / "descriptions.json").write_text(json.dumps({n: s[0] for n, s in states.items()}))
    np.save(tmp_path / "rows.npy", X)
    for name, (_, arrays) in states.items():
        np.savez(tmp_path / name, **arrays)
    imported = subprocess.check_output([sys.executable, "-c", PREDICT], cwd=tmp_path, text=True)
    assert imported.strip() == "[]"
    for name in STEPS:
        np.testing.assert_allclose(
            np.load(tmp_path / f"{name}.npy"), fitted(name).decision_function(X), atol=1e-5
        )
