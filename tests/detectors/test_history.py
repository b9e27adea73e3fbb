from dataclasses import replace

import numpy as np
import pytest

from preictal.config.prediction import AlarmSettings
from preictal.detectors.detector import Detector
from preictal.detectors.history.baseline import Baseline
from preictal.detectors.history.line import DAY_MIN, LineRule, TrailingLine
from preictal.errors import InputError
from tests.support.evaluation import trained

RULE = LineRule(budget=0.15, preictal_share=0.0)
GOOD = np.ones(2, bool)


def levels(values, good=lambda minute: GOOD):
    baseline, found = Baseline((2, 1)), []
    for minute, value in values:
        baseline.add(minute, np.full((2, 1), value, np.float32), good(minute))
        found.append(baseline.level[:, 0].tolist())
    return found


def test_an_hour_of_change_does_not_teach_the_baseline_and_lasting_drift_does():
    found = levels((minute, 9 * (minute >= 300)) for minute in range(600))
    assert np.isnan(found[14]).all()
    assert found[15] == found[360] == [0, 0] and found[440] == [9, 9]


def test_after_a_long_gap_the_old_level_serves_for_a_quarter_of_an_hour():
    found = levels([*((m, 1) for m in range(60)), *((m, 5) for m in range(900, 920))])
    assert (found[60 + 14], found[60 + 15]) == ([1, 1], [5, 5])


def test_a_bad_channel_teaches_nothing():
    found = levels(((m, m >= 100) for m in range(400)), lambda m: np.array([True, m < 100]))
    assert found[-1] == [1, 0]


def margins(*parts):
    rng = np.random.default_rng(0)
    return np.concatenate([rng.normal(at, 0.2, count) for at, count in parts])[None]


def test_the_line_is_never_below_zero():
    assert RULE(margins((-1, 1440))) == 0


def test_the_line_stays_under_the_margins_of_frequent_seizures():
    assert LineRule(0.15, 0.2)(margins((0, 1150), (2, 290))) < 1


def test_margins_that_sleep_splits_in_two_keep_to_the_budget():
    for asleep in (480, 700):
        day = margins((-1, 1440 - asleep), (1, asleep))
        assert 0.09 < (day > RULE(day)).mean() <= 0.151


def test_the_line_follows_the_last_day_but_not_the_last_40_minutes():
    line, found = TrailingLine(RULE, np.zeros((1, DAY_MIN), np.float32)), []
    for minute in range(400):
        line.add(minute, np.float32([3]))
        found.append(float(line.lines[0]))
    assert found[250] == 0 and found[-1] == 3


def test_a_restart_from_the_stored_parts_changes_nothing():
    model, rng = trained()[0], np.random.default_rng(0)
    model = replace(model, alarm=AlarmSettings(vote_window_min=0.05))
    unbroken, restarted, parts, alarms = Detector(model), Detector(model), {}, 0
    for step, at_s in enumerate(np.cumsum(rng.choice([40, 40, 40, 400], 500))):
        wander = 3 * np.sin(at_s / 1000 * np.arange(1, 6)) + rng.normal(0, 1, 5)
        rows = [(v.reference + v.scale * wander).astype(np.float32) for v in model.voters]
        quality = (rng.random(3) < 0.15).astype(np.uint8)
        decision = unbroken.step(at_s, rows, quality)
        assert restarted.step(at_s, rows, quality) == decision
        parts |= restarted.take_history_changes()
        alarms += decision.alarm
        if step % 7 == 0:
            restarted = Detector(model, restarted.state(), parts)
    assert alarms > 3 and len(parts) <= 46


def test_a_damaged_history_is_refused():
    with pytest.raises(InputError, match="history is damaged"):
        Detector(trained()[0], None, {"latest": b"\xc1"})
