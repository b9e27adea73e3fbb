"""Voting on many windows at once, by the code that the monitor runs on one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats, Indices, Mask
from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.detectors.policy import TrailingShare, Trigger
from preictal.detectors.vote import channel_votes
from preictal.detectors.voter import Voter
from preictal.extraction.store import FeatureStore

THRESHOLDS = tuple(step / 20 for step in range(1, 21))


def cast_votes(store: FeatureStore, voters: Sequence[Voter], windows: Indices) -> Mask:
    """`channel_votes` of windows that can vote, with one piece's features in memory at a time."""
    store.extract((voter.feature_set for voter in voters), windows)
    good = store.good[windows]
    votes = np.empty((len(voters), *good.shape), bool)
    for part in store.batches(windows):
        rows = [store.rows(voter.feature_set, windows[part]) for voter in voters]
        votes[:, part] = channel_votes(voters, rows, good[part])
    return votes


@dataclass(frozen=True, eq=False)
class ShareSeries:
    """The trailing share at each window that cast a vote. NaN while there are too few votes."""

    times_s: Floats
    shares: Floats

    @classmethod
    def of(cls, times_s: Floats, votes: Mask, alarm: AlarmSettings, hop_s: float) -> "ShareSeries":
        trailing = TrailingShare(alarm.vote_window_min * 60, hop_s)
        return cls(
            times_s, np.array([*map(trailing.push, times_s.tolist(), votes.tolist())], float)
        )

    def alarms_s(self, threshold: float | Floats, timing: TimingSettings) -> Floats:
        """`threshold` is one value, or one for each window."""
        trigger = Trigger(timing.warning_s)
        thresholds = np.broadcast_to(threshold, self.shares.shape)
        steps = zip(self.times_s.tolist(), self.shares.tolist(), thresholds.tolist(), strict=True)
        return np.array([step[0] for step in steps if trigger.fires(*step)], float)
