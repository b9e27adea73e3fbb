from dataclasses import replace

import numpy as np
import pytest

from preictal.config import load_config
from preictal.detectors.classifiers.rows import thin
from preictal.detectors.detector import Detector
from preictal.detectors.history.line import DAY_MIN
from preictal.detectors.vote import (
    can_vote,
    channel_margins,
    channel_shares,
    majority,
    window_margins,
)
from preictal.detectors.voter import voter_specs
from preictal.errors import InputError
from preictal.signal.types import Quality
from tests.support.evaluation import trained


def spec(*settings):
    return voter_specs(load_config(None, ["detector.features=bandpower", *settings]))[0]


def fit(rows, y, good=None, settings=()):
    good = np.ones(rows.shape[:2], bool) if good is None else good
    chosen = spec(*settings)
    return chosen.fit(
        (chosen.feature_set, {}), ["x"], rows.astype(np.float32), rows * np.nan, good, y
    )


def says_preictal(voter, rows):
    return voter.margins(rows, rows * np.nan) > 0


@pytest.fixture(scope="module")
def sign():
    """A voter on four channels that says preictal for a positive value."""
    y = np.arange(40) % 2 == 1
    return fit(np.where(y, 1.0, -1.0)[:, None, None] * np.ones((40, 4, 1)), y)


def rows(*values):
    return np.array(values, np.float32).reshape(-1, 1)


def test_a_tie_of_channels_or_voters_is_not_preictal():
    decisions, together = majority(np.array([[0.5, 0.75, 1], [1, 0.75, 0]]))
    assert decisions.tolist() == [[False, True, True], [True, True, False]]
    assert together.tolist() == [False, True, False]


def test_bad_channels_are_left_out_of_the_vote(sign):
    good = np.array([[True, True, False, True]])
    margins = channel_margins([sign], [rows(1, -1, 1, -1)[None]], [np.float32(-1)], good)
    assert channel_shares(margins > 0, good).tolist() == [[1 / 3]]


def test_a_window_margin_is_over_a_line_just_when_most_good_channels_are():
    rng = np.random.default_rng(0)
    good = rng.random((200, 6)) < 0.7
    good[:, 0] = True
    margins = np.where(good, rng.normal(size=(2, 200, 6)), -np.inf)
    over = majority(channel_shares(margins > 0.2, good))[0]
    assert ((window_margins(margins, good) > 0.2) == over).all()


@pytest.mark.parametrize(
    ("bad", "limit", "votes"), [(5, 0.5, True), (6, 0.5, False), (3, 0.3, True), (10, 1, False)]
)
def test_a_window_votes_up_to_the_bad_share(bad, limit, votes):
    assert can_vote(np.arange(10)[None] >= bad, limit).tolist() == [votes]


def test_a_decision_names_each_voter_in_plain_values(sign):
    voters = tuple(replace(sign, name=name) for name in "abc")
    detector = Detector(
        replace(trained()[0], voters=voters, seed=np.zeros((3, DAY_MIN), np.float32))
    )
    features = [rows(1, 1, 1, -1), rows(1, 1, 1, 1), rows(1, 1, -1, -1)]
    decision = detector.step(np.float64(30), features, np.zeros(4, np.uint8))
    assert decision.channel_shares == {"a": 0.75, "b": 1, "c": 0.5}
    assert decision.voters == {"a": True, "b": True, "c": False}
    assert decision.preictal is True and type(decision.elapsed_s) is float

    blind = detector.step(35, features, np.array([0, *[Quality.FLAT] * 3], np.uint8))
    assert (blind.voters, blind.preictal, blind.share, blind.alarm) == ({}, None, None, False)


def test_each_channel_is_standardised_by_itself():
    y = np.arange(100) % 2 == 1
    features = (y[:, None] * [1, 50, 0.01] + [0, 1000, -7])[:, :, None]
    assert (says_preictal(fit(features, y), features.astype(np.float32)) == y[:, None]).all()


def test_rows_of_bad_channels_do_not_reach_training():
    y = np.arange(100) % 2 == 1
    features = np.random.default_rng(0).normal(y[:, None, None], 1, (100, 3, 1))
    good = np.ones((100, 3), bool)
    good[:30, 0] = good[:, 2] = False
    spoiled = np.where(good[:, :, None], features, 1e6)
    clean, dirty = fit(features, y, good), fit(spoiled, y, good)
    assert (clean.mean == dirty.mean).all() and (clean.scale == dirty.scale).all()
    assert (clean.classifier.linear_weights() == dirty.classifier.linear_weights()).all()


def test_a_rare_class_weighs_as_much_as_a_common_one():
    y = np.arange(4000) < 200
    voter = fit(np.random.default_rng(0).normal(y[:, None, None], 1, (4000, 1, 1)), y)
    assert says_preictal(voter, rows(0.3, 0.7)[:, None]).ravel().tolist() == [False, True]


@pytest.mark.parametrize("n_channels", [2, 8, 13, 18, 21, 23])
def test_thinning_favours_no_channel_and_no_time(n_channels):
    kept = thin(np.arange(10_000 * n_channels), 1000 * n_channels)
    assert len(kept) == 1000 * n_channels
    assert np.bincount(kept % n_channels) == pytest.approx([1000] * n_channels, rel=0.15)
    assert np.bincount(kept // (1000 * n_channels)) == pytest.approx(
        [100 * n_channels] * 10, rel=0.15
    )


def test_a_voter_is_split_between_features_and_classifier():
    parsed = spec("detector.features=lcp + ttest + knn")
    assert (parsed.name, parsed.classifier_steps) == ("lcp+ttest+knn", ("ttest", "knn"))
    assert type(parsed.feature_set).__name__ == "LCP"


@pytest.mark.parametrize(
    ("voters", "cause"),
    [
        ("scatering", "Did you mean scattering"),
        ("knn+lcp", "in that order"),
        ("knn", "in that order"),
        ("lsdl,lsdl", "twice"),
        ("[]", "detector.features"),
    ],
)
def test_a_mistaken_voter_is_refused(voters, cause):
    with pytest.raises(InputError, match=cause):
        spec(f"detector.features={voters}")
