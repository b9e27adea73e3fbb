import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.detectors.policy import AlarmPolicy
from preictal.errors import InputError


def policy(state=None, **alarm):
    return AlarmPolicy(AlarmSettings(**alarm), TimingSettings(), 5, state)


def alarms(policy, votes):
    return [at_s for at_s, vote in votes if policy.step(at_s, vote)[1]]


def steady(start_s, stop_s, vote):
    return [(at_s, vote) for at_s in range(start_s, stop_s, 5)]


def test_there_is_no_share_until_half_the_span_has_voted():
    running = policy()
    shares = [running.step(at_s, vote)[0] for at_s, vote in steady(30, 180, True)]
    assert shares == [None] * 29 + [1.0]


def test_an_alarm_comes_when_the_share_reaches_the_threshold():
    # 42 of 60 votes are exactly 70%.
    assert alarms(policy(), steady(0, 600, False) + steady(600, 900, True)) == [600 + 41 * 5]


def test_no_second_alarm_comes_while_the_warning_stands():
    assert alarms(policy(), steady(0, 5000, True)) == [145, 145 + 2100, 145 + 4200]


@pytest.mark.parametrize(
    ("votes", "continues"),
    [
        (steady(0, 2300, True), True),
        (steady(0, 2240, True) + steady(2275, 2300, True), True),  # the gap between two records
        (steady(0, 2240, True) + steady(2400, 2700, True), False),
        (steady(0, 600, True) + steady(600, 2060, False) + steady(2060, 2300, True), False),
    ],
)
def test_a_warning_is_continued_only_if_the_share_stayed_over_the_threshold(votes, continues):
    running = policy()
    steps = [running.step(*vote) for vote in votes]
    assert [carries_on for _, alarm, carries_on in steps if alarm] == [False, continues]


def test_version_1_of_the_state_carries_over():
    running = policy(
        b'{"version":1,"votes":[[20,true],[25,true]],"last_alarm_s":25}', vote_window_min=0.25
    )
    assert running.step(30, False) == (2 / 3, False, False)
    assert alarms(running, steady(35, 2200, True)) == [2125]


def test_the_vote_survives_the_gap_between_two_records():
    running = policy()
    alarms(running, steady(0, 600, False))
    assert running.step(595 + 7 + 30, True)[0] == 1 / 54


def test_one_window_after_a_long_gap_raises_nothing():
    running = policy()
    alarms(running, steady(0, 600, False))
    assert running.step(1000, True) == (None, False, False)


def test_a_window_without_a_vote_has_no_share_and_raises_nothing():
    running = policy()
    alarms(running, steady(0, 2245, True))
    assert running.step(2245, None) == (None, False, False)
    assert running.step(2250, True) == (1, True, True)


def test_a_repeated_window_counts_once():
    assert alarms(policy(), [(30, True)] * 100) == []


def test_a_span_of_one_hop_takes_each_vote_alone():
    assert policy(vote_window_min=5 / 60).step(30, True) == (1, True, False)


@given(
    st.lists(
        st.tuples(st.sampled_from([5, 5, 5, 37.3, 2100]), st.sampled_from([True, False, None]))
    ),
    st.floats(0, 1e8),
)
def test_a_restart_at_every_window_changes_nothing(steps, at_s):
    settings = {"vote_window_min": 0.25, "threshold": 0.6}
    unbroken, state = policy(**settings), None
    for delay_s, vote in steps:
        at_s += delay_s
        restarted = policy(state, **settings)
        assert restarted.step(at_s, vote) == unbroken.step(at_s, vote)
        state = restarted.state()


@pytest.mark.parametrize(("state", "cause"), [(b"{", "damaged"), (b'{"version":3}', "Upgrade")])
def test_a_state_that_cannot_be_read_is_refused(state, cause):
    with pytest.raises(InputError, match=cause):
        policy(state)


def test_the_policy_does_not_load_numpy():
    code = "import sys, preictal.detectors.policy; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("occurrence_min", "hop_s"), [(2, 1), (30, 5), (60, 20)])
def test_another_model_takes_over_the_votes_and_the_standing_warning(occurrence_min, hop_s):
    old = AlarmPolicy(AlarmSettings(), TimingSettings(), 5)
    [raised_s] = [at_s for at_s in range(5, 301, 5) if old.step(at_s, True)[1]]
    timing = TimingSettings(occurrence_min=occurrence_min)
    new = AlarmPolicy(AlarmSettings(), timing, hop_s, old.state())
    steps = {at_s: new.step(at_s, True) for at_s in range(300 + hop_s, 2400, hop_s)}
    assert all(share == 1 for share, _, _ in steps.values())
    [next_s] = [at_s for at_s, (_, alarm, continues) in steps.items() if alarm and continues]
    assert 0 <= next_s - (raised_s + 35 * 60) < hop_s
    assert sum(alarm for _, alarm, _ in steps.values()) == 1
