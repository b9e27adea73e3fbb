"""The start and the rate that each of the recorder's files states.

A file has one rate, and every sample is kept. So where a device's clock drifts, a file states the
rate that the device really has, and ends early if its times stray from the true ones all the same.
"""

from preictal.signal.types import Chunk

_IGNORED_S = 0.2
_ASTRAY_S = 0.5
_CONTINUOUS_S = 0.95
_LEAST_MEASURED_S = 30.0
_STEERED_S = 3600.0
"""An error that is left over is worked off over this long."""


class FileClock:
    def __init__(self) -> None:
        self._first: Chunk | None = None
        """Where the newest file began."""
        self._pace = 1.0
        """True seconds for each counted one, as stated."""
        self._limit_s = _ASTRAY_S

    def begin(self, chunk: Chunk, last_end_s: float | None) -> tuple[float, float]:
        """The start and the rate of a file that begins with `chunk`, after one that ended then."""
        first, start_s = self._first, chunk.start_s
        same = first is not None and first.segment_start_s == chunk.segment_start_s
        error_s = 0.0 if last_end_s is None else start_s - last_end_s
        # Files of one segment follow on exactly, and no others overlap: a reader would drop that.
        joined = same and bool(chunk.correction_s) and abs(error_s) < _CONTINUOUS_S
        if not (joined or -_CONTINUOUS_S < error_s < 0):
            error_s = 0.0
        if first and same and abs(error_s) > _IGNORED_S:
            counted_s = (chunk.offset - first.offset) / chunk.rate_hz
            if counted_s >= _LEAST_MEASURED_S:
                drift = (chunk.correction_s - first.correction_s) / counted_s
                self._pace = 1 + drift + error_s / _STEERED_S
        self._first = chunk
        self._limit_s = min(max(_ASTRAY_S, abs(error_s) + _IGNORED_S), _CONTINUOUS_S)
        rate_hz = chunk.rate_hz if self._pace == 1 else round(chunk.rate_hz / self._pace, 2)
        return start_s - error_s, rate_hz

    def is_astray(self, chunk: Chunk, end_s: float) -> bool:
        """Whether `chunk` would get too wrong a time in the open file, which ends at `end_s`."""
        return abs(chunk.start_s - end_s) > self._limit_s
