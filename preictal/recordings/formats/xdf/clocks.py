"""Bringing the stamps of an XDF stream to the clock of the computer that recorded it."""

import numpy as np

from preictal.arrays import Floats
from preictal.recordings.formats.xdf.chunks import Stream

OTHER_CLOCK_S = 86_400.0
"""Stamps this far from a stream's own clock measurements were taken from another clock."""
_RESET_S = 10.0


class StreamClock:
    """Is given a stream's stamps in order."""

    def __init__(self, stream: Stream) -> None:
        self._step_s = 1 / stream.rate_hz if stream.rate_hz else 0.0
        self._last_s = 0.0
        measured = np.array(stream.offsets).reshape(-1, 3)
        # When the sender restarts, so does its clock.
        steps = np.diff(measured[:, 1:], axis=0)
        resets = np.flatnonzero((steps[:, 0] < 0) | (np.abs(steps[:, 1]) > _RESET_S)) + 1
        self._runs = [run.T.copy() for run in np.split(measured, resets) if len(run)]

    def filled(self, stamps: Floats) -> Floats:
        """A stamp that is left out lies one sample after the one before."""
        if (missing := np.isnan(stamps)).any():
            places = np.arange(len(stamps))
            latest = np.maximum.accumulate(np.where(missing, -1, places))
            known = np.where(latest < 0, self._last_s, stamps[latest])
            stamps = known + (places - latest) * self._step_s
        self._last_s = float(stamps[-1])
        return stamps

    def corrected(self, place: int, stamps: Floats) -> Floats:
        """`place` is where the file holds them."""
        if len(self._runs) <= 1:
            return stamps + np.interp(stamps, *self._runs[0][1:]) if self._runs else stamps
        starts = [0, *(np.flatnonzero(np.abs(np.diff(stamps)) > _RESET_S) + 1).tolist()]
        parts = np.split(stamps, starts[1:])
        return np.concatenate(
            [part + np.interp(part, *self._run_of(place, part[0])) for part in parts]
        )

    def _run_of(self, place: int, stamp_s: float) -> Floats:
        def distance(run: Floats) -> tuple[float, float]:
            in_time_s = max(run[1, 0] - stamp_s, stamp_s - run[1, -1], _RESET_S)
            return in_time_s, max(run[0, 0] - place, place - run[0, -1], 0)

        return min(self._runs, key=distance)[1:]


def foreign_shift_s(stream: Stream, places: Floats, latest_s: Floats) -> float:
    """What to add to corrected stamps that the sender did not take from LSL's clock.

    Some stamp in Unix time. The recorder measures LSL's clock every few seconds and writes the
    result among the samples, so each measurement was made at about the latest stamp before it.
    `places` and `latest_s` hold where each batch lies in the file, and its last corrected stamp.
    """
    measured = np.array(stream.offsets).reshape(-1, 3)
    before = np.searchsorted(places, measured[:, 0]) - 1
    among = (before >= 0) & (before < len(places) - 1)
    shifts = (measured[:, 1] + measured[:, 2])[among] - latest_s[before[among]]
    if len(shifts) < 2 or abs(np.median(shifts)) < OTHER_CLOCK_S:
        return 0.0
    # The samples are written a little late, so the least difference is the truest.
    least, middle = np.quantile(shifts, [0.1, 0.5])
    return float(least) if middle - least < 2 else 0.0
