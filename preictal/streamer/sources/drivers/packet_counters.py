"""Finding lost samples from a board's packet numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats


@dataclass(frozen=True)
class Numbering:
    """By packet number: its first sample's place in the cycle, and how many samples it has."""

    place: Sequence[int]
    size: Sequence[int]
    cycle: int


CYTON = Numbering(range(256), [1] * 256, 256)
DAISY = Numbering([number // 2 for number in range(256)], [1] * 256, 128)
"""Two packets make a row. If the first is lost the row repeats its number, and is half stale."""
GANGLION = Numbering([*range(0, 200, 2)] * 2, [2] * 200 + [0] * 56, 200)
"""Firmware 3 counts 0-99 or 100-199. Numbers above 200 carry impedances."""
GANGLION_2 = Numbering([0] + [*range(1, 201, 2)] * 2, [1] + [2] * 200 + [0] * 55, 201)
"""Firmware 2 sends a single sample numbered 0, then counts 1-100 or 101-200."""


class PacketCounter:
    """A loss of whole cycles cannot be seen here; arrival times reveal it."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        self._last: int | None = None
        self._rows = 0

    def missing(self, numbers: NDArray) -> Floats:
        """How many samples were lost before each row. NaN for a row that is no new sample."""
        missing = np.zeros(len(numbers))
        # A plain loop: nearly always there are one or two rows, and NumPy would cost more.
        for row, number in enumerate((numbers.astype(int) % 256).tolist()):
            if self._numbering is GANGLION and (number == 200 or (self._last, number) == (100, 0)):
                self._numbering = GANGLION_2
            place, size = self._numbering.place, self._numbering.size
            if not size[number] or (number == self._last and self._rows >= size[number]):
                missing[row] = np.nan
            elif number == self._last:
                self._rows += 1
            else:
                if self._last is not None:
                    expected = place[self._last] + size[self._last]
                    missing[row] = (place[number] - expected) % self._numbering.cycle
                self._last, self._rows = number, 1
        return missing


class MuseStamps:
    """muse-lsl stamps by packet number, and after a loss skips two packets more than were lost."""

    _PACKET, _RATE_HZ = 12, 256

    def __init__(self) -> None:
        self._last_s = np.nan

    def missing(self, stamps_s: Floats) -> Floats:
        steps = np.nan_to_num(np.diff(stamps_s, prepend=self._last_s)) * self._RATE_HZ
        self._last_s = stamps_s[-1]
        skipped = np.rint((steps - 1) / self._PACKET)
        # A skip of one or two comes from a release that counts rightly.
        return self._PACKET * np.where(skipped > 2, skipped - 2, np.maximum(skipped, 0))
