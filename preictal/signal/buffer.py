"""A sliding buffer whose slices need no copy."""

import numpy as np
from numpy.typing import NDArray


class SlidingBuffer:
    """The end of a growing (channels, columns) array. Slices are read-only and stay valid."""

    def __init__(self, past: NDArray, position: int) -> None:
        """`past` holds the columns before `position`. `keep` is as many, and may be lowered."""
        self._data = past
        self.keep = self._filled = past.shape[1]
        self.position = position

    def append(self, columns: NDArray) -> None:
        """Afterwards the new columns and the `keep` before them can be sliced."""
        if not (count := columns.shape[1]):
            return
        # Little room to spare, as a ward holds a buffer for each bed and copying is cheap.
        size = self.keep + count + self.keep // 8
        if not self._filled + count <= self._data.shape[1] <= 2 * size:
            kept = self._data[:, self._filled - self.keep : self._filled]
            self._data = np.empty((len(kept), size), kept.dtype)
            self._data[:, : self.keep], self._filled = kept, self.keep
        self._data[:, self._filled : self._filled + count] = columns
        self._filled += count
        self.position += count

    def before(self, end: int, count: int) -> NDArray:
        stop = self._filled - (self.position - end)
        view = self._data[:, stop - count : stop]
        view.flags.writeable = False
        return view
