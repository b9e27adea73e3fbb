"""Statistical, entropy, fractal and spectral features by band (Balasubramanian et al. 2022)."""

from functools import partial
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from preictal.errors import InputError, unknown_name
from preictal.estimator import with_settings
from preictal.features.base import Extractor, FeatureSet, WindowLayout
from preictal.features.complexity.measures import MEASURES, SCALED, measures
from preictal.features.overlap_cache import SubWindows
from preictal.signal.types import Signal

BANDS_HZ = {
    "all": (0.0, np.inf),
    "delta": (0.1, 4.0),
    "theta1": (4.0, 6.0),
    "theta2": (6.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 30.0),
    "gamma": (30.0, np.inf),
}
FLOOR = 1e-12
_MIN_SAMPLES = 32
_MAX_SEGMENT_S = 60


@with_settings
class Complexity(FeatureSet):
    """35 features of each of `bands`, averaged over segments of about `segment_s`."""

    bands: Annotated[tuple[str, ...], Meta(min_length=1)] = tuple(BANDS_HZ)
    """Of `all`, `delta` (0.1-4 Hz), `theta1` (4-6), `theta2` (6-8), `alpha` (8-12), `beta` (12-30)
    and `gamma` (from 30).
    """
    segment_s: Annotated[float, Meta(ge=1, le=_MAX_SEGMENT_S)] = 5.0
    """A segment's cost grows with the square of its length."""
    log: bool = True
    """Whether amplitudes and powers, which span orders of magnitude, are given as logarithms."""
    rate_hz: float = 256.0

    def extractor(self, layout: WindowLayout) -> Extractor:
        for band in self.bands:
            if band not in BANDS_HZ:
                raise unknown_name("band in features.complexity.bands", band, BANDS_HZ)
            if BANDS_HZ[band][0] >= layout.rate_hz / 2:
                raise InputError(
                    f"a signal at {layout.rate_hz:g} Hz has no {band} band. "
                    "Leave it out of features.complexity.bands."
                )
        count = max(1, round(layout.window_samples / (self.segment_s * layout.rate_hz)))
        layout.require_samples("complexity", count * _MIN_SAMPLES)
        names = tuple(f"{band} {measure}" for band in self.bands for measure in MEASURES)
        return SubWindows(names, layout, partial(self._compute, layout.rate_hz), count)

    def _compute(self, rate_hz: float, segment: Signal) -> NDArray[np.float64]:
        by_band = split_bands(segment.astype(np.float64), rate_hz, self.bands)
        values = measures(by_band.reshape(-1, segment.shape[1]), rate_hz)
        if self.log:
            values[:, SCALED] = np.log(values[:, SCALED] + FLOOR)
        return values.reshape(len(segment), -1)


def split_bands(
    signal: NDArray[np.float64], rate_hz: float, bands: tuple[str, ...]
) -> NDArray[np.float64]:
    """(channels, bands, samples), by keeping each band's Fourier bins."""
    n = signal.shape[1]
    # Padding keeps the two ends apart, and leaves each band a mean that is more than rounding.
    spectrum = np.fft.rfft(signal - signal.mean(axis=1, keepdims=True), 2 * n)
    hz = np.fft.rfftfreq(2 * n, 1 / rate_hz)
    parts = []
    for band in bands:
        low, high = BANDS_HZ[band]
        kept = (low <= hz) & (hz < high)
        parts.append(signal if kept.all() else np.fft.irfft(spectrum * kept)[:, :n])
    return np.stack(parts, axis=1)
