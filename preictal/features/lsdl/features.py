"""The linear series decomposition learner (Nsugbe 2022): features of one range of amplitudes."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from preictal.errors import InputError, unknown_name
from preictal.estimator import checked, with_settings
from preictal.features.base import FeatureSet, Positive, Rows, WindowLayout
from preictal.features.overlap_cache import SubWindows

FEATURES = (
    "mean absolute value",
    "waveform length",
    "zero crossings",
    "RMS",
    "AR 1",
    "AR 2",
    "AR 3",
    "AR 4",
    "peak count",
    "squared integral",
    "variance",
    "largest cepstral coefficient",
    "median frequency",
    "sample entropy",
    "maximum fractal length",
    "Higuchi dimension",
    "DFA exponent",
)
DEFAULT_REGION = "lower1"
OCCUPANCY = "occupancy"
ENOUGH_SAMPLES = 58
"""The fewest for which every feature is defined: DFA needs two sizes of box."""
Levels = Annotated[int, Meta(ge=1, le=8)]


@with_settings
class LSDL(FeatureSet):
    """17 features of the samples in one amplitude region, averaged over sub-windows."""

    region: str | None = None
    """A region such as `lower2`, a union such as `lower2+upper1`, or `all`. Unset: it is learned
    from the labels, and is `lower1` without them. `occupancy` gives, in place of the features, the
    share of sub-windows in which each region holds enough samples.
    """
    levels: Levels = 3
    """How many lower regions there are, and how many upper ones."""
    zero_fill: bool = False
    """Whether zeros take the place of the other samples. Otherwise the gaps are closed."""
    sub_window_s: Positive = 5.0
    """The window is cut into equal parts of about this length."""
    rate_hz: float = 256.0

    def extractor(self, layout: WindowLayout) -> SubWindows:
        wanted = self.checked_settings("features.lsdl")["sub_window_s"] * layout.rate_hz
        count = max(round(layout.window_samples / max(wanted, 1)), 1)
        if (length := layout.window_samples // count) < ENOUGH_SAMPLES:
            raise InputError(
                f"LSDL needs sub-windows of at least {ENOUGH_SAMPLES} samples, got {length}. "
                "Raise features.lsdl.sub_window_s or window.length_s."
            )
        if self.region == OCCUPANCY:
            regions = self._regions()
            limits = np.array([self._limits(region) for region in regions])
            return SubWindows(regions, layout, partial(_occupancy, limits), count)
        limit = self._limits(DEFAULT_REGION if self.region is None else self.region)
        compute = partial(_features, *limit, self.zero_fill, float(layout.rate_hz))
        return SubWindows(FEATURES, layout, compute, count)

    def candidates(self) -> Sequence[FeatureSet]:
        if self.region is not None:
            return [self]
        return [self._with(region) for region in (*self._regions(), OCCUPANCY)]

    def learn(
        self, rows_of: Callable[[FeatureSet], Rows], y: NDArray[np.integer]
    ) -> tuple[FeatureSet, dict[str, Any]]:
        """Take the region that parts the classes best, or the union of the best two if better."""
        if self.region is not None:
            return self, {}
        if len(np.unique(y)) < 2:
            return self._with(DEFAULT_REGION), {}
        shares = rows_of(self._with(OCCUPANCY)).mean(axis=0, dtype=np.float64)
        occupancy = dict(zip(self._regions(), shares.tolist(), strict=True))
        J = {region: separation(rows_of(self._with(region)), y) for region in occupancy}
        usable = [region for region, share in occupancy.items() if share >= 0.5]
        best, *others = sorted(usable, key=lambda region: -J[region]) or [DEFAULT_REGION]
        # Regions on one side are nested, so their union is one that was already tried.
        if others and best.startswith("lower") != others[0].startswith("lower"):
            union = "+".join(sorted([best, others[0]]))
            J[union] = separation(rows_of(self._with(union)), y)
            best = union if J[union] > J[best] else best
        return self._with(best), {"region": best, "J": J, "occupancy": occupancy}

    def _with(self, region: str) -> "LSDL":
        return type(self)(**{**self.get_params(), "region": region})

    def _regions(self) -> tuple[str, ...]:
        levels = range(1, checked("features.lsdl.levels", self.levels, Levels) + 1)
        return tuple(f"{side}{level}" for side in ("lower", "upper") for level in levels)

    def _limits(self, region: str) -> tuple[float, float]:
        """Keep |x| at or below the first share of the peak, or at or above the second."""
        valid = (*self._regions(), "all")
        below, above = -1.0, 2.0
        for part in str(region).split("+"):
            if part not in valid:
                raise unknown_name("LSDL region", part, valid)
            if part == "all":
                below = 1.0
            elif part.startswith("lower"):
                below = max(below, 0.5 ** int(part[-1]))
            else:
                above = min(above, 1 - 0.5 ** int(part[-1]))
        return below, above


def separation(rows: Rows, y: NDArray[np.integer]) -> float:
    """The paper's J on standardised features, averaged over pairs if there are more classes.

    It is the distance between two classes' mean vectors over their mean standard deviation.
    """
    scale = rows.std(axis=0, dtype=np.float64)
    varying = np.ptp(rows, axis=0) > 0
    if not varying.any():
        return 0.0
    classes = []
    for label in np.unique(y):
        members = rows[y == label][:, varying] / scale[varying]
        classes.append((members.mean(axis=0), members.std(axis=0).mean()))
    ratios = [
        np.linalg.norm(mean_a - mean_b) / max((spread_a + spread_b) / 2, 1e-6)
        for (mean_a, spread_a), (mean_b, spread_b) in combinations(classes, 2)
    ]
    return float(np.mean(ratios))


def _features(
    below: float, above: float, zero_fill: bool, rate_hz: float, span: NDArray[np.float32]
) -> NDArray[np.float64]:
    from preictal.features.lsdl.kernels import region_features

    return region_features(span, below, above, zero_fill, rate_hz)


def _occupancy(limits: NDArray[np.float64], span: NDArray[np.float32]) -> NDArray[np.float64]:
    from preictal.features.lsdl.kernels import occupancy

    occupancy(span, limits, ENOUGH_SAMPLES, out := np.empty((len(span), len(limits))))
    return out
