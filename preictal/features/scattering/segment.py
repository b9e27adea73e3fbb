"""Scattering of a whole segment by kymatio, for invariance scales up to the segment's length."""

import warnings
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.estimator import with_settings
from preictal.features.base import Extractor, FeatureSet, PerOctave, Rows, WindowLayout
from preictal.features.overlap_cache import SubWindows
from preictal.signal.types import Signal

FLOOR_UV = 1e-6
"""Keeps the logarithm of a flat signal finite."""
_MIN_J = 2
_BATCH_SAMPLES = 2**17


@with_settings
class SegmentScattering(FeatureSet):
    """Orders 1 and 2 with reflected edges, averaged over the segment."""

    invariance_s: Annotated[float, Meta(gt=0, le=1e6)] | None = None
    """The support of the averaging filter, as the papers use the term. Frames are a quarter of it
    apart, to the nearest power of two. Unset: the whole segment.
    """
    Q: tuple[PerOctave, PerOctave] = (8, 1)
    """Wavelets per octave in the first and the second order."""
    log: bool = True
    """Whether to take logarithms. None of the papers says whether it did."""
    rate_hz: float = 256.0

    def octaves(self, layout: WindowLayout) -> int:
        """kymatio's J."""
        layout.require_samples("segment-scattering", 2 ** (_MIN_J + 2))
        length_s = layout.window_samples / layout.rate_hz
        invariance_s = self.invariance_s or length_s
        J = round(np.log2(invariance_s * layout.rate_hz)) - 2
        if invariance_s > length_s or J < _MIN_J:
            raise InputError(
                "features.segment-scattering.invariance_s must lie between "
                f"{2 ** (_MIN_J + 2) / layout.rate_hz:.3g} and the signal's {length_s:g} s, "
                f"got {invariance_s:g}."
            )
        return J

    def frames(self, signal: Signal, rate_hz: float) -> NDArray[np.float32]:
        """(channels, frames, paths), for methods in which each frame is a row."""
        J = self.octaves(WindowLayout((), rate_hz, signal.shape[1]))
        return self._scaled(scatter(signal, J, self.Q)).transpose(0, 2, 1)

    def extractor(self, layout: WindowLayout) -> Extractor:
        J = self.octaves(layout)

        def compute(signal: Signal) -> Rows:
            return self._scaled(scatter(signal, J, self.Q).mean(axis=2))

        names = tuple(
            f"s{len(path)}_" + "_".join(f"{xi * layout.rate_hz:.5g}hz" for _, xi in path)
            for path in paths(J, self.Q)
        )
        return SubWindows(names, layout, compute)

    def _scaled(self, coefficients: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.log(coefficients + FLOOR_UV) if self.log else coefficients


def paths(J: int, Q: tuple[int, int]) -> list[tuple[tuple[int, float], ...]]:
    """For each path of `scatter`, its wavelets as (index, centre in cycles per sample)."""
    from kymatio.scattering1d.utils import compute_meta_scattering

    meta = compute_meta_scattering(J, tuple(Q), 2**J, 2, np.sqrt(0.5), 0.1, 5.0)
    return [
        tuple(zip(key, xi, strict=False)) for key, xi in zip(meta["key"], meta["xi"], strict=True)
    ][1:]


def scatter(signal: Signal, J: int, Q: tuple[int, int] = (8, 1)) -> NDArray[np.float32]:
    """(channels, paths, frames) in kymatio's order, without order 0."""
    transform = _transform(signal.shape[1], J, tuple(Q))
    # The wavelets ignore an offset, but float32 would round it into every path.
    centred = (signal - signal.mean(axis=1, keepdims=True, dtype=np.float64)).astype(np.float32)
    batch = max(1, _BATCH_SAMPLES // signal.shape[1])
    parts = [transform(centred[i : i + batch])[:, 1:] for i in range(0, len(centred), batch)]
    return np.maximum(np.concatenate(parts), 0)


@lru_cache(maxsize=2)
def _transform(n_samples: int, J: int, Q: tuple[int, ...]) -> Any:
    # `kymatio.numpy` also imports the 3-D transform, which current SciPy breaks.
    from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D

    with warnings.catch_warnings():
        # Edge effects are the price of an invariance scale as long as the segment.
        warnings.filterwarnings("ignore", "Signal support is too small")
        transform = ScatteringNumPy1D(J, n_samples, Q)
    # With its float64 filters kymatio would compute in double precision, in twice the memory.
    for bank in (transform.phi_f, *transform.psi1_f, *transform.psi2_f):
        bank["levels"] = [level.astype(np.float32) for level in bank["levels"]]
    return transform
