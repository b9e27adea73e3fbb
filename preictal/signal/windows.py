"""Cutting a stream into sliding windows."""

import numpy as np

from preictal.signal.buffer import SlidingBuffer
from preictal.signal.conditioner import Conditioner
from preictal.signal.conditions import Conditions
from preictal.signal.quality import Grades, summarise
from preictal.signal.resample import samples_given, samples_needed
from preictal.signal.types import Chunk, Signal, Window

_RECENT_BLOCKS = 3


class WindowCutter:
    """Conditions chunks and gives each window as soon as its last sample has come.

    A segment may be entered in the middle. Its windows then equal those of an unbroken run once
    their lead-in and the filters' settling time have passed.
    """

    def __init__(self, conditions: Conditions, lead_in: int = 0) -> None:
        self.conditions = conditions
        self._span = lead_in + conditions.window_samples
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
                    data=self._signal.before(end, self._span),
                    rate_hz=self.conditions.rate_hz,
                    segment_start_s=chunk.segment_start_s,
                    end=end,
                    quality=summarise(self._grades.before(graded, self._blocks)),
                    correction_s=chunk.correction_s,
                )
            )
            self._index += 1
        return windows

    def completes_window(self, chunk: Chunk) -> bool:
        """Whether samples up to the end of `chunk` give a window, or start a segment."""
        if chunk.segment_start_s != self._segment_start_s:
            return True
        given = samples_given(chunk.offset + chunk.data.shape[1], self._conditioner.ratio)
        return given >= self.next_end

    @property
    def position(self) -> int:
        """Conditioned samples since the segment's start."""
        return self._signal.position

    @property
    def next_end(self) -> int:
        """The `Window.end` of the next window."""
        return self.conditions.window_end(self._index)

    def recent_signal(self, count: int) -> Signal:
        return self._signal.before(self.position, min(count, self._span, self.position))

    def recent_quality(self) -> Grades:
        """Of the last few seconds, so that someone fitting electrodes sees a change at once."""
        position = self._grades.position
        return summarise(self._grades.before(position, min(position, _RECENT_BLOCKS)))

    def _begin(self, chunk: Chunk) -> None:
        conditions, n_channels = self.conditions, len(self.conditions.channels)
        self._conditioner = Conditioner(conditions, chunk)
        position = samples_given(chunk.offset, self._conditioner.ratio)
        self._signal = SlidingBuffer(n_channels, self._span, position, np.float32)
        self._grades = SlidingBuffer(
            n_channels,
            max(self._blocks, _RECENT_BLOCKS),
            chunk.offset // self._conditioner.block,
            np.uint8,
        )
        self._index = -(-position // conditions.hop_samples)
        self._segment_start_s = chunk.segment_start_s
