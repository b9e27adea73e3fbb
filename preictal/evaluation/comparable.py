"""Each seizure's chance of being warned of by luck, from the moments that are comparable to it.

Seizures keep hours, and so does EEG. A model that warns through every night hits every seizure
of someone who seizes in sleep, and so does one that warns whenever the last seizure is long enough
ago. Neither knows anything, so a seizure is compared only with moments that are like it in both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats, Indices, Mask
from preictal.config.prediction import TimingSettings
from preictal.extraction.labels import inside, least_preictal_s
from preictal.extraction.timeline import Recorded
from preictal.recordings.recording import Seizure

DAY_S = 86_400
NEAR_S = 3600
"""Two times of day are alike if they are this close."""
_MOMENTS_PER_OCCURRENCE = 30
_OWN_WEIGHT = 0.5
"""Of the seizure's own day. At 0, a few other days are trusted too far; at 1, they show nothing."""


@dataclass(frozen=True, eq=False)
class ComparableMoments:
    moments_s: Floats
    """Every moment at which a lead seizure could have been scored."""
    groups: list[list[tuple[Indices, Floats]]]
    """By seizure, each way of being like it: the moments that are, and their weights."""
    time_of_day_ruled_out: bool

    @classmethod
    def of(
        cls,
        tested: Recorded,
        seizures: Sequence[Seizure],
        scored: Sequence[Seizure],
        timing: TimingSettings,
    ) -> "ComparableMoments":
        if not scored:
            return cls(np.empty(0), [], False)
        step_s = timing.occurrence_min * 60 / _MOMENTS_PER_OCCURRENCE
        grid_s = np.arange(tested.spans[0][0] + step_s / 2, tested.spans[-1][1], step_s)
        seen_s = tested.position(grid_s - timing.horizon_s) - tested.position(
            grid_s - timing.warning_s
        )
        possible = (seen_s >= least_preictal_s(timing)) & (
            _since_last_s(grid_s, seizures) >= timing.lead_gap_min * 60
        )
        possible &= inside(grid_s, tested.spans)
        onsets_s = np.array([seizure.onset_s for seizure in scored])
        moments_s = np.union1d(grid_s[possible], onsets_s)
        since_s, groups, compared = _since_last_s(moments_s, seizures), [], 0
        for onset_s, waited_s in zip(onsets_s, _since_last_s(onsets_s, seizures), strict=True):
            own_day = np.abs(moments_s - onset_s) < DAY_S / 2
            same_time = clock_distance_s(moments_s, onset_s) <= NEAR_S
            compared += bool((same_time & ~own_day).sum() * step_s >= NEAR_S / 2)
            same_wait = np.abs(since_s - waited_s) <= max(NEAR_S, waited_s / 4)
            own_wait = np.abs(moments_s - since_s - (onset_s - waited_s)) < 1
            ways = [_weighted(same_time, own_day), _weighted(same_wait, own_wait)]
            # An hour either side of a seizure soon after bedtime is partly spent awake.
            nearer = clock_distance_s(moments_s, onset_s) <= NEAR_S / 4
            if (nearer & ~own_day).sum() * step_s >= NEAR_S:
                ways.append(_weighted(nearer, own_day))
            groups.append(ways)
        if compared > len(scored) / 2:
            return cls(moments_s, groups, True)
        everything = np.ones(len(moments_s), bool)
        return cls(moments_s, [[_weighted(everything, everything)]] * len(scored), False)

    def chances(self, predicted: Callable[[Floats], Mask]) -> Floats:
        """`predicted` says at which moments a seizure would have counted as predicted."""
        hit = predicted(self.moments_s)
        shares = [[np.average(hit[i], weights=w) for i, w in ways] for ways in self.groups]
        return np.array([max(each) for each in shares])


def clock_distance_s(times_s: Floats, other_s: float) -> Floats:
    return np.abs((times_s - other_s + DAY_S / 2) % DAY_S - DAY_S / 2)


def _weighted(alike: Mask, own: Mask) -> tuple[Indices, Floats]:
    return np.flatnonzero(alike), np.where(own[alike], _OWN_WEIGHT, 1.0)


def _since_last_s(times_s: Floats, seizures: Sequence[Seizure]) -> Floats:
    """Since the end of the last seizure that began before each time; a year if there was none."""
    ends_s = np.maximum.accumulate([-365 * DAY_S, *(seizure.end_s for seizure in seizures)])
    return times_s - ends_s[np.searchsorted([seizure.onset_s for seizure in seizures], times_s)]
