"""The usual level of each feature, lately."""

import numpy as np

from preictal.arrays import Mask, Singles
from preictal.detectors.history import LAG_MIN

BLOCK_MIN = 5
KEPT_BLOCKS = (LAG_MIN + 180) // BLOCK_MIN
_FEWEST_BLOCKS = 3
_NAN = np.float32(np.nan)


class Baseline:
    """The median of five-minute means, over the three hours that ended 40 minutes ago."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.level: Singles = np.full(shape, np.nan, np.float32)
        """(rows, features). NaN for a row until it has a quarter of an hour of history."""
        self.means: dict[int, Singles] = {}
        """By block. NaN for a row that was bad throughout."""
        self.block = 0
        self.total = np.zeros(shape, np.float32)
        self.count = np.zeros((shape[0], 1), np.float32)

    def add(self, minute: int, rows: Singles, good: Mask) -> None:
        """`good` is by channel. A feature set with one row for the whole head has no bad rows."""
        if minute // BLOCK_MIN != self.block:
            self._begin(minute // BLOCK_MIN)
        usable = good[:, np.newaxis] if len(rows) == len(good) else np.ones((1, 1), bool)
        np.add(self.total, rows, out=self.total, where=usable)
        self.count += usable

    def _begin(self, block: int) -> None:
        if self.count.any():
            self.means[self.block] = np.divide(self.total, np.where(self.count, self.count, _NAN))
        self.block, self.total[:], self.count[:] = block, 0, 0
        kept = sorted(number for number in self.means if block - number <= KEPT_BLOCKS)
        self.means = {number: self.means[number] for number in kept}
        if len(kept) < _FEWEST_BLOCKS:
            return
        # After a start or a long gap the oldest blocks must do, though they are recent.
        settled = max(_FEWEST_BLOCKS, sum(block - number > LAG_MIN // BLOCK_MIN for number in kept))
        ordered = np.sort([self.means[number] for number in kept[:settled]], axis=0)
        known = np.count_nonzero(~np.isnan(ordered[:, :, 0]), axis=0)  # NaN sorts last
        row = np.arange(len(known))
        median = (ordered[(known - 1) // 2, row] + ordered[known // 2, row]) / 2
        self.level = np.where(known[:, np.newaxis] >= _FEWEST_BLOCKS, median, self.level)
