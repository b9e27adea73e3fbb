"""A stream's last few minutes of energies, and their stored form.

They are too large to be stored with every window. So they are stored in a ring of named parts, of
which only the newest changes.
"""

from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from preictal.arrays import Singles
from preictal.detectors.ictal.energy import N_BANDS, Energies, Seconds
from preictal.detectors.ictal.features import (
    BASELINE_STEP_S,
    HISTORY_S,
    N_FEATURES,
    Baseline,
    channel_features,
    pool,
)

_PART_S = BASELINE_STEP_S
_PARTS = HISTORY_S // _PART_S + 1


class Extent(Struct, frozen=True):
    """Which seconds are kept. They are counted from the last fresh start."""

    channels: tuple[str, ...] = ()
    first: int = 0
    stop: int = 0
    end_s: float = 0.0


class RecentEnergies:
    """A gap stands in them as missing seconds."""

    def __init__(self, extent: Extent = Extent(), parts: Mapping[str, bytes] = {}) -> None:  # noqa: B008
        """`parts` is all that `take_changes` has given, the later over the earlier."""
        self.extent, self._taken = extent, extent.stop
        self._baselines: dict[int, Baseline] = {}
        shape = (extent.stop - extent.first, len(extent.channels), N_BANDS)
        self._energies: Energies = np.full(shape, np.nan, np.float16)
        for name, part in self._parts(extent.first).items():
            if len(parts.get(name, b"")) == part.nbytes:  # One that a full disk lost is a gap.
                part[:] = np.frombuffer(parts[name], "<f2").reshape(part.shape)

    def features(self, seconds: Seconds) -> Singles:
        """Take in new seconds, and give their (seconds, features)."""
        new, first = seconds.energies, self.extent.first
        if not len(new):
            return np.zeros((0, N_FEATURES), np.float32)
        missing = max(0, round(seconds.end_s - len(new) - self.extent.end_s))
        if seconds.channels != self.extent.channels or missing >= HISTORY_S:
            self._energies, missing, first, self._taken = new[:0], 0, 0, 0
            self._baselines = {}
        gap = np.full((missing, *new.shape[1:]), np.nan, np.float16)
        joined = np.concatenate([self._energies, gap, new])
        dropped = max(0, len(joined) - HISTORY_S) // _PART_S * _PART_S
        self._energies = joined[dropped:]
        self.extent = Extent(seconds.channels, first + dropped, first + len(joined), seconds.end_s)
        features = channel_features(joined, len(joined) - len(new), self._baselines)
        newest = max(self._baselines)
        self._baselines = {newest - dropped: self._baselines[newest]}
        return pool(features)

    def take_changes(self) -> dict[str, bytes]:
        since, self._taken = max(self._taken, self.extent.first), self.extent.stop
        return {name: part.astype("<f2").tobytes() for name, part in self._parts(since).items()}

    def _parts(self, since: int) -> dict[str, Energies]:
        first, stop = self.extent.first, self.extent.stop
        return {
            f"energies {start // _PART_S % _PARTS}": self._energies[start - first :][:_PART_S]
            for start in range(since - since % _PART_S, stop, _PART_S)
        }
