"""Wavelet-enhanced independent component analysis (Castellanos and Makarov 2006)."""

from typing import Annotated

import numpy as np
import pywt
from msgspec import Meta

from preictal.arrays import Floats
from preictal.errors import unknown_name
from preictal.estimator import with_settings
from preictal.features.base import WindowLayout
from preictal.features.cleaning.base import Cleaning, principal_axes

_MAD_PER_SD = 0.6745
_COARSEST_HZ = 2.0
_MIN_COEFFICIENTS = 16
_ICA_ITERATIONS = 50


@with_settings
class WaveletICA(Cleaning):
    """Removes the outsized wavelet coefficients of each independent component.

    Those are the ones above the universal threshold σ·sqrt(2 ln N). σ is estimated at each
    level, as EEG is far from white: one σ for all levels would take slow rhythms for artefacts.
    """

    threshold: Annotated[float, Meta(gt=0, le=1e3)] = 1.0
    """Multiplies the universal threshold. A higher one removes less."""
    wavelet: str = "coif5"
    """A discrete wavelet of PyWavelets."""
    rate_hz: float = 256.0

    def check(self, layout: WindowLayout) -> None:
        self._wavelet()

    def _wavelet(self) -> pywt.Wavelet:
        known = pywt.wavelist(kind="discrete")
        if self.wavelet not in known:
            raise unknown_name("features.wica.wavelet", self.wavelet, known)
        return pywt.Wavelet(self.wavelet)

    def _clean(self, centred: Floats, rate_hz: float) -> Floats:
        axes, deviations = principal_axes(centred)
        white = (axes / deviations).T @ centred
        rotation = _unmixing(white)
        mixing = (axes * deviations) @ rotation.T
        return centred - mixing @ self._artefacts(rotation @ white, rate_hz)

    def _artefacts(self, sources: Floats, rate_hz: float) -> Floats:
        wavelet, n = self._wavelet(), sources.shape[1]
        depth = int(np.log2(min(rate_hz / 2 / _COARSEST_HZ, n / _MIN_COEFFICIENTS)))
        levels = pywt.wavedec(
            sources, wavelet, level=max(0, min(depth, pywt.dwt_max_level(n, wavelet)))
        )
        for level in levels:
            sigma = np.median(np.abs(level), axis=1, keepdims=True) / _MAD_PER_SD
            level[np.abs(level) <= self.threshold * sigma * np.sqrt(2 * np.log(n))] = 0
        return pywt.waverec(levels, wavelet)[:, :n]


def _unmixing(white: Floats) -> Floats:
    """The rotation of whitened signals with the greatest summed kurtosis.

    Each step raises that sum, and artefacts, being spiky, settle within a few. FastICA is no
    substitute: it wanders among near-Gaussian components, so rounding changes its result.
    """
    rotation = np.eye(len(white))
    for _ in range(_ICA_ITERATIONS):
        sources = rotation @ white
        left, _, right = np.linalg.svd((sources * sources * sources) @ white.T)
        rotation = left @ right
    return rotation
