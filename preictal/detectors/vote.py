"""The majority over a window's good channels, then over its voters. A tie is not preictal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Mask
from preictal.detectors.voter import Voter
from preictal.features.base import Rows


def can_vote(good: Mask, max_bad_share: float) -> Mask:
    """Which windows of (windows, channels) have enough good channels."""
    count, total = good.sum(axis=1), good.shape[1]
    return count >= max(1, total - int(max_bad_share * total + 1e-9))


def channel_votes(voters: Sequence[Voter], rows: Sequence[Rows], good: Mask) -> Mask:
    """(voters, windows, channels): the good channels that each voter calls preictal.

    `rows` holds each voter's (windows, rows, features), for windows that `can_vote`.
    """
    votes = np.empty((len(voters), *good.shape), bool)
    for index, (voter, its_rows) in enumerate(zip(voters, rows, strict=True)):
        votes[index] = voter.says_preictal(its_rows)  # one row for the whole head is broadcast
    return votes & good


def channel_shares(votes: Mask, good: Mask) -> NDArray[np.float64]:
    """(voters, windows): the share of good channels that say preictal."""
    return votes.sum(axis=2) / good.sum(axis=1)


def majority(shares: NDArray[np.float64]) -> tuple[Mask, Mask]:
    """From `channel_shares`: each voter's decision, and theirs together."""
    decisions = shares > 0.5
    return decisions, decisions.sum(axis=0) > len(decisions) / 2
