"""A model applied to one stream, window by window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Mask
from preictal.detectors.history.state import History
from preictal.detectors.model.model import Model
from preictal.detectors.policy import AlarmPolicy
from preictal.detectors.vote import (
    can_vote,
    channel_margins,
    channel_shares,
    majority,
    probability,
    window_margins,
)
from preictal.features.base import Rows
from preictal.signal.types import Quality

_GOOD = np.uint8(Quality.GOOD)


@dataclass(frozen=True, slots=True)
class Decision:
    elapsed_s: float
    voters: dict[str, bool]
    """Empty, as is `channel_shares`, when too many channels are bad."""
    channel_shares: dict[str, float]
    preictal: bool | None
    share: float | None
    """The trailing share of preictal votes. None without a vote now, or enough of them."""
    alarm: bool
    continues: bool
    """The alarm carries on a warning that has just lapsed."""
    probability: float | None = None


class Detector:
    def __init__(
        self,
        model: Model,
        state: bytes | None = None,
        history: Mapping[str, bytes] | None = None,
        history_s: float = 0.0,
    ) -> None:
        """`history_s` is the time on the history's clock at which elapsed time is 0."""
        self.model, self._history_s = model, history_s
        self._names = [voter.name for voter in model.voters]
        self._policy = AlarmPolicy(model.alarm, model.timing, model.conditions.hop_s, state)
        self._history = None
        if model.seed is not None:
            shapes = [voter.mean.shape for voter in model.voters]
            self._history = History(shapes, model.line_rule, model.seed, history or {})

    def step(self, elapsed_s: float, rows: Sequence[Rows], quality: NDArray[np.uint8]) -> Decision:
        """Judge one window from each voter's (rows, features) and each channel's `Quality`."""
        elapsed_s = float(elapsed_s)
        good = (np.asarray(quality) == _GOOD)[np.newaxis]
        if not can_vote(good, self.model.max_bad_share)[0]:
            return Decision(elapsed_s, {}, {}, None, *self._policy.step(elapsed_s, None))
        shares = channel_shares(self._channel_votes(elapsed_s, rows, good), good)
        decisions, together = majority(shares)
        preictal = bool(together[0])
        share, alarm, continues = self._policy.step(elapsed_s, preictal)
        calibration = self.model.calibration
        return Decision(
            elapsed_s,
            dict(zip(self._names, decisions.ravel().tolist(), strict=True)),
            dict(zip(self._names, shares.ravel().tolist(), strict=True)),
            preictal,
            share,
            alarm,
            continues,
            None if share is None or not calibration else float(probability(calibration, share)),
        )

    def state(self) -> bytes:
        """The trailing votes and the last alarm's time, for `Detector(model, state)`."""
        return self._policy.state()

    def take_history_changes(self) -> dict[str, bytes]:
        """The parts of the history that have changed since the last call."""
        return self._history.take_changes() if self._history else {}

    def _channel_votes(self, elapsed_s: float, rows: Sequence[Rows], good: Mask) -> Mask:
        voters, history = self.model.voters, self._history
        windows = [each[np.newaxis] for each in rows]
        if history is None:
            return channel_margins(voters, windows, [None] * len(voters), good) > 0
        minute = int((self._history_s + elapsed_s) // 60)
        if sampled := minute > history.minute:
            history.add_features(minute, rows, good[0])
        levels = [baseline.level for baseline in history.baselines]
        margins = channel_margins(voters, windows, levels, good)
        if sampled:
            history.line.add(minute, window_margins(margins, good)[:, 0])
        return margins > history.line.lines[:, np.newaxis, np.newaxis]
