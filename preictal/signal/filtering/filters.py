"""Causal filters that keep their state between chunks."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats, Mask
from preictal.signal.filtering.sections import butterworth, filter_loop, notch

Samples = NDArray[np.floating]
LARGEST_UV = 1e8
"""No amplifier gives 100 V, and beyond it features would overflow."""
_NOTCH_Q = 25.0


class SosFilter:
    """Second-order sections, starting from rest."""

    def __init__(self, sos: Floats, n_channels: int) -> None:
        self._sos = sos
        self._state = np.zeros((n_channels, len(sos), 2))

    def push(self, samples: Samples) -> Samples:
        if len(self._sos) == 0 or samples.shape[1] == 0:
            return samples
        filtered = self._working_copy(samples)
        filter_loop()(self._sos, filtered, self._state)
        # On a flat channel the state would decay into subnormal numbers, which are very slow.
        self._state[np.abs(self._state) < 1e-100] = 0
        return filtered

    def _working_copy(self, samples: Samples) -> Floats:
        return np.array(samples, np.float64, order="C")


class HighPass(SosFilter):
    """A second-order Butterworth, primed on the first sample so that an offset makes no step."""

    def __init__(self, cutoff_hz: float, rate_hz: float, n_channels: int) -> None:
        super().__init__(butterworth(2, cutoff_hz, rate_hz, highpass=True), n_channels)
        self._offset: Samples | None = None

    def _working_copy(self, samples: Samples) -> Floats:
        copy = super()._working_copy(samples)
        if self._offset is None:
            self._offset = copy[:, :1].copy()
        copy -= self._offset
        return copy


class HoldMissing:
    """Replaces NaN and infinity by the last good sample: one would poison a filter for ever."""

    def __init__(self, n_channels: int) -> None:
        self._last = np.zeros((n_channels, 1), np.float32)

    def push(self, samples: Samples) -> Samples:
        if samples.shape[1] == 0:
            return samples
        present = is_present(samples)
        if not present.all():
            latest = np.where(present, np.arange(1, samples.shape[1] + 1), 0)
            joined = np.concatenate([self._last, samples], axis=1)
            samples = np.take_along_axis(joined, np.maximum.accumulate(latest, axis=1), axis=1)
        self._last = samples[:, -1:].copy()
        return samples


def is_present(samples: Samples) -> Mask:
    """False for NaN and for what no amplifier gives."""
    return np.abs(samples) < LARGEST_UV


def mains_frequencies(mains_hz: int | None, rate_hz: float) -> list[int]:
    """The mains frequencies and their harmonics that the rate can hold."""
    bases = (50, 60) if mains_hz is None else (mains_hz,)
    return [base * k for base in bases for k in (1, 2) if base * k < 0.49 * rate_hz]


@lru_cache
def band_sections(rate_hz: float, lowpass_hz: float | None, mains_hz: int | None) -> Floats:
    """Mains notches, then a fourth-order Butterworth low-pass if there is one."""
    rows = [
        notch(frequency, _NOTCH_Q, rate_hz) for frequency in mains_frequencies(mains_hz, rate_hz)
    ]
    if lowpass_hz is not None:
        rows.extend(butterworth(4, lowpass_hz, rate_hz))
    return np.array(rows).reshape(-1, 6)
