"""The values that travel from a source to the features."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float32]
"""(channels, samples), in microvolts."""


class Quality(IntEnum):
    """A channel's state. Anything but GOOD keeps it out of the vote; larger is worse."""

    GOOD = 0
    MUSCLE = 1
    MAINS = 2
    FLAT = 3
    RAILED = 4
    NAN = 5


@dataclass(frozen=True)
class Chunk:
    """Raw samples from a segment: a stretch of signal with no gap and one set of channels."""

    data: Signal
    labels: tuple[str, ...]
    rate_hz: float
    segment_start_s: float
    """Elapsed time of the segment's first sample. A new value starts a new segment."""
    offset: int
    """How many of the segment's samples came before this chunk."""
    rail_uv: float | None = None
    """The amplifier's full scale, where known."""
    correction_s: float = 0.0
    """What to add to a time counted in samples, for a live device whose clock drifts."""

    @property
    def start_s(self) -> float:
        return self.segment_start_s + self.offset / self.rate_hz + self.correction_s

    @property
    def end_s(self) -> float:
        counted_s = (self.offset + self.data.shape[1]) / self.rate_hz
        return self.segment_start_s + counted_s + self.correction_s


@dataclass(frozen=True)
class Window:
    """Conditioned signal up to one moment."""

    data: Signal
    """The lead-in, then the window. Zero before the segment's start.

    It is of full length, unless its reader has asked for only the end.
    """
    rate_hz: float
    segment_start_s: float
    end: int
    """Samples from the segment's start to the window's end. Feature grids count from 0."""
    quality: NDArray[np.uint8]
    """One `Quality` per channel."""
    correction_s: float = 0.0
    """As in `Chunk`."""

    @property
    def elapsed_s(self) -> float:
        return self.segment_start_s + self.end / self.rate_hz + self.correction_s
