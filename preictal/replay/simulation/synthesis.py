"""Turns the simulated patient's state into samples, for any span and in any order.

Time is cut into blocks of a few seconds. Each is noise with the spectrum of that moment, drawn
from a place in one random sequence that only the electrode and the block decide. Neighbouring
blocks are cross-faded at constant power.
"""

import math
import zlib

import numpy as np

from preictal.arrays import Floats
from preictal.recordings.recording import Seizure
from preictal.replay.simulation.physiology import (
    RHYTHMS_HZ,
    Physiology,
    Scalp,
    State,
    amplitudes_uv,
)
from preictal.signal.channels import canonical
from preictal.signal.types import Signal

_GOLDEN = 0x9E3779B97F4A7C15F39CC0605CEDC835  # spreads the electrodes over the generator's period
_INT16_RMS = 2**15 / math.sqrt(3)
_BLINKS_PER_S = 0.2
_SPIKES_PER_S = 0.3


class Synthesiser:
    def __init__(
        self, physiology: Physiology, labels: tuple[str, ...], rate_hz: int, mains_hz: float
    ) -> None:
        self._physiology, self._rate_hz, self._mains_hz = physiology, rate_hz, mains_hz
        pairs = [canonical(label).split("-", 1) for label in labels]
        electrodes = sorted({name for pair in pairs for name in pair})
        self._montage = np.zeros((len(labels), len(electrodes)), np.float32)
        for row, pair in zip(self._montage, pairs, strict=True):
            for name, sign in zip(pair, (1, -1), strict=False):
                row[electrodes.index(name)] += sign
        self._scalp = Scalp.at(electrodes)
        self._keys = [zlib.crc32(name.encode()) for name in electrodes]
        traits = np.array(
            [np.random.default_rng([physiology.seed, 4, key]).random(2) for key in self._keys]
        )
        self._gain = 0.85 + 0.3 * traits[:, :1]
        mains_uv = 6 * traits[:, 1] * (0 < mains_hz < rate_hz / 2)
        self._fields_uv = np.stack(
            [mains_uv, 130 * self._scalp.eyes, 70 * self._scalp.focus], axis=1
        ).astype(np.float32)

        self._size = 1 << math.ceil(math.log2(6 * rate_hz))
        self._overlap = self._size // 8
        self._hop = self._size - self._overlap
        rise = np.sin(np.pi / 2 * (np.arange(self._overlap) + 0.5) / self._overlap)
        self._rise = rise.astype(np.float32)
        self._spectra = unit_spectra(self._size, rate_hz)
        self._recent: dict[int, Signal] = {}

    def read_within(self, first: int, last: int, start: int, stop: int) -> Signal:
        """Samples [start, stop) of the record that spans [first, last)."""
        start, stop = first + start, min(first + stop, last)
        out = np.zeros((len(self._montage), max(stop - start, 0)), np.float32)
        for index in range((start - self._overlap) // self._hop, -(-stop // self._hop)):
            origin = index * self._hop
            low, high = max(start, origin), min(stop, origin + self._size)
            if low < high:
                block = self._block(index)
                out[:, low - start : high - start] += block[:, low - origin : high - origin]
        return out

    def _block(self, index: int) -> Signal:
        recent = self._recent
        block = recent.get(index)
        if block is None:
            block = self._compute(index)
            # Replaced, not changed, so that threads can share a recording.
            self._recent = {key: recent[key] for key in list(recent)[-1:]} | {index: block}
        return block

    def _compute(self, index: int) -> Signal:
        times_s = (index * self._hop + np.arange(self._hop)) / self._rate_hz
        state = self._physiology.state(times_s[self._hop // 2])
        rng = np.random.default_rng([self._physiology.seed, 5, index + 1])
        power = ((self._gain * amplitudes_uv(state, self._scalp, rng)) ** 2).astype(np.float32)
        spectrum = self._white_spectrum(index + 1)
        spectrum *= np.sqrt(power @ self._spectra)
        block = np.fft.irfft(spectrum, self._size)
        block[:, : self._overlap] *= self._rise
        block[:, self._hop :] *= self._rise[::-1]
        block[:, : self._hop] += self._fields_uv @ self._waveforms(times_s, state, rng)
        for seizure in self._physiology.seizures_within(times_s[0], times_s[-1]):
            block[:, : self._hop] += self._discharge_uv(seizure, times_s)
        return (self._montage @ block).astype(np.float32, copy=False)

    def _white_spectrum(self, index: int) -> np.ndarray:
        """Uniform real and imaginary parts: the transform's sum makes the samples Gaussian."""
        words = self._size // 4
        bits = np.random.PCG64DXSM([self._physiology.seed, 6])
        raw, at = np.empty((len(self._keys), words), np.uint64), 0
        for row, key in zip(raw, self._keys, strict=True):
            wanted = key * _GOLDEN + index * words
            row[:] = bits.advance((wanted - at) % 2**128).random_raw(words)
            at = wanted + words
        return raw.view(np.int16).astype(np.float32).view(np.complex64)

    def _waveforms(self, times_s: Floats, state: State, rng: np.random.Generator) -> Signal:
        """Mains, blinks and sharp waves, each with a field of its own on the scalp."""
        waves = np.zeros((3, len(times_s)), np.float32)
        mains, blinks, spikes = waves
        mains[:] = np.sin((2 * np.pi * (self._mains_hz * times_s % 1)).astype(np.float32))
        span = np.linspace(0, 1, round(0.35 * self._rate_hz))
        for wave, shape, per_s in (
            (blinks, np.sin(np.pi * span) ** 4, _BLINKS_PER_S * (1 - state.asleep)),
            (spikes, _spike_and_wave(span), _SPIKES_PER_S * (0.03 + state.preictal)),
        ):
            for _ in range(rng.poisson(per_s * len(times_s) / self._rate_hz)):
                at = rng.integers(len(wave) - len(shape))
                wave[at : at + len(shape)] += rng.uniform(0.6, 1.2) * shape
        return waves

    def _discharge_uv(self, seizure: Seizure, times_s: Floats) -> Floats:
        """(electrodes, samples)"""
        since_s = np.clip(times_s - seizure.onset_s, 0, seizure.duration_s)
        cycles = 7 * since_s - 2.25 * since_s**2 / seizure.duration_s  # from 7 to 2.5 Hz
        envelope = np.minimum(np.minimum(since_s / 6, seizure.duration_s - since_s), 1)
        slow_waves = np.sin(2 * np.pi * (cycles / 2 - self._scalp.ictal_lag[:, np.newaxis]))
        waves = 300 * _spike_and_wave(cycles % 1) + 180 * slow_waves
        return self._scalp.focus[:, np.newaxis] * envelope * waves


def _spike_and_wave(phase: Floats) -> Floats:
    return 0.6 * np.sin(np.pi * phase) ** 4 - np.exp(-(((phase - 0.2) / 0.06) ** 2))


def unit_spectra(size: int, rate_hz: int) -> Signal:
    """Power by frequency bin for the background and each rhythm, scaled to give 1 µV RMS."""
    hz = np.arange(size // 2) * rate_hz / size
    background = hz**2 / (hz**2 + 0.3**2) / (1 + hz**1.5) + 2e-4
    rhythms = [np.exp(-(((hz - at) / width) ** 2) / 2) for at, width in RHYTHMS_HZ.values()]
    spectra = np.array([background, *rhythms])
    spectra[:, 0] = 0
    spectra[spectra < 1e-12] = 0  # would be denormal in float32, and slow
    spectra *= (size / (2 * _INT16_RMS)) ** 2 / spectra.sum(axis=1, keepdims=True)
    return spectra.astype(np.float32)
