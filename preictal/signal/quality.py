"""Judging electrodes, in blocks of one second."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.fft import rfft, rfftfreq
from numpy.typing import NDArray

from preictal.arrays import Singles
from preictal.signal.filtering.filters import LARGEST_UV, Samples, is_present, mains_frequencies
from preictal.signal.types import Chunk, Quality
from preictal.signal.units import OPENBCI_RAIL_UV

Grades = NDArray[np.uint8]

FLAT_UV = 0.1
MAINS_RMS_UV = 150.0
MUSCLE_RMS_UV = 50.0
MUSCLE_ABOVE_HZ = 40.0

_TOLERATED_SHARE = {
    Quality.MUSCLE: 0.5,
    Quality.MAINS: 0.5,
    Quality.FLAT: 0.25,
    Quality.RAILED: 0.1,
    Quality.NAN: 0.1,
}
"""The share of a span's blocks that may be this bad or worse."""
_WORST_FIRST = np.array(sorted(_TOLERATED_SHARE, reverse=True), np.uint8).reshape(-1, 1, 1)
_SHARES = np.array([[_TOLERATED_SHARE[Quality(int(grade))]] for grade in _WORST_FIRST.flat])


def block_samples(rate_hz: float) -> int:
    return max(2, round(rate_hz))


def grade_electrodes(blocks: Samples, rail_uv: float | None) -> Grades:
    """Flat, railed or NaN, for raw (channels, blocks, samples)."""
    high, low = blocks.max(axis=2), blocks.min(axis=2)
    peak = np.maximum(high, -low)
    grades = np.zeros(peak.shape, np.uint8)
    rail = rail_uv or OPENBCI_RAIL_UV
    if peak.max() < min(0.99 * rail, LARGEST_UV) and (high - low).min() > 2 * FLAT_UV:
        return grades
    present = is_present(peak)
    grades[np.subtract(high, low, out=np.zeros_like(high), where=present) < FLAT_UV] = Quality.FLAT
    suspect = peak >= 0.995 * rail
    if suspect.any():
        # An unknown amplifier may range wider than OpenBCI's, so only the rail itself counts.
        at_rail = np.abs(np.abs(blocks[suspect]) - rail) <= 0.005 * rail
        grades[suspect] = np.where(at_rail.mean(axis=1) >= 0.1, Quality.RAILED, grades[suspect])
    grades[~present] = Quality.NAN
    return grades


def grade_noise(blocks: Samples, rate_hz: float, mains_hz: int | None) -> Grades:
    """Mains or muscle, for finite (channels, blocks, samples) without an offset."""
    taper, bands = _spectral_weights(blocks.shape[2], rate_hz, mains_hz)
    spectrum = rfft(np.multiply(blocks, taper, dtype=np.float32, order="C")).view(np.float32)
    power = np.square(spectrum, out=spectrum) @ bands
    grades = np.zeros(blocks.shape[:2], np.uint8)
    grades[power[..., 1] > MUSCLE_RMS_UV**2] = Quality.MUSCLE
    grades[power[..., 0] > MAINS_RMS_UV**2] = Quality.MAINS
    return grades


def summarise(grades: Grades) -> Grades:
    """One `Quality` per channel from (channels, blocks)."""
    if not np.count_nonzero(grades):
        return np.zeros(len(grades), np.uint8)
    counts = (grades == _WORST_FIRST).sum(axis=2)
    too_often = counts.cumsum(axis=0) / grades.shape[1] > _SHARES
    return (_WORST_FIRST[:, 0] * (too_often & (counts > 0))).max(axis=0)


def survey(chunks: Iterable[Chunk], mains_hz: int | None = None) -> dict[str, Quality]:
    """Each label's quality over the whole seconds of `chunks`."""
    by_label: dict[str, list[Grades]] = defaultdict(list)
    for chunk in chunks:
        if chunk.data.shape[1] >= 2:
            for label, row in zip(chunk.labels, grade_raw(chunk, mains_hz), strict=True):
                by_label[label].append(row)
    return {
        label: Quality(summarise(np.concatenate(rows)[np.newaxis])[0])
        for label, rows in by_label.items()
    }


def grade_raw(chunk: Chunk, mains_hz: int | None) -> Grades:
    """(labels, blocks), for two or more unfiltered samples."""
    blocks = as_blocks(chunk.data, min(block_samples(chunk.rate_hz), chunk.data.shape[1]))
    finite = np.where(is_present(blocks), blocks, 0)
    noise = grade_noise(finite - finite.mean(axis=2, keepdims=True), chunk.rate_hz, mains_hz)
    return np.maximum(noise, grade_electrodes(blocks, chunk.rail_uv))


def as_blocks(samples: Samples, size: int) -> Samples:
    """(channels, blocks, size), without the samples that fill no block."""
    count = samples.shape[1] // size
    return samples[:, : count * size].reshape(len(samples), count, size)


@lru_cache
def _spectral_weights(size: int, rate_hz: float, mains_hz: int | None) -> tuple[Singles, Singles]:
    """A taper, and what sums a spectrum's squared parts to (mains, muscle) mean squares."""
    taper = np.hanning(size + 2)[1:-1]
    frequencies = rfftfreq(size, 1 / rate_hz)
    lines = np.array(mains_frequencies(mains_hz, rate_hz))
    mains = (np.abs(frequencies[:, np.newaxis] - lines) <= 3).any(axis=1)
    bands = np.stack([mains, ~mains & (frequencies >= MUSCLE_ABOVE_HZ)], axis=1)
    weights = np.repeat(bands, 2, axis=0) * 2 / (size * np.sum(taper**2))
    return taper.astype(np.float32), weights.astype(np.float32)
