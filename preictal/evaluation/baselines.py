"""The baselines that never look at the EEG."""

from collections.abc import Sequence

import numpy as np

from preictal.arrays import Floats, Mask
from preictal.config.data import DataSettings
from preictal.config.prediction import TimingSettings
from preictal.evaluation.comparable import DAY_S, NEAR_S, clock_distance_s
from preictal.extraction.labels import aftermath
from preictal.forecasting.hours import HOUR_S, LEAST_SEIZURES, lay_out
from preictal.recordings.recording import Recording, Seizure


def time_of_day(
    times_s: Floats, leads: Sequence[Seizure], timing: TimingSettings
) -> tuple[Floats, Mask]:
    """A score and a vote for each window, from the clock times of the lead seizures before it.

    The vote is preictal if an alarm would make a seizure due within an hour of such a time.
    """
    due_s = times_s + (timing.horizon_s + timing.warning_s) / 2
    distance_s = np.full(len(times_s), DAY_S / 2)
    for seizure in leads:
        known = times_s > aftermath(seizure, timing)[1]
        np.minimum(
            distance_s, clock_distance_s(due_s, seizure.onset_s), out=distance_s, where=known
        )
    return -distance_s, distance_s <= NEAR_S


def diary_forecast(
    times_s: Floats, recording: Recording, data: DataSettings
) -> tuple[Floats, Mask] | None:
    """The forecast for each window's hour, made before that hour, and whether its level is high.

    None if the diary is too short to give more than the base rate when the first window comes.
    """
    if not len(times_s) or (not recording.diary and len(recording.seizures) <= LEAST_SEIZURES):
        return None
    # Testing a stored model otherwise needs neither scikit-learn nor SciPy's filters.
    from preictal.forecasting.forecast import HIGH
    from preictal.forecasting.hazard import estimate_hazard
    from preictal.forecasting.sources import patient_times

    times, start, end = patient_times(recording, data)
    hours = lay_out(times, end)
    hazard = estimate_hazard(hours)
    hour = ((start.timestamp() + times_s - hours.origin_s) // HOUR_S).astype(int)
    if hours.day[hour[0]] < hazard.first_day:
        return None
    return hazard.next_hour[hour], (hazard.next_hour >= HIGH * hazard.base_rate)[hour]
