"""Sample entropy by ranks, which is many times faster than antropy's comparison of all pairs.

After one sort, "within the tolerance of sample i" is a range of ranks. Templates are laid out in
the order of their first sample, so those that can match one template stand next to it, about a
tenth of all. Their other samples are then tested as small integers, 64 at a time.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.features.compiler.jit import kernel
from preictal.features.compiler.simd import (
    GLANCE,
    MASK_BITS,
    count_below,
    count_bits,
    in_range,
    item,
)

Ranks = NDArray[np.unsignedinteger[Any]]


@kernel(reorder=True)
def mean_and_variance(x: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(len(x)):
        total += x[i]
    mean = total / len(x)
    for i in range(len(x)):
        squares += (x[i] - mean) * (x[i] - mean)
    return mean, squares / len(x)


@kernel
def sort(x: Floats, low: float, high: float, order: Ranks, spare: Ranks, ordered: Floats) -> None:
    """Fill `order` and `ordered`: a radix sort on x rounded to 16 bits, finished by insertion.

    It is quick if nearly all of x lies between `low` and `high`.
    """
    n, scale = len(x), 65535 / (high - low)
    keys = np.empty(n, np.uint16)
    for i in range(n):
        key = (x[i] - low) * scale
        keys[i] = np.int32(65535.0 if key > 65535 else key if key > 0 else 0.0)

    starts = np.zeros((2, 256), np.uint32)
    for i in range(n):
        starts[0, np.uint8(keys[i])] += 1
        starts[1, np.uint8(keys[i] >> 8)] += 1
    fine = coarse = 0
    for i in range(256):
        starts[0, i], fine = fine, fine + starts[0, i]
        starts[1, i], coarse = coarse, coarse + starts[1, i]
    for i in range(n):
        digit = np.uint8(keys[i])
        place = starts[0, digit]
        spare[place], starts[0, digit] = i, place + 1
    for i in range(n):
        index = spare[i]
        digit = np.uint8(keys[index] >> 8)
        place = starts[1, digit]
        order[place], ordered[place], starts[1, digit] = index, x[index], place + 1

    for i in range(1, n):
        if item(ordered, i - 1) > item(ordered, i):
            index, value, j = order[i], ordered[i], i
            while j > 0 and ordered[j - 1] > value:
                order[j], ordered[j] = order[j - 1], ordered[j - 1]
                j -= 1
            order[j], ordered[j] = index, value


@kernel
def neighbourhoods(ordered: Floats, tolerance: float, lows: Ranks, highs: Ranks) -> None:
    """Ranks `lows[p]` up to `highs[p]`, exclusive, lie closer than `tolerance` to rank p.

    `ordered` ends in `GLANCE` extra infinities.
    """
    n = len(ordered) - GLANCE
    lows[: n + 1] = 0
    a = b = c = d = 0
    for p in range(n):
        # Each search starts where the fourth before it ended, so that four run at once.
        high, found = a, GLANCE
        while found == GLANCE:
            found = count_below(ordered, high, ordered[p], tolerance)
            high += found
        highs[p], a, b, c, d = high, b, c, d, high
    # Being near is mutual: a rank's neighbours begin after the last one that does not reach it.
    for p in range(n):
        lows[highs[p]] = p + 1
    low = lows[0]
    for p in range(n):
        lows[p] = low = max(low, lows[p])


@kernel
def count_matches(lows: Ranks, highs: Ranks, later: Ranks, m: int, n: int) -> tuple[int, int]:
    """Pairs of templates that match for m samples, and for m + 1.

    `later[k, p]` is the rank of the sample k steps after the one of rank p, or n if that one
    starts no template.
    """
    stride = later.shape[1]
    short = long = 0
    for p in range(n):
        a, b = item(later, (m - 1) * stride + p), item(later, m * stride + p)
        q, high = p + 1, np.intp(highs[p]) if b < n else 0
        low_a, width_a, low_b, width_b = lows[a], highs[a] - lows[a], lows[b], highs[b] - lows[b]
        while q < high:
            matches = ~np.uint64(0) >> np.uint64(max(q + MASK_BITS - high, 0))
            k = 1
            while k < m - 1:
                c = item(later, k * stride + p)
                matches &= in_range(later, k * stride + q, lows[c], highs[c] - lows[c])
                k += 1
            matches &= in_range(later, (m - 1) * stride + q, low_a, width_a)
            short += count_bits(matches)
            long += count_bits(matches & in_range(later, m * stride + q, low_b, width_b))
            q += MASK_BITS
    return short, long


@kernel
def sample_entropy_of(x: Floats, m: int, r: float, room: Ranks) -> float:
    """NaN if no templates match, and infinite if none still match one sample later.

    `room` is (m + 5, at least len(x) + m + MASK_BITS), of a type that can hold len(x).
    """
    n = len(x)
    if n < m + 2:
        return math.nan
    mean, variance = mean_and_variance(x)
    spread = math.sqrt(variance)
    tolerance = r * spread
    if not 0 < tolerance < math.inf:
        return math.nan
    order, ranks, lows, highs, later = room[0], room[1], room[2], room[3], room[4:]
    ordered = np.empty(n + GLANCE)
    ordered[n:] = math.inf
    sort(x, mean - 6 * spread, mean + 6 * spread, order, ranks, ordered)
    neighbourhoods(ordered, tolerance, lows, highs)
    for p in range(n):
        ranks[order[p]] = p
    # The first samples of two neighbours are known to match, so only m = 1 needs them.
    for k in range(min(m - 1, 1), m + 1):
        for p in range(n):
            later[k, p] = item(ranks, order[p] + k)
        # The last m samples start no template. Rank n is in nobody's neighbourhood.
        for i in range(n - m, n):
            later[k, ranks[i]] = n
    short, long = count_matches(lows, highs, later, m, n)
    return math.nan if short == 0 else math.inf if long == 0 else -math.log(long / short)


@kernel
def sample_entropies(signals: Floats, m: int, r: float, room: Ranks, out: Floats) -> None:
    for row in range(len(signals)):
        out[row] = sample_entropy_of(signals[row], m, r, room)


def make_room(n: int, m: int) -> Ranks:
    """Working memory for signals of up to n samples. Narrow ranks fit more in a register."""
    return np.zeros((m + 5, n + m + MASK_BITS), np.uint16 if n < 2**16 else np.uint32)
