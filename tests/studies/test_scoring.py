import numpy as np
import pytest
from sklearn import metrics

from preictal.studies.predictions import Predictions, score
from preictal.studies.splits import folds, grouping, hold_out, shuffled
from tests.support.maths.methods import cohort_of

GROUPS = np.repeat(np.arange(14), 3)
LABELS = (GROUPS < 6).astype(int)


@pytest.mark.parametrize("seed", range(3))
def test_folds_test_everyone_once_and_part_no_one(seed):
    splits = folds(LABELS, GROUPS, seed)
    assert sorted(np.concatenate([test for _, test in splits])) == list(range(42))
    for train, test in splits:
        assert not set(GROUPS[train]) & set(GROUPS[test]) and set(LABELS[test]) == {0, 1}
    assert str(splits) != str(folds(LABELS, GROUPS, seed + 1))


def test_a_hold_out_takes_its_share_of_each_class():
    train, test = hold_out(LABELS, 1 / 3, 0)
    assert np.bincount(LABELS[test]).tolist() == [8, 6] and len({*train, *test}) == 42


def test_shuffling_moves_whole_people():
    y = shuffled(LABELS, GROUPS, 0)
    assert y.sum() == LABELS.sum() and (y != LABELS).any()
    assert (np.ptp(y.reshape(-1, 3), axis=1) == 0).all()
    pairs = shuffled(np.arange(40) % 2, np.arange(40) // 2, 0).reshape(-1, 2)
    assert (pairs.sum(axis=1) == 1).all() and 0 < pairs[:, 0].sum() < 20


@pytest.mark.parametrize(
    ("people", "kind", "count", "note"),
    [
        (list("ppqrss"), "person", 4, None),
        (None, "recording", 6, "There are no person ids"),
        (["p", "p", None, None, None, None], "recording", 5, "Some recordings have no person id"),
        (list("pppppp"), "recording", 6, "only one person"),
    ],
)
def test_the_split_says_what_it_keeps_together(people, kind, count, note):
    found, groups, notes = grouping(cohort_of(np.zeros((6, 1, 9)), [0, 0, 0, 1, 1, 1], people))
    assert (found, len(set(groups))) == (kind, count)
    assert note in notes[0] if note else not notes


def test_a_majority_beats_one_sure_row_and_scores_settle_a_tie():
    leads = np.array([-0.1, -0.1, 1e9, -0.1, 0.5])
    rows = Predictions(np.array([0, 0, 0, 1, 1]), np.column_stack([-leads, leads]))
    assert rows.voted(np.array([4, 4, 4, 9, 9])).scores.argmax(axis=1).tolist() == [0, 1]


@pytest.mark.parametrize("classes", [2, 3])
def test_metrics_match_scikit_learn(classes):
    random = np.random.default_rng(1)
    truth = random.integers(classes, size=90)
    scores = random.normal(size=(90, classes)) + np.eye(classes)[truth]
    called, ours = scores.argmax(axis=1), score("", [Predictions(truth, scores)])
    average = "binary" if classes == 2 else "macro"
    assert ours.confusion == metrics.confusion_matrix(truth, called).tolist()
    assert ours.sensitivity.mean == pytest.approx(
        metrics.recall_score(truth, called, average=average)
    )
    assert ours.f1.mean == pytest.approx(metrics.f1_score(truth, called, average=average))
    if classes == 2:
        assert ours.specificity.mean == pytest.approx(
            metrics.recall_score(truth, called, pos_label=0)
        )
        assert ours.auc.mean == pytest.approx(metrics.roc_auc_score(truth, scores @ [-1, 1]))


def test_the_spread_is_over_seeds():
    truth = np.array([0, 1])
    both = score("", [Predictions(truth, np.eye(2)), Predictions(truth, 1 - np.eye(2))])
    assert (both.accuracy.mean, both.accuracy.sd) == pytest.approx((0.5, 0.5**0.5))
    assert (both.accuracies, both.mcc.mean, both.confusion) == ([1, 0], 0, [[1, 1], [1, 1]])
