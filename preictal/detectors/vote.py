"""The majority over a window's good channels, then over its voters. A tie is not preictal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Floats, Mask, Singles
from preictal.detectors.voter import Voter
from preictal.features.base import Rows


def can_vote(good: Mask, max_bad_share: float) -> Mask:
    """Which windows of (windows, channels) have enough good channels."""
    count, total = good.sum(axis=1), good.shape[1]
    return count >= max(1, total - int(max_bad_share * total + 1e-9))


def channel_margins(
    voters: Sequence[Voter], rows: Sequence[Rows], levels: Sequence[Rows | None], good: Mask
) -> Singles:
    """(voters, windows, channels). A channel says preictal if its margin is over the voter's line.

    `rows` holds each voter's (windows, rows, features), for windows that `can_vote`. A bad channel
    gets minus infinity.
    """
    margins = np.empty((len(voters), *good.shape), np.float32)
    for index, (voter, its_rows, its_levels) in enumerate(zip(voters, rows, levels, strict=True)):
        margins[index] = voter.margins(its_rows, its_levels)  # a row for the whole head broadcasts
    margins[:, ~good] = -np.inf
    return margins


def window_margins(margins: Singles, good: Mask) -> Singles:
    """(voters, windows): the margin that more than half of the good channels reach."""
    return np.sort(margins, axis=2)[:, np.arange(len(good)), -1 - good.sum(axis=1) // 2]


def channel_shares(votes: Mask, good: Mask) -> NDArray[np.float64]:
    """(voters, windows): the share of good channels that say preictal."""
    return votes.sum(axis=2) / good.sum(axis=1)


def majority(shares: NDArray[np.float64]) -> tuple[Mask, Mask]:
    """From `channel_shares`: each voter's decision, and theirs together."""
    decisions = shares > 0.5
    return decisions, decisions.sum(axis=0) > len(decisions) / 2


def probability(calibration: tuple[float, float], share: ArrayLike) -> Floats:
    """That a seizure is due, from the trailing share of preictal votes."""
    slope, intercept = calibration
    return 0.5 + 0.5 * np.tanh((slope * np.asarray(share) + intercept) / 2)
