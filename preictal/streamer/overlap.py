"""Sending each sample once, although windows overlap.

A window travels as *pieces*: consecutive (channels, samples) buffers that end where it ends.
Acquisition sends one piece per window. The hub keeps enough of them to give a whole window to a
worker or subscriber that has none, and otherwise passes on only what the worker lacks.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from preictal.signal.types import Signal
from preictal.streamer.wire import WindowMessage

Pieces = tuple[Any, ...]
Place = tuple[float, int]
"""A window's segment and end."""


def place_of(window: WindowMessage) -> Place:
    return window.segment_start_s, window.end


def lacking(window: WindowMessage, known: Place | None) -> int:
    """How many of the window's last samples are new to someone who has the one at `known`."""
    if known is None or known[0] != window.segment_start_s or known[1] > window.end:
        return window.samples
    return min(window.end - known[1], window.samples)


def last_pieces(window: WindowMessage, pieces: Pieces, count: int) -> Pieces:
    """The fewest that hold the last `count` samples."""
    wanted, first = 4 * len(window.channels) * count, len(pieces)
    while wanted > 0 and first > 0:
        first -= 1
        wanted -= len(pieces[first])
    return pieces[first:]


def whole(window: WindowMessage, pieces: Pieces) -> bytes:
    return _joined(window, _arrays(window, pieces)).tobytes()


class PieceStore:
    """The hub's side: one bed's newest pieces."""

    def __init__(self) -> None:
        self._pieces: Pieces = ()
        self._known: Place | None = None

    def add(self, window: WindowMessage, piece: Any) -> Pieces | None:
        """The pieces of the whole window, or None if this one does not follow on."""
        if window.new not in (window.samples, lacking(window, self._known)):
            return None
        self._pieces = last_pieces(window, (*self._pieces, piece), window.samples)
        self._known = place_of(window)
        oldest, *newer = self._pieces
        if len(oldest) > 2 * len(piece):  # A segment's first, which would stay for a whole window.
            needed = window.samples - sum(map(len, newer)) // (4 * len(window.channels))
            self._pieces = (_arrays(window, [oldest])[0][:, -needed:].tobytes(), *newer)
        return self._pieces


class WindowAssembler:
    """A worker's side: the last `look_back` samples of one bed's last window."""

    def __init__(self, look_back: int) -> None:
        self._look_back = look_back
        self._kept: list[Signal] = []

    def join(self, window: WindowMessage, pieces: Sequence[Any]) -> Signal:
        """The whole window if it was sent whole, or else what was kept and what is new."""
        arrays = _arrays(window, pieces)
        is_whole = sum(array.shape[1] for array in arrays) >= window.samples
        data = _joined(window, arrays if is_whole else self._kept + arrays)
        data.flags.writeable = False
        self._kept = [data[:, -self._look_back :].copy()]
        return data


def _joined(window: WindowMessage, arrays: Sequence[Signal]) -> Signal:
    return np.concatenate(arrays, axis=1)[:, -window.samples :]


def _arrays(window: WindowMessage, pieces: Sequence[Any]) -> list[Signal]:
    return [np.frombuffer(piece, "<f4").reshape(len(window.channels), -1) for piece in pieces]
