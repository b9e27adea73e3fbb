"""The forecast from the diary, scored beside the EEG model."""

from datetime import timedelta

import numpy as np
import pytest

from preictal.config.data import DataSettings
from preictal.evaluation.baselines import diary_forecast
from preictal.evaluation.report.tables import comparison
from preictal.recordings.open import open_recording
from preictal.replay.simulation.case_folder import write_patient
from tests.support.evaluation import config, evaluated, patient


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    write_patient(folder := tmp_path_factory.mktemp("diary") / "case", patient())
    return folder


def with_diary(case, days_before, hours_later=()):
    """A seizure at the recording's own time of day on each of those days."""
    start = open_recording(case).start + timedelta(minutes=10)
    onsets = [start - timedelta(days=day) for day in days_before]
    onsets += [start + timedelta(hours=hour) for hour in hours_later]
    (case / "diary.csv").write_text("\n".join(["time", *map(str, onsets)]))
    return open_recording(case)


def test_a_long_diary_is_a_baseline_with_alarms_in_its_high_hours(case):
    result = evaluated(with_diary(case, range(2, 40)), config())
    scores = result.to_json()["baselines"]["diary_forecast"]
    assert scores.n_predicted == scores.n_seizures == 3 and scores.time_in_warning > 0.8
    assert "baseline: diary forecast" in [row[0] for row in comparison(result).rows]


def test_a_short_diary_is_none(case):
    assert diary_forecast(np.array([60.0]), with_diary(case, range(2, 6)), DataSettings()) is None


def test_the_baseline_knows_nothing_of_its_own_hour_or_later(case):
    alone, followed = (
        diary_forecast(np.array([60.0]), with_diary(case, range(2, 40), later), DataSettings())[0]
        for later in ((), (0.2, 1, 5, 30))
    )
    assert alone == followed
