"""Where the line between the classes lies, by the margins that each voter gave lately."""

from collections import deque
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from preictal.arrays import Singles
from preictal.detectors.history import LAG_MIN

DAY_MIN = 1440
_UPDATE_MIN = 15
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class LineRule:
    budget: float
    """The share of the time that may go to warnings which no seizure follows."""
    preictal_share: float
    """The share of the training time that lay within a warning's length of a seizure."""

    def __call__(self, margins: Singles) -> Singles:
        """From (voters, samples), each voter's line. It is never below 0.

        A percentile lands among the preictal margins when seizures are frequent, and a distance
        from the median grows too large when sleep splits the margins in two. So this takes the
        lower one, but leaves no more above it than the budget and the seizures account for.
        """
        ordered = np.sort(margins, axis=1)

        def exceeded_by(share: float) -> Singles:
            return ordered[:, round((1 - min(share, 1)) * (ordered.shape[1] - 1))]

        median = exceeded_by(0.5)
        spread = _MAD_TO_SD * np.median(np.abs(ordered - median[:, np.newaxis]), axis=1)
        distant = median - NormalDist().inv_cdf(self.budget / 2) * spread
        # A warning outlasts the votes that raised it, so the votes get two thirds of the budget.
        highest = exceeded_by(max(self.budget * 2 / 3, self.preictal_share))
        lowest = exceeded_by(self.budget + 2 * self.preictal_share)
        return np.maximum(np.clip(distant, lowest, highest), 0).astype(np.float32)


class TrailingLine:
    """The rule, applied every quarter of an hour to the last 24 recorded hours.

    `seed` is a day of margins from training, (voters, samples). The person's own replace them.
    """

    def __init__(self, rule: LineRule, seed: Singles) -> None:
        self._rule = rule
        self.day = seed
        self.recent: deque[tuple[int, list[float]]] = deque()
        """The minute and the margins of each sample that is not yet in `day`."""
        self.lines = rule(seed)

    def add(self, minute: int, margins: Singles) -> None:
        recent, settled = self.recent, []
        if recent and minute // _UPDATE_MIN != recent[-1][0] // _UPDATE_MIN:
            while recent and recent[0][0] < minute - LAG_MIN:
                settled.append(recent.popleft()[1])
        if settled:
            self.day = np.hstack([self.day, np.array(settled, np.float32).T])[:, -DAY_MIN:]
            self.lines = self._rule(self.day)
        recent.append((minute, margins.tolist()))
