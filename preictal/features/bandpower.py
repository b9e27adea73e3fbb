"""Relative power in the classical EEG bands.

SciPy's `welch` would transform again every segment that overlapping windows share.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.estimator import checked, with_settings
from preictal.features.base import FeatureSet, Positive, Rows, WindowLayout
from preictal.features.overlap_cache import GridCache
from preictal.signal.types import Window

BANDS_HZ = {
    "delta": (0.5, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 45.0),
}
FLOOR = 1e-12


@with_settings
class BandPower(FeatureSet):
    """The log of each band's share of the power in all the bands, by Welch's method."""

    bands_hz: Mapping[str, Sequence[float]] | None = None
    """Two or more bands without their upper edges, as `{slow = [1, 8], fast = [8, 30]}`. Unset:
    delta 0.5-4, theta 4-8, alpha 8-13, beta 13-30 and gamma 30-45 Hz.
    """
    segment_s: float = 2.0
    """The length of the half-overlapping Hann segments. At most half the window is used."""
    rate_hz: float = 256.0

    def extractor(self, layout: WindowLayout) -> "BandPowerExtractor":
        wanted = checked("features.bandpower.segment_s", self.segment_s, Positive) * layout.rate_hz
        step = max(round(min(wanted / 2, layout.window_samples // 4)), 1)
        bands = BANDS_HZ if self.bands_hz is None else _sorted_edges(self.bands_hz)
        return BandPowerExtractor(bands, step, layout)


def _sorted_edges(bands: Mapping[str, Sequence[float]]) -> dict[str, tuple[float, float]]:
    try:
        edges = {name: (float(low), float(high)) for name, (low, high) in bands.items()}
    except (AttributeError, TypeError, ValueError):
        edges = {}
    if len(edges) < 2 or not all(0 <= low < high for low, high in edges.values()):
        raise InputError(
            "features.bandpower.bands_hz must name two or more bands as [low, high], such as "
            f"{{slow = [1, 8], fast = [8, 30]}}, got {bands!r}."
        )
    # A stored model may list the bands in another order, and its columns must not move.
    return dict(sorted(edges.items(), key=lambda band: (band[1], band[0])))


class BandPowerExtractor:
    lead_in = 0

    def __init__(
        self, bands: Mapping[str, tuple[float, float]], step: int, layout: WindowLayout
    ) -> None:
        length, top_hz = 2 * step, layout.rate_hz / 2
        frequencies = np.arange(step + 1) * layout.rate_hz / length
        self._bins = [slice(*np.searchsorted(frequencies, edges)) for edges in bands.values()]
        for (name, (low, high)), bins in zip(bands.items(), self._bins, strict=True):
            if bins.start == bins.stop:
                raise InputError(
                    f"band power cannot measure {name} ({low:g}-{high:g} Hz): the spectrum runs "
                    f"to {top_hz:g} Hz in steps of {frequencies[1]:.3g} Hz. Change "
                    "features.bandpower.bands_hz, or use a higher rate or a longer window."
                )
        edges = {name: (low, min(high, top_hz)) for name, (low, high) in bands.items()}
        self.names = tuple(f"{name} {low:g}-{high:g} Hz" for name, (low, high) in edges.items())
        self.centres_hz = tuple((low + high) / 2 for low, high in edges.values())
        self._window_samples, self.look_back = layout.window_samples, length
        self._taper = np.hanning(length + 1)[:-1]
        self._top_bin = max(bins.stop for bins in self._bins)
        self._grid = GridCache(length, step, self._powers)

    def __call__(self, window: Window) -> Rows:
        powers = self._grid.mean(window, self._window_samples) + FLOOR
        return np.log(powers / powers.sum(axis=0)).T.astype(np.float32, order="C")

    def _powers(self, segments: NDArray[np.float32]) -> NDArray[np.float64]:
        """(segments, channels, samples) to (segments, bands, channels)."""
        samples = segments.astype(np.float64)
        samples -= samples.mean(axis=2, keepdims=True)
        samples *= self._taper
        spectra = np.fft.rfft(samples)[..., : self._top_bin]
        power = spectra.real**2 + spectra.imag**2
        return np.stack([power[..., bins].sum(axis=2) for bins in self._bins], axis=1)
