"""Placing samples on the monitor's timeline."""

from itertools import pairwise

import numpy as np

from preictal.signal.gaps import Run
from preictal.signal.types import Chunk, Signal

BRIDGE_S = 0.25
"""A loss up to this long is filled by a straight line. A longer one starts a new segment."""


class Segmenter:
    def __init__(self, labels: tuple[str, ...], rate_hz: float, rail_uv: float | None) -> None:
        self._labels, self._rate_hz, self._rail_uv = labels, rate_hz, rail_uv
        self._start_s, self._offset = 0.0, 0
        self.correction_s = 0.0
        """The drift of the device's clock within this segment."""
        self._last: Signal | None = None

    @property
    def end_s(self) -> float:
        return self._start_s + self._offset / self._rate_hz + self.correction_s

    def interrupt(self, resume_s: float = 0.0) -> None:
        """Start a new segment at `resume_s`, or at the end of this one if that is later."""
        self._start_s = max(resume_s, self.end_s)
        self._offset, self.correction_s, self._last = 0, 0.0, None

    def push(self, run: Run) -> list[Chunk]:
        if not run.missing.any():
            return [self._chunk(run.data)] if len(run) else []
        breaks = np.flatnonzero(run.missing[1:] > BRIDGE_S * self._rate_hz) + 1
        return [self._place(run[start:stop]) for start, stop in pairwise([0, *breaks, len(run)])]

    def _place(self, run: Run) -> Chunk:
        data, steps = run.data, np.rint(run.missing).astype(int) + 1
        if self._last is None or run.missing[0] > BRIDGE_S * self._rate_hz:
            self.interrupt(self.end_s + float(run.missing[0]) / self._rate_hz)
            steps[0] = 1
        places = np.cumsum(steps) - 1
        filled = np.empty((len(data), places[-1] + 1), np.float32)
        known = np.concatenate([data[:, :1] if self._last is None else self._last, data], axis=1)
        for row, values in zip(filled, known, strict=True):
            row[:] = np.interp(np.arange(len(row)), np.append(-1, places), values)
        return self._chunk(filled)

    def _chunk(self, data: Signal) -> Chunk:
        chunk = Chunk(
            data,
            self._labels,
            self._rate_hz,
            self._start_s,
            self._offset,
            self._rail_uv,
            self.correction_s,
        )
        self._offset += data.shape[1]
        self._last = data[:, -1:]
        return chunk
