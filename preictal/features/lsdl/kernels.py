"""The features that LSDL takes from a sub-signal. One that a signal is too short for is 0.

They are compiled here because a library call for each channel and feature costs more than the sums.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats, Singles
from preictal.features.compiler.jit import kernel
from preictal.features.compiler.simd import item
from preictal.features.entropy.kernels import (
    Ranks,
    make_room,
    mean_and_variance,
    sample_entropy_of,
)

CROSSING_UV = 1.0
AR_ORDER = 4
HIGUCHI_K = 10
POWER_FLOOR = 1e-12

_K = np.arange(1, HIGUCHI_K + 1)
LOG_K = np.log(_K)
CURVES = (np.arange(np.lcm.reduce(_K)) % _K[:, np.newaxis]).astype(np.int8)
"""For each k, the curve on which each sample lies, until all of the patterns repeat."""


@kernel
def peak_of(x: Singles) -> np.float32:
    """max|x|. Floats without their signs are ordered as integers are, and those vectorise."""
    bits, peak = x.view(np.int32), np.int32(0)
    for i in range(len(x)):
        peak = max(peak, np.int32(bits[i] & 0x7FFFFFFF))
    return np.int32(peak).view(np.float32)


@kernel
def keep_region(x: Singles, below: float, above: float, zero_fill: bool, out: Floats) -> np.intp:
    """Copy the samples with |x| <= below * max|x| or |x| >= above * max|x|; return their number.

    The rest of `out` becomes 0.
    """
    peak, keep = peak_of(x), np.empty(len(x), np.uint8)
    low, high = below * peak, above * peak
    for i in range(len(x)):
        kept = (abs(x[i]) <= low) | (abs(x[i]) >= high)
        out[i], keep[i] = x[i] if kept else 0.0, kept | zero_fill
    n = np.uintp(0)
    for i in range(len(x)):
        out[n] = out[i]
        n += keep[i]
    out[n:] = 0
    return np.intp(n)


@kernel
def occupancy(signals: Singles, limits: Floats, enough: int, out: Floats) -> None:
    """Fill (channels, regions) with whether `keep_region` would keep `enough` samples."""
    for channel in range(len(signals)):
        x = signals[channel]
        peak = peak_of(x)
        for region in range(len(limits)):
            low, high, count = limits[region, 0] * peak, limits[region, 1] * peak, 0
            for i in range(len(x)):
                count += (abs(x[i]) <= low) | (abs(x[i]) >= high)
            out[channel, region] = count >= enough


@kernel(reorder=True)
def amplitude_sums(x: Floats) -> tuple[float, float]:
    """Of |x| and of its square."""
    absolute = squares = 0.0
    for i in range(len(x)):
        absolute += abs(x[i])
        squares += x[i] * x[i]
    return absolute, squares


@kernel(reorder=True)
def step_sums(x: Floats) -> tuple[float, float, int]:
    """Waveform length, summed squared steps, and zero crossings by a step of 1 µV or more."""
    length = squares = 0.0
    crossings = 0
    for i in range(len(x) - 1):
        step = abs(x[i + 1] - x[i])
        length += step
        squares += step * step
        crossings += (x[i] * x[i + 1] < 0) & (step >= CROSSING_UV)
    return length, squares, crossings


@kernel
def count_peaks(x: Floats) -> int:
    peaks = 0
    for i in range(len(x) - 2):
        peaks += (x[i + 1] > x[i]) & (x[i + 1] > x[i + 2])
    return peaks


@kernel(reorder=True)
def autocovariance(x: Floats, mean: float, lag: int) -> float:
    later, total = x[lag:], 0.0
    for i in range(len(later)):
        total += (x[i] - mean) * (later[i] - mean)
    return total / len(x)


@kernel
def autoregression(x: Floats, mean: float, out: Floats) -> None:
    """Yule-Walker weights of the previous samples, by Levinson's recursion. `out` starts as 0."""
    covariances, previous = np.empty(AR_ORDER + 1), np.empty(AR_ORDER)
    for lag in range(AR_ORDER + 1):
        covariances[lag] = autocovariance(x, mean, lag)
    error = covariances[0]
    for order in range(AR_ORDER):
        if error <= 0:
            return
        unexplained = covariances[order + 1]
        for k in range(order):
            previous[k] = out[k]
            unexplained -= out[k] * covariances[order - k]
        out[order] = reflection = unexplained / error
        for k in range(order):
            out[k] -= reflection * previous[order - 1 - k]
        error *= 1 - reflection * reflection


