"""The 35 features of Table 8 in Balasubramanian et al. 2022, on (signals, samples)."""

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.features.entropy.sample import sample_entropy

POWER_BANDS_HZ = {"delta": (0.1, 4), "theta": (4, 8), "alpha": (8, 12), "beta": (12, 30)}
_POWERS = (
    "total power",
    *(
        f"{kind} {band} power"
        for kind in ("absolute", "mean", "relative")
        for band in POWER_BANDS_HZ
    ),
)
MEASURES = (
    *("mean", "variance", "standard deviation", "skewness", "kurtosis"),
    *("coefficient of variation", "zero crossing rate", "width", "asymmetry"),
    *("sample entropy", "Shannon entropy", "approximate entropy", "permutation entropy"),
    *("Renyi entropy", "fuzzy entropy"),
    *("mean spectral amplitude", "spectral power"),
    *("Hjorth activity", "Hjorth mobility", "Hjorth complexity"),
    *("Higuchi dimension", "Katz dimension"),
    *_POWERS,
)
SCALED = [
    MEASURES.index(name)
    for name in (
        *("variance", "standard deviation", "coefficient of variation", "width"),
        *("mean spectral amplitude", "spectral power", "Hjorth activity", *_POWERS),
    )
]
"""The columns that are never negative and span orders of magnitude."""

TOLERANCE = 0.2
"""Of the three template entropies, in standard deviations."""
HISTOGRAM_BINS = 16


def measures(x: Floats, rate_hz: float) -> Floats:
    """(signals, 35) in the order of MEASURES. What a flat signal leaves undefined is 0."""
    x = np.ascontiguousarray(x, np.float64)
    unit = _ratio(x - x.mean(axis=1, keepdims=True), x.std(axis=1, keepdims=True))
    columns = [
        *_statistics(x, unit),
        *_entropies(unit),
        *_spectral(x),
        *_fractal(x),
        *_powers(x, rate_hz),
    ]
    return np.column_stack(columns)


def _statistics(x: Floats, unit: Floats) -> list[Floats]:
    mean, variance = x.mean(axis=1), x.var(axis=1, ddof=1)
    squares = unit * unit
    low, median, high = np.quantile(x, [0.05, 0.5, 0.95], axis=1)
    return [
        mean,
        variance,
        np.sqrt(variance),
        (squares * unit).mean(axis=1),
        (squares * squares).mean(axis=1),
        _ratio(np.sqrt(variance), np.abs(mean)),
        (x[:, 1:] * x[:, :-1] < 0).mean(axis=1),
        high - low,
        _ratio(high + low - 2 * median, high - low),
    ]


def _entropies(unit: Floats) -> list[Floats]:
    from preictal.features.entropy.regularity import approximate_entropy, fuzzy_entropy

    n = unit.shape[1]
    # With no match at all, the entropy is at least that of one match among all the pairs.
    ceiling = np.log((n - 2) * (n - 3) / 2)
    sample = np.nan_to_num(sample_entropy(unit, 2, TOLERANCE), nan=ceiling, posinf=ceiling)
    span = np.ptp(unit, axis=1, keepdims=True)
    bins = (HISTOGRAM_BINS * _ratio(unit - unit.min(axis=1, keepdims=True), span)).astype(np.intp)
    amplitudes = _shares(np.minimum(bins, HISTOGRAM_BINS - 1), HISTOGRAM_BINS)
    a, b, c = unit[:, :-2], unit[:, 1:-1], unit[:, 2:]
    orders = _shares(4 * (a > b) + 2 * (a > c) + (b > c), 8)
    singles = unit.astype(np.float32)
    return [
        np.where(span[:, 0] > 0, sample, 0),
        _shannon(amplitudes),
        approximate_entropy(singles, TOLERANCE),
        _shannon(orders),
        -np.log((amplitudes**2).sum(axis=1)),
        fuzzy_entropy(singles, TOLERANCE),
    ]


def _spectral(x: Floats) -> list[Floats]:
    """The table takes Hjorth's descriptors of the amplitude spectrum, not of the signal."""
    spectrum = np.abs(np.fft.rfft(x))
    activity, slope, curvature = (np.diff(spectrum, order).var(axis=1) for order in range(3))
    mobility = np.sqrt(_ratio(slope, activity))
    complexity = _ratio(np.sqrt(_ratio(curvature, slope)), mobility)
    return [spectrum.mean(axis=1), (spectrum**2).mean(axis=1), activity, mobility, complexity]


def _fractal(x: Floats) -> list[Floats]:
    from preictal.features.lsdl.kernels import higuchi

    steps = np.log(x.shape[1] - 1)
    extent = _ratio(np.abs(x - x[:, :1]).max(axis=1), np.abs(np.diff(x)).sum(axis=1))
    katz = _ratio(steps * (extent > 0), steps + np.log(np.where(extent > 0, extent, 1)))
    return [np.array([higuchi(signal) for signal in x]), katz]


def _powers(x: Floats, rate_hz: float) -> list[Floats]:
    """From the one-sided Hann periodogram."""
    n = x.shape[1]
    taper = np.hanning(n + 1)[:-1]
    spectrum = np.fft.rfft((x - x.mean(axis=1, keepdims=True)) * taper)
    density = (spectrum.real**2 + spectrum.imag**2) / (rate_hz * taper @ taper)
    density[:, 1 : (n + 1) // 2] *= 2
    hz, step_hz = np.fft.rfftfreq(n, 1 / rate_hz), rate_hz / n
    bins = [(low <= hz) & (hz < high) for low, high in POWER_BANDS_HZ.values()]
    total = density.sum(axis=1) * step_hz
    absolute = [density[:, band].sum(axis=1) * step_hz for band in bins]
    mean = [power / max(band.sum(), 1) for power, band in zip(absolute, bins, strict=True)]
    return [total, *absolute, *mean, *(_ratio(power, total) for power in absolute)]


def _shares(symbols: NDArray[np.intp], size: int) -> Floats:
    """(signals, size): how often each symbol occurs in each signal."""
    flat = (symbols + size * np.arange(len(symbols))[:, None]).ravel()
    return np.bincount(flat, minlength=size * len(symbols)).reshape(-1, size) / symbols.shape[1]


def _shannon(shares: Floats) -> Floats:
    return -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=1)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(np.abs(bottom) > 1e-20, bottom, np.inf)
