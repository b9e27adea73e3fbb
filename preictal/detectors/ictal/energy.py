"""Band energies, one row a second, computed as in the tables that the detector was trained on."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Singles
from preictal.detectors.ictal import EDGES_HZ, N_BANDS
from preictal.signal.conditions import Conditions
from preictal.signal.types import Quality, Signal, Window

_LEAST_RATE_HZ = 100
_FLOOR = 1e-6

Energies = NDArray[np.float16]
"""(seconds, channels, bands): log10 of the energy in µV². NaN where a channel gave no signal."""


@dataclass(frozen=True)
class Seconds:
    """Consecutive seconds of one stream."""

    channels: tuple[str, ...]
    energies: Energies
    end_s: float
    """Elapsed time at the end of the last one."""


def rate_problem(rate_hz: float) -> str | None:
    """Why a signal at this rate cannot be judged: it lacks the top band."""
    if round(rate_hz) >= _LEAST_RATE_HZ:
        return None
    return f"detecting seizures needs at least {_LEAST_RATE_HZ} Hz, and this EEG has {rate_hz:g}"


def band_energies(signal: Signal, rate_hz: float) -> Energies:
    """The energies of each whole second in (channels, samples).

    With P = 4 |rfft| / n over a rectangular window of n samples, halved at 0 Hz, a band's energy
    is the sum of P² from its lower edge to its upper one, both included, over its width.
    """
    size = round(rate_hz)
    count = signal.shape[1] // size
    waves, bands = _transform(size)
    power = np.square(signal[:, : count * size].reshape(-1, size) @ waves) @ bands
    energies = np.log10(np.maximum(power, _FLOOR)).reshape(len(signal), count, N_BANDS)
    return energies.swapaxes(0, 1).astype(np.float16, order="C")


def new_seconds(window: Window, conditions: Conditions) -> Seconds:
    """The seconds that `window` completes, counted from the start of its segment.

    Noise does not rule a channel out, because a seizure brings its own. No signal does.
    """
    size = round(window.rate_hz)
    oldest = window.end - conditions.window_samples
    first = max(-(-oldest // size), (window.end - conditions.hop_samples) // size if oldest else 0)
    start, stop = first * size, window.end // size * size
    offset = window.data.shape[1] - window.end
    energies = band_energies(window.data[:, offset + start : offset + stop], window.rate_hz)
    energies[:, window.quality >= Quality.FLAT] = np.nan
    end_s = window.segment_start_s + stop / window.rate_hz + window.correction_s
    return Seconds(conditions.channels, energies, end_s)


@lru_cache
def _transform(size: int) -> tuple[Singles, Singles]:
    """The cosines and sines up to the last edge, which take less time than a whole FFT, and what
    sums the squares of their amplitudes to bands."""
    phases = 2 * np.pi / size * np.outer(np.arange(size), np.arange(EDGES_HZ[-1] + 1))
    waves = 4 / size * np.hstack([np.cos(phases), np.sin(phases)])
    weights = np.zeros((EDGES_HZ[-1] + 1, N_BANDS))
    for band, (low, high) in enumerate(pairwise(EDGES_HZ)):
        weights[low : high + 1, band] = 1 / (high - low)
    weights[0] /= 4
    return waves.astype(np.float32), np.vstack([weights, weights], dtype=np.float32)
