"""A sliding buffer whose slices need no copy."""

import numpy as np
from numpy.typing import DTypeLike, NDArray


class SlidingBuffer:
    """The end of a growing (channels, columns) array. Slices are read-only and stay valid."""

    def __init__(self, n_channels: int, keep: int, position: int, dtype: DTypeLike) -> None:
        self._keep = keep
        self._data = np.zeros((n_channels, keep), dtype)
        self._filled = keep
        self.position = position

    def append(self, columns: NDArray) -> None:
        """Afterwards the new columns and the `keep` before them can be sliced."""
        count = columns.shape[1]
        if self._filled + count > self._data.shape[1]:
            kept = self._data[:, self._filled - self._keep : self._filled]
            self._data = np.empty((len(kept), 2 * self._keep + count), kept.dtype)
            self._data[:, : self._keep], self._filled = kept, self._keep
        self._data[:, self._filled : self._filled + count] = columns
        self._filled += count
        self.position += count

    def before(self, end: int, count: int) -> NDArray:
        stop = self._filled - (self.position - end)
        view = self._data[:, stop - count : stop]
        view.flags.writeable = False
        return view
