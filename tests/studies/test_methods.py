from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from numpy.testing import assert_allclose

from preictal.config.root import Config
from preictal.errors import InputError
from preictal.studies.committee import committee_decisions
from preictal.studies.methods.balasubramanian import scalp_regions
from preictal.studies.run import METHODS, run_study
from preictal.studies.splits import folds, grouping
from preictal.studies.text import as_text
from tests.support.common import require
from tests.support.maths.methods import alpha_cohort, background, cohort_of, rhythm

SMALL = {"width": 8, "epochs": 6, "learning_rate": 0.02}
QUICK = Config(
    classifiers={
        "anfis": {"iterations": 2, "agents": 4, "rules": 2},
        "pca": {"n_components": 6},
        "cnn": SMALL,
        "lstm": SMALL,
    }
)


@pytest.fixture(scope="module", params=METHODS)
def method(request):
    require("din" not in request.param or find_spec("torch"), "PyTorch is not installed")
    return METHODS[request.param](alpha_cohort(), QUICK, max_rows=120)


def test_each_method_finds_a_plain_difference(method):
    study = run_study(method, seeds=1)
    assert (study.split, study.held_out[0].cases, study.chance) == ("person", 12, 0.5)
    assert study.accuracy > 0.8 and study.accuracy_paper_protocol >= 0.75
    assert "Split by person" in as_text(study)


def test_the_test_peoples_labels_reach_no_verdict(method):
    y, groups = method.cohort.labels, grouping(method.cohort)[1]
    split = folds(y, groups, 0, 2)[0]
    flipped = y.copy()
    flipped[split[1]] ^= 1
    (true,), (false,) = (method.held_out(v, groups, split, 0, False).values() for v in (y, flipped))
    assert_allclose(true.scores, false.scores)
    assert true.accuracy == pytest.approx(1 - false.accuracy)


def test_recognising_people_succeeds_only_under_the_papers_protocol():
    # Each person has a rhythm of their own, and the labels mean nothing.
    signals = [background(8, 2, i) + rhythm(5 + 2 * i, 2, 60) for i in range(24)]
    cohort = cohort_of(signals, [i % 2 for i in range(24)], [f"p{i}" for i in range(24)])
    config = Config(features={"segment-scattering": {"Q": [4, 1]}})
    study = run_study(METHODS["susu"](cohort, config), seeds=3, shuffle_labels=True)
    assert study.accuracy_paper_protocol > 0.95
    assert study.accuracy < 0.7


@pytest.mark.parametrize("name", ["bandpower", "nsugbe", "scattering-svm"])
def test_three_classes(name):
    study = run_study(METHODS[name](alpha_cohort(6, classes=3), QUICK), seeds=1)
    assert study.accuracy > 0.6 and np.sum(study.held_out[0].confusion, axis=1).tolist() == [2] * 3


@pytest.mark.parametrize("name", ["susu", "nsugbe", "anfis", "lcp", "scattering-svm", "bandpower"])
def test_flat_recordings_are_at_chance(name):
    cohort = cohort_of([np.full((1, 256), i, np.float32) for i in range(8)], [0, 1] * 4)
    assert run_study(METHODS[name](cohort, QUICK), seeds=1).accuracy <= 0.75


def test_with_one_recording_a_class_nothing_is_held_out():
    cohort = alpha_cohort(2, channels=8, seconds=2)
    study = run_study(METHODS["susu"](cohort, QUICK), seeds=1)
    assert study.accuracy is None and "none can be held out" in " ".join(study.notes)


def test_a_recording_too_short_is_named():
    cohort = alpha_cohort(4)
    short = replace(cohort.members[1], clip=replace(cohort.members[1].clip, signal=np.ones((2, 9))))
    with pytest.raises(InputError, match="r1 has 9 samples"):
        METHODS["lcp"](replace(cohort, members=(cohort.members[0], short)), QUICK)


def test_the_committee_picks_the_informative_view_and_judges_each_row_alone():
    random, y = np.random.default_rng(0), np.arange(60) % 2
    views = [random.normal(size=(60, 5)) for _ in range(4)]
    views[2] += 2 * y[:, None]

    def decide(test):
        return committee_decisions([(v[:30], v[test]) for v in views], y[:30], np.arange(30), 0)

    decisions = decide(slice(30, 60))
    assert np.mean((decisions > 0) == y[30:]) > 0.9
    assert_allclose(decide(slice(30, 31)), decisions[:1])


def test_regions_follow_old_names_and_pairs():
    assert scalp_regions(["T3", "F7-T7", "Cz", "C3", "A1"]) == [[1], [0, 3], [2]]
    assert scalp_regions(["ch1", "ch2"]) == [[0], [1]]
