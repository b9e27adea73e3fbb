"""A model applied to one stream, window by window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preictal.detectors.model.model import Model
from preictal.detectors.policy import AlarmPolicy
from preictal.detectors.vote import can_vote, channel_shares, channel_votes, majority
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


class Detector:
    def __init__(self, model: Model, state: bytes | None = None) -> None:
        self.model = model
        self._names = [voter.name for voter in model.voters]
        self._policy = AlarmPolicy(model.alarm, model.timing, model.conditions.hop_s, state)

    def step(self, elapsed_s: float, rows: Sequence[Rows], quality: NDArray[np.uint8]) -> Decision:
        """Judge one window from each voter's (rows, features) and each channel's `Quality`."""
        elapsed_s = float(elapsed_s)
        good = (np.asarray(quality) == _GOOD)[np.newaxis]
        if not can_vote(good, self.model.max_bad_share)[0]:
            return Decision(elapsed_s, {}, {}, None, *self._policy.step(elapsed_s, None))
        votes = channel_votes(self.model.voters, [each[np.newaxis] for each in rows], good)
        shares = channel_shares(votes, good)
        decisions, together = majority(shares)
        preictal = bool(together[0])
        return Decision(
            elapsed_s,
            dict(zip(self._names, decisions.ravel().tolist(), strict=True)),
            dict(zip(self._names, shares.ravel().tolist(), strict=True)),
            preictal,
            *self._policy.step(elapsed_s, preictal),
        )

    def state(self) -> bytes:
        """The trailing votes and the last alarm's time, for `Detector(model, state)`."""
        return self._policy.state()
