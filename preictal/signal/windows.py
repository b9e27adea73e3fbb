"""Cutting a stream into sliding windows."""

import numpy as np

from preictal.signal.buffer import SlidingBuffer
from preictal.signal.conditioner import Conditioner
from preictal.signal.conditions import Conditions
from preictal.signal.filtering.resample import samples_given, samples_needed
from preictal.signal.quality import Grades, summarise
from preictal.signal.types import Chunk, Signal, Window

_RECENT_BLOCKS = 3


class WindowCutter:
    """Conditions chunks and gives each window as soon as its last sample has come.

    A segment may be entered in the middle. Its windows then equal those of an unbroken run once
    their lead-in and the filters' settling time have passed.
    """

    def __init__(self, conditions: Conditions, lead_in: int = 0) -> None:
        self.conditions = conditions
        self.span = lead_in + conditions.window_samples
        """The samples of a window with its lead-in."""
        self._blocks = max(1, round(conditions.length_s))
        self._segment_start_s: float | None = None

    def push(self, chunk: Chunk) -> list[Window]:
        if chunk.segment_start_s != self._segment_start_s:
            self._begin(chunk)
        samples, grades = self._conditioner.push(chunk.data)
        self._signal.append(samples)
        self._grades.append(grades)
        windows = []
        while (end := self.conditions.window_end(self._index)) <= self._signal.position:
            graded = samples_needed(end, self._conditioner.ratio) // self._conditioner.block
            windows.append(
                Window(
                    data=self._signal.before(end, self._signal.keep),
                    rate_hz=self.conditions.rate_hz,
                    segment_start_s=chunk.segment_start_s,
                    end=end,
                    quality=summarise(self._grades.before(graded, self._blocks)),
                    correction_s=chunk.correction_s,
                )
            )
            self._index += 1
        return windows

    def shorten(self, count: int) -> None:
        """Until the segment ends, keep and give only each window's last `count` samples."""
        self._signal.keep = min(count, self._signal.keep)

    def samples_to_window(self, chunk: Chunk) -> int:
        """How many more must follow `chunk` to give a window. 0 also if it starts a segment."""
        if chunk.segment_start_s != self._segment_start_s:
            return 0
        needed = samples_needed(self.next_end, self._conditioner.ratio)
        return max(0, needed - chunk.offset - chunk.data.shape[1])

    @property
    def position(self) -> int:
        """Conditioned samples since the segment's start."""
        return self._signal.position

    @property
    def next_end(self) -> int:
        """The `Window.end` of the next window."""
        return self.conditions.window_end(self._index)

    def recent_signal(self, count: int) -> Signal:
        return self._signal.before(self.position, min(count, self._signal.keep, self.position))

    def recent_quality(self) -> Grades:
        """Of the last few seconds, so that someone fitting electrodes sees a change at once."""
        position = self._grades.position
        return summarise(self._grades.before(position, min(position, _RECENT_BLOCKS)))

    def _begin(self, chunk: Chunk) -> None:
        conditions, n_channels = self.conditions, len(self.conditions.channels)
        self._conditioner = Conditioner(conditions, chunk)
        position = samples_given(chunk.offset, self._conditioner.ratio)
        self._signal = SlidingBuffer(np.zeros((n_channels, self.span), np.float32), position)
        self._grades = SlidingBuffer(
            np.zeros((n_channels, max(self._blocks, _RECENT_BLOCKS)), np.uint8),
            chunk.offset // self._conditioner.block,
        )
        self._index = -(-position // conditions.hop_samples)
        self._segment_start_s = chunk.segment_start_s