@kernel
def slope(x: Floats, y: Floats) -> float:
    """Of the least-squares line."""
    if len(x) < 2:
        return 0.0
    mean, variance = mean_and_variance(x)
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - mean) * y[i]
    return total / (len(x) * variance)


@kernel(reorder=True)
def curve_length(x: Floats, k: int) -> float:
    """The mean step of each of the k curves that take every kth sample, summed over the curves."""
    # The curves up to number `last` have one step more than the others.
    steps, last = (len(x) - 1) // k, (len(x) - 1) % k
    total = longer = 0.0
    for start in range(0, len(x) - k, CURVES.shape[1]):
        for i in range(min(CURVES.shape[1], len(x) - k - start)):
            step = abs(item(x, start + i + k) - item(x, start + i))
            total += step
            longer += step if CURVES[np.uintp(k - 1), i] <= np.int8(last) else 0.0
    return longer / steps + (total - longer) / max(steps - 1, 1)


@kernel
def higuchi(x: Floats) -> float:
    """Higuchi's fractal dimension."""
    n = len(x)
    if n < 2 * HIGUCHI_K:
        return 0.0
    log_lengths = np.empty(HIGUCHI_K)
    for k in range(1, HIGUCHI_K + 1):
        length = curve_length(x, k)
        if length == 0:
            return 0.0
        log_lengths[k - 1] = math.log(length * (n - 1) / k**3)
    return -slope(LOG_K, log_lengths)


@kernel
def detrended_variance(sums: Floats, size: int) -> float:
    """What a straight line in each box of `size` samples leaves unexplained, from running sums."""
    boxes, middle = (len(sums) - 1) // size, (size - 1) / 2
    levels = tilts = level_before = moment_before = 0.0
    for box in range(1, boxes + 1):
        stop = np.uintp(box * size)
        level = sums[stop, 0] - level_before
        tilt = sums[stop, 1] - moment_before - middle * level
        levels += level * level
        tilts += tilt * tilt
        level_before, moment_before, middle = sums[stop, 0], sums[stop, 1], middle + size
    squares = sums[boxes * size, 2]
    residual = squares - levels / size - tilts * 12 / (size * (size * size - 1.0))
    return residual / (boxes * size) if residual > 1e-13 * squares else 0.0


@kernel
def detrended_fluctuation(x: Floats, mean: float) -> float:
    """The DFA exponent, over boxes that grow by a fifth from 4 samples to a tenth of the signal."""
    n = len(x)
    sums = np.empty((n + 1, 3))
    walk = level = moment = squares = sums[0, 0] = sums[0, 1] = sums[0, 2] = 0.0
    for i in range(n):
        walk += x[i] - mean
        level, moment, squares = level + walk, moment + i * walk, squares + walk * walk
        sums[i + 1, 0], sums[i + 1, 1], sums[i + 1, 2] = level, moment, squares

    log_sizes, log_fluctuations = np.empty(128), np.empty(128)
    count, size, exact = 0, 0, 4.0
    while exact <= 0.1 * n:
        if int(exact) > size:
            size = int(exact)
            variance = detrended_variance(sums, size)
            if variance > 0:
                log_sizes[count], log_fluctuations[count] = math.log(size), math.log(variance) / 2
                count += 1
        exact *= 1.2
    return slope(log_sizes[:count], log_fluctuations[:count])


