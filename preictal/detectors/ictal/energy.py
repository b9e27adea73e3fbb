"""Band energies, one row a second, computed as in the tables that the detector was trained on."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from preictal.signal.conditions import Conditions
from preictal.signal.types import Quality, Signal, Window

EDGES_HZ = (0, 1, 2, 3, 6, 11, 18, 30, 49)
N_BANDS = len(EDGES_HZ) - 1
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
    blocks = signal[:, : count * size].reshape(len(signal), count, size).swapaxes(0, 1)
    spectrum = np.fft.rfft(blocks)[..., : EDGES_HZ[-1] + 1]
    power = np.square(spectrum.real, dtype=np.float64) + np.square(spectrum.imag, dtype=np.float64)
    return np.log10(np.maximum(power @ _band_weights(size), _FLOOR)).astype(np.float16)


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
def _band_weights(size: int) -> NDArray[np.float64]:
    weights = np.zeros((EDGES_HZ[-1] + 1, N_BANDS))
    for band, (low, high) in enumerate(pairwise(EDGES_HZ)):
        weights[low : high + 1, band] = (4 / size) ** 2 / (high - low)
    weights[0] /= 4
    return weights
