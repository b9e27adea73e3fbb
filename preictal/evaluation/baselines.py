"""The time-of-day baseline, which never looks at the EEG."""

from collections.abc import Sequence

import numpy as np

from preictal.arrays import Floats, Mask
from preictal.config.prediction import TimingSettings
from preictal.evaluation.comparable import DAY_S, NEAR_S, clock_distance_s
from preictal.extraction.labels import aftermath
from preictal.recordings.recording import Seizure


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