@kernel
def describe(x: Floats, room: Ranks, out: Floats) -> None:
    """Fill the time-domain columns of `lsdl.FEATURES`. `out` starts as 0."""
    n = len(x)
    if n == 0:
        return
    absolute, squares = amplitude_sums(x)
    length, step_squares, crossings = step_sums(x)
    mean, variance = mean_and_variance(x)
    out[0], out[1], out[2], out[3] = absolute / n, length, crossings, math.sqrt(squares / n)
    autoregression(x, mean, out[4:8])
    out[8], out[9], out[10] = count_peaks(x), squares, variance
    if variance > 0 and n >= 4:
        # With no match, the largest value that so many templates could have given.
        entropy = sample_entropy_of(x, np.intp(2), 0.2, room)
        out[13] = entropy if entropy < math.inf else math.log((n - 2) * (n - 3) / 2)
    out[14] = math.log10(step_squares) / 2 if step_squares > 0 else 0.0
    out[15], out[16] = higuchi(x), detrended_fluctuation(x, mean)


@kernel
def describe_regions(
    signals: Singles,
    below: float,
    above: float,
    zero_fill: bool,
    room: Ranks,
    kept: Floats,
    out: Floats,
) -> None:
    """Also leaves each channel's sub-signal in `kept`."""
    for channel in range(len(signals)):
        n = keep_region(signals[channel], below, above, zero_fill, kept[channel])
        describe(kept[channel, :n], room, out[channel])


@kernel(reorder=True)
def powers_and_median_bins(spectra: NDArray[np.complex128], powers: Singles, bins: Floats) -> None:
    """Fill the floored power spectra, and the first bin at which each reaches half its total."""
    for channel in range(len(spectra)):
        spectrum, power = spectra[channel], powers[channel]
        remaining = 0.0
        for i in range(len(power)):
            value = spectrum[i].real * spectrum[i].real + spectrum[i].imag * spectrum[i].imag
            power[i] = value + POWER_FLOOR
            remaining += value / 2
        for i in range(len(power)):
            bins[channel] = i
            remaining -= power[i]
            if remaining <= 0:
                break


@kernel(reorder=True)
def first_cepstral_coefficients(logs: Singles, out: Floats) -> None:
    """Coefficient 0 of each log power spectrum, or NaN if another one could be larger.

    It is the mean over both halves of the spectrum. By Parseval's theorem, no other coefficient
    exceeds the standard deviation, which for EEG in microvolts is far smaller.
    """
    for channel in range(len(logs)):
        log, n = logs[channel], logs.shape[1] - 1
        first, last = np.float64(log[0]), np.float64(log[n])
        total, squares = -(first + last) / 2, -(first * first + last * last) / 2
        for i in range(n + 1):
            total += log[i]
            squares += np.float64(log[i]) * log[i]
        mean = total / n
        out[channel] = mean if mean > 0 and 2 * mean * mean > squares / n else math.nan


def region_features(
    span: Singles, below: float, above: float, zero_fill: bool, rate_hz: float
) -> Floats:
    """(channels, 17) for one sub-window."""
    n_channels, n = span.shape
    kept, out = np.empty((n_channels, fft_length(n))), np.zeros((n_channels, 17))
    describe_regions(span, below, above, zero_fill, make_room(n, 2), kept, out)

    spectra = np.fft.rfft(kept)
    powers, (bins, largest) = np.empty(spectra.shape, np.float32), np.empty((2, n_channels))
    powers_and_median_bins(spectra, powers, bins)
    first_cepstral_coefficients(logs := np.log(powers, out=powers), largest)
    if (unsure := np.isnan(largest)).any():
        largest[unsure] = np.fft.irfft(logs[unsure]).max(axis=1)
    out[:, 11], out[:, 12] = largest / 2, bins * rate_hz / kept.shape[1]
    return out


@cache
def fft_length(n: int) -> int:
    """The least of 1, 3 or 5 times a power of two that holds n samples, and is even."""
    return min(odd << max((-(-n // odd) - 1).bit_length(), 1) for odd in (1, 3, 5))
