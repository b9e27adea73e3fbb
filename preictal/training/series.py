"""From the votes on many windows to alarms, by the policy that the monitor runs."""

from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats, Indices, Mask
from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.detectors.policy import TrailingShare, Trigger

THRESHOLDS = tuple(step / 20 for step in range(1, 21))


@dataclass(frozen=True, eq=False)
class Alarms:
    """An alarm and those that continue it are one warning."""

    times_s: Floats
    continues: Mask

    @property
    def warning_of(self) -> Indices:
        """For each alarm, the number of its warning."""
        return np.cumsum(~self.continues) - 1

    @property
    def first_s(self) -> Floats:
        """By warning, the time of its first alarm."""
        return self.times_s[~self.continues]

    @property
    def last_s(self) -> Floats:
        return self.times_s[np.roll(~self.continues, -1)]


@dataclass(frozen=True, eq=False)
class ShareSeries:
    """The trailing share at each window that cast a vote. NaN while there are too few votes."""

    times_s: Floats
    shares: Floats
    hop_s: float

    @classmethod
    def of(cls, times_s: Floats, votes: Mask, alarm: AlarmSettings, hop_s: float) -> "ShareSeries":
        trailing = TrailingShare(alarm.vote_window_min * 60, hop_s)
        shares = np.array([*map(trailing.push, times_s.tolist(), votes.tolist())], float)
        return cls(times_s, shares, hop_s)

    def alarms(self, threshold: float | Floats, timing: TimingSettings) -> Alarms:
        """`threshold` is one value, or one for each window."""
        known = ~np.isnan(self.shares)
        thresholds = np.broadcast_to(threshold, known.shape)
        steps = np.column_stack([self.times_s, self.shares, thresholds])[known]
        over = steps[:, 1] >= steps[:, 2]
        trigger, times_s, continues = Trigger(timing.warning_s, self.hop_s), [], []
        # A second share under the threshold tells the trigger nothing new.
        for step in steps[over | np.roll(over, 1)].tolist():
            fires, carries_on = trigger.step(*step)
            if fires:
                times_s.append(step[0])
                continues.append(carries_on)
        return Alarms(np.array(times_s, float), np.array(continues, bool))
