"""What a cleaning step is, and a feature set that follows some."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Floats
from preictal.estimator import with_settings
from preictal.features.base import Extractor, FeatureSet, Rows, SegmentTransformer, WindowLayout
from preictal.signal.types import Quality, Signal, Window

_SILENT = 1e-9
"""A direction with less than this share of the strongest one's variance holds only rounding."""


class Cleaning(SegmentTransformer):
    """A scikit-learn transformer that removes artefacts from (segments, channels, samples)."""

    revision: ClassVar[int] = 1

    def require_causal(self) -> None:
        """Raise InputError if the step needs more than the window that it cleans."""

    def check(self, layout: WindowLayout) -> None:
        """Raise InputError if the step cannot work on such windows."""

    def clean(self, signal: Signal, rate_hz: float) -> Signal:
        """A cleaned copy. Flat and non-finite channels take no part and come back unchanged."""
        cleaned = np.array(signal, np.float32)
        usable = np.isfinite(cleaned).all(axis=1) & (cleaned != cleaned[:, :1]).any(axis=1)
        if usable.any():
            samples = cleaned[usable].astype(np.float64)
            mean = samples.mean(axis=1, keepdims=True)
            cleaned[usable] = self._clean(samples - mean, rate_hz) + mean
        return cleaned

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        self._fitted_on(X)
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float32]:
        return np.stack([self.clean(segment, self.rate_hz) for segment in self._segments(X)])

    def _clean(self, centred: Floats, rate_hz: float) -> Floats:
        raise NotImplementedError


def principal_axes(centred: Floats) -> tuple[Floats, Floats]:
    """(channels, rank) axes and their standard deviations.

    The rank is often below the channel count: the 18 double-banana pairs close two loops.
    """
    variances, axes = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    kept = variances > _SILENT * variances[-1]
    axes = axes[:, kept]
    # An eigenvector's sign is arbitrary, and would otherwise change with rounding.
    return axes * np.where(axes.sum(axis=0) < 0, -1, 1), np.sqrt(variances[kept])


@with_settings
class Cleaned(FeatureSet):
    """`features` of each window after `cleanings`, which see that window's good channels only."""

    cleanings: Sequence[Cleaning]
    features: FeatureSet
    rate_hz: float = 256.0

    @property
    def per_channel(self) -> bool:  # type: ignore[override]
        return self.features.per_channel

    def extractor(self, layout: WindowLayout) -> Extractor:
        for step in self.cleanings:
            step.check(layout)
        return _CleanedExtractor(self.cleanings, self.features.extractor(layout), layout)

    def candidates(self) -> Sequence[FeatureSet]:
        return [self._around(candidate) for candidate in self.features.candidates()]

    def learn(
        self, rows_of: Callable[[FeatureSet], Rows], y: NDArray[np.integer]
    ) -> tuple[FeatureSet, dict[str, Any]]:
        learned, evidence = self.features.learn(lambda inner: rows_of(self._around(inner)), y)
        return self._around(learned), evidence

    def _around(self, features: FeatureSet) -> "Cleaned":
        return Cleaned(self.cleanings, features, self.rate_hz)


class _CleanedExtractor:
    def __init__(
        self, cleanings: Sequence[Cleaning], inner: Extractor, layout: WindowLayout
    ) -> None:
        self.names, self.lead_in = inner.names, inner.lead_in
        self._cleanings, self._inner = cleanings, inner
        self._span = inner.lead_in + layout.window_samples
        self._calls = 0

    def __call__(self, window: Window) -> Rows:
        data = window.data[:, -self._span :].copy()
        good = window.quality == Quality.GOOD
        recorded = min(self._span, window.end)
        for step in self._cleanings:
            data[good, -recorded:] = step.clean(data[good, -recorded:], window.rate_hz)
        # Each window cleans the overlap differently, so the inner cache must never be hit.
        self._calls += 1
        return self._inner(replace(window, data=data, segment_start_s=float(self._calls)))
