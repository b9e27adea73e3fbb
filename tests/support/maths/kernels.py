"""Signals for the kernels' tests, and plain references that the benchmark also races against."""

from unittest.mock import patch

import numba
import numpy as np
from scipy.linalg import solve_toeplitz

from preictal.signal.types import Window


def _on_first_call(*signatures, jit=numba.jit, **options):
    return jit(*filter(callable, signatures), **options)


# antropy compiles all of its functions as it is imported, which takes a quarter of a minute.
with patch.object(numba, "jit", _on_first_call):
    import antropy


def brown_noise(n_channels, n_samples, seed=0):
    """Like EEG, it has far more power at low frequencies."""
    from scipy.signal import lfilter

    white = np.random.default_rng(seed).normal(size=(n_channels, n_samples))
    return lfilter([8], [1, -0.97], white).astype(np.float32)


def window_of(signal, end, span, rate_hz=256.0, segment_start_s=0.0):
    """The `span` samples up to `end`, read-only as they come off the wire."""
    data = np.pad(signal[:, max(end - span, 0) : end], ((0, 0), (max(span - end, 0), 0)))
    data.flags.writeable = False
    return Window(data, rate_hz, segment_start_s, end, np.zeros(len(data), np.uint8))


def plain_lsdl(x, n_fft, rate_hz):
    """The 17 features of one sub-signal of 58 samples or more, from NumPy and antropy."""
    x = np.asarray(x, np.float64)
    steps, centred = np.diff(x), x - x.mean()
    covariances = np.array([centred[: len(x) - lag] @ centred[lag:] for lag in range(5)])
    power = np.abs(np.fft.rfft(x, n_fft)) ** 2
    return [
        np.abs(x).mean(),
        np.abs(steps).sum(),
        np.sum((x[:-1] * x[1:] < 0) & (np.abs(steps) >= 1)),
        np.sqrt(np.mean(x**2)),
        *solve_toeplitz(covariances[:4], covariances[1:]),
        np.sum((steps[:-1] > 0) & (steps[1:] < 0)),
        np.sum(x**2),
        x.var(),
        np.fft.irfft(np.log(power + 1e-12) / 2).max(),
        np.searchsorted(np.cumsum(power), power.sum() / 2) * rate_hz / n_fft,
        antropy.sample_entropy(x),
        np.log10(np.sqrt(np.sum(steps**2))),
        antropy.higuchi_fd(x, kmax=10),
        antropy.detrended_fluctuation(x),
    ]
