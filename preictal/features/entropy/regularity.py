"""Approximate and fuzzy entropy, whose cost grows with the square of the length.

Both take (signals, samples) scaled to unit standard deviation, and compare runs of 2 and 3.
They are ours for speed: they run in vector lanes, and antropy has no fuzzy entropy.
"""

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Singles
from preictal.features.compiler.jit import kernel


@kernel(reorder=True)
def approximate_entropy(signals: Singles, r: float) -> NDArray[np.float64]:
    """Pincus's ApEn: each run counts itself among its matches."""
    n, limit = signals.shape[1], np.float32(r)
    result = np.empty(len(signals))
    for row in range(len(signals)):
        x = signals[row]
        pairs, triples = np.ones(n - 1, np.int32), np.ones(n - 2, np.int32)
        close = np.empty(n, np.int32)
        for lag in range(1, n - 1):
            later, later_pairs, later_triples = x[lag:], pairs[lag:], triples[lag:]
            for i in range(n - lag):
                close[i] = abs(x[i] - later[i]) <= limit
            for i in range(n - lag - 1):
                close[i] &= close[i + 1]
            _count(pairs, close, n - lag - 1)
            _count(later_pairs, close, n - lag - 1)
            for i in range(n - lag - 2):
                close[i] &= close[i + 1]
            _count(triples, close, n - lag - 2)
            _count(later_triples, close, n - lag - 2)
        result[row] = np.log(pairs / (n - 1)).mean() - np.log(triples / (n - 2)).mean()
    return result


@kernel(reorder=True)
def _count(totals: NDArray[np.int32], matches: NDArray[np.int32], length: int) -> None:
    for i in range(length):
        totals[i] += matches[i]


@kernel(reorder=True)
def fuzzy_entropy(signals: Singles, r: float) -> NDArray[np.float64]:
    """Chen's FuzzyEn: runs lose their mean, and match to the degree exp(−distance² / r)."""
    n, scale = signals.shape[1] - 2, np.float32(1 / r)
    result = np.empty(len(signals))
    for row in range(len(signals)):
        x = signals[row]
        mean = (x[:-2] + x[1:-1] + x[2:]) / np.float32(3)
        first, second, third = x[:-2] - mean, x[1:-1] - mean, x[2:] - mean
        half_step = (x[1:-1] - x[:-2]) / np.float32(2)
        pairs, triples = 0.0, 0.0
        for i in range(n - 1):
            h, a, b, c = half_step[i + 1 :], first[i + 1 :], second[i + 1 :], third[i + 1 :]
            h0, a0, b0, c0 = half_step[i], first[i], second[i], third[i]
            two, three = np.float32(0), np.float32(0)
            for j in range(len(h)):
                da, db, dc, dh = a[j] - a0, b[j] - b0, c[j] - c0, h[j] - h0
                two += _decay(dh * dh * scale)
                three += _decay(_larger(_larger(da * da, db * db), dc * dc) * scale)
            pairs += float(two)
            triples += float(three)
        result[row] = np.log(pairs / triples)
    return result


@kernel(reorder=True)
def _larger(a: np.float32, b: np.float32) -> np.float32:
    return a if a > b else b


@kernel(reorder=True)
def _decay(z: np.float32) -> np.float32:
    """exp(−z) to within 5e-6, never zero. Unlike the library's call, it runs in vector lanes."""
    t = _larger(z * np.float32(-1 / 32), np.float32(-0.75))
    y = np.float32(1 / 6) + t * np.float32(1 / 24)
    y = np.float32(1) + t * (np.float32(1) + t * (np.float32(1 / 2) + t * y))
    for _ in range(5):
        y *= y
    return y
