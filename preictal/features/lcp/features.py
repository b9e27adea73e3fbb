"""Local configuration patterns of spectrograms (Koh et al. 2022, after Guo et al. 2011)."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.estimator import with_settings
from preictal.features.base import Extractor, FeatureSet, Rows, WindowLayout
from preictal.features.overlap_cache import SubWindows
from preictal.signal.types import Signal

RINGS = ((2, 8), (3, 10), (4, 12))
"""(radius, neighbours)."""
RIDGE = 1e-6
"""Added per pixel to the normal equations: a zero-padded spectrum makes them nearly singular."""
_ROUNDING = 1e-9
_MIN_SIDE = 2 * max(radius for radius, _ in RINGS) + 1


@with_settings
class LCP(FeatureSet):
    """The patterns of each channel's magnitude and phase images: 2 × (81 + 121 + 169) values."""

    stft_samples: Annotated[int, Meta(ge=2, le=4096)] = 10
    """The length of the Hamming windows, which do not overlap."""
    fft_samples: Annotated[int, Meta(ge=16, le=4096)] = 64
    """Their length after padding with zeros, without which the image is lower than a ring."""
    rate_hz: float = 256.0

    def extractor(self, layout: WindowLayout) -> Extractor:
        if self.fft_samples < self.stft_samples:
            raise InputError(
                f"features.lcp.fft_samples ({self.fft_samples}) must be at least "
                f"features.lcp.stft_samples ({self.stft_samples})."
            )
        layout.require_samples("lcp", _MIN_SIDE * self.stft_samples)
        names = tuple(
            f"{image}_r{radius}_pattern{pattern}_{value}"
            for image in ("magnitude", "phase")
            for radius, n in RINGS
            for pattern in range(n + 1)
            for value in (*(f"weight{k}" for k in range(n)), "share")
        )
        return SubWindows(names, layout, self._compute)

    def _compute(self, signal: Signal) -> Rows:
        rows = [
            [
                configuration_patterns(image, radius, n).ravel()
                for image in spectrograms(channel, self.stft_samples, self.fft_samples)
                for radius, n in RINGS
            ]
            for channel in signal
        ]
        return np.array([np.concatenate(row) for row in rows], np.float32)


def spectrograms(channel: Signal, stft_samples: int, fft_samples: int) -> tuple[Floats, Floats]:
    """Magnitude and phase as (frequencies, times) grey images, 0 to 1."""
    scaled = _unit_range(channel.astype(np.float64))
    frames = scaled[len(scaled) % stft_samples :].reshape(-1, stft_samples)
    spectrum = np.fft.rfft(frames * np.hamming(stft_samples), fft_samples).T
    # On the negative real axis, rounding alone would choose between −π and π.
    real, imaginary = (
        np.where(np.abs(part) < _ROUNDING, 0.0, part) for part in (spectrum.real, spectrum.imag)
    )
    return _unit_range(np.abs(spectrum)), np.arctan2(imaginary, real) / (2 * np.pi) + 0.5


def configuration_patterns(image: Floats, radius: int, n: int) -> Floats:
    """(n + 1, n + 1), a row per uniform pattern: 0 to n neighbours at or above the centre.

    A row holds the Fourier magnitudes of the n weights that best rebuild the centre from its
    neighbours, then the pattern's share of the pixels. Too few pixels to fit give zero weights.
    """
    from preictal.features.lcp.kernels import pattern_moments

    image = np.ascontiguousarray(image, np.float64)
    pixels = (image.shape[0] - 2 * radius) * (image.shape[1] - 2 * radius)
    # A quarter turn must map the neighbours onto themselves. Ten do so only together with the
    # ten halfway between them.
    phases = np.arange(4 // np.gcd(n, 4)) * np.gcd(n, 4) / 4
    result = np.zeros((n + 1, n + 1))
    for phase in phases:
        angles = 2 * np.pi * (np.arange(n) + phase) / n
        offsets = np.round(radius * np.stack([np.sin(angles), np.cos(angles)], axis=1), 14)
        counts, moments = pattern_moments(image, offsets, radius, _ROUNDING)
        fit = counts > n
        normal = moments[fit, :n, :n] + RIDGE * counts[fit, None, None] * np.eye(n)
        weights = np.linalg.solve(normal, moments[fit, :n, n:])[..., 0]
        result[fit, :n] += np.abs(np.fft.fft(weights))
        result[:, n] += counts / pixels
    return result / len(phases)


def _unit_range(values: Floats) -> Floats:
    return (values - values.min()) / (np.ptp(values) or 1.0)
