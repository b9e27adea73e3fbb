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
from preictal.features.compiler.simd import MASK_BITS, count_bits, in_range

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
def sort(x: Floats, order: Ranks, spare: Ranks, ordered: Floats) -> None:
    """Fill `order` and `ordered`: a radix sort on x rounded to 16 bits, finished by insertion."""
    n = len(x)
    low = high = x[0]
    for i in range(n):
        low, high = min(low, x[i]), max(high, x[i])
    scale = 65535 / (high - low)
    keys = np.empty(n, np.uint16)
    for i in range(n):
        keys[i] = np.int32((x[i] - low) * scale)

    fine, coarse = np.zeros(257, np.uint32), np.zeros(257, np.uint32)
    for i in range(n):
        fine[(keys[i] & 255) + 1] += 1
        coarse[(keys[i] >> 8) + 1] += 1
    for digit in range(256):
        fine[digit + 1] += fine[digit]
        coarse[digit + 1] += coarse[digit]
    for i in range(n):
        digit = keys[i] & 255
        spare[fine[digit]] = i
        fine[digit] += 1
    for i in range(n):
        digit = keys[spare[i]] >> 8
        order[coarse[digit]] = spare[i]
        coarse[digit] += 1

    for i in range(n):
        index, place = order[i], i
        while place > 0 and ordered[place - 1] > x[index]:
            order[place], ordered[place] = order[place - 1], ordered[place - 1]
            place -= 1
        order[place], ordered[place] = index, x[index]


@kernel
def neighbourhoods(ordered: Floats, tolerance: float, lows: Ranks, highs: Ranks) -> None:
    """Ranks `lows[p]` up to `highs[p]`, exclusive, lie closer than `tolerance` to rank p.

    `ordered` ends in an extra infinity. The two ends advance by arithmetic, because the processor
    could not predict a branch between them.
    """
    n = np.uintp(len(ordered) - 1)
    p = high = np.uintp(0)
    while p < n:
        lows[high], highs[p] = p, high
        near = ordered[high] - ordered[p] < tolerance
        high += np.uintp(near)
        p += np.uintp(not near)


@kernel
def count_matches(
    order: Ranks, lows: Ranks, highs: Ranks, later: Ranks, m: int, n: int
) -> tuple[int, int]:
    """Pairs of templates that match for m samples, and for m + 1.

    `later[k - 1, p]` is the rank of the sample k steps after the one of rank p.
    """
    stride = later.shape[1]
    short = long = 0
    for p in range(n):
        if order[p] >= n - m:
            continue
        high = np.int64(highs[p])
        for q in range(p + 1, high, MASK_BITS):
            beyond = q + MASK_BITS - high
            matches = ~np.uint64(0) >> np.uint64(beyond if beyond > 0 else 0)
            if m == 1:  # No later sample has yet ruled out the one that starts no template.
                matches &= in_range(later, q, 0, n)
            shorter = matches
            for k in range(m):
                rank = later[k, p]
                shorter = matches
                matches &= in_range(later, k * stride + q, lows[rank], highs[rank] - lows[rank])
            short += count_bits(shorter)
            long += count_bits(matches)
    return short, long


@kernel
def sample_entropy_of(x: Floats, m: int, r: float, room: Ranks) -> float:
    """NaN if no templates match, and infinite if none still match one sample later.

    `room` is (m + 4, at least len(x) + MASK_BITS), of a type that can hold len(x).
    """
    n = len(x)
    if n < m + 2:
        return math.nan
    tolerance = r * math.sqrt(mean_and_variance(x)[1])
    if not 0 < tolerance < math.inf:
        return math.nan
    order, ranks, lows, highs, later = room[0], room[1], room[2], room[3], room[4:]
    ordered = np.empty(n + 1)
    ordered[n] = math.inf
    sort(x, order, ranks, ordered)
    neighbourhoods(ordered, tolerance, lows, highs)
    for p in range(n):
        ranks[order[p]] = p
    for k in range(m):
        following = ranks[k + 1 :]
        for p in range(n):
            # The last m samples start no template. Rank n is in nobody's neighbourhood.
            later[k, p] = following[order[p]] if order[p] < n - m else n
    short, long = count_matches(order, lows, highs, later, m, n)
    return math.nan if short == 0 else math.inf if long == 0 else -math.log(long / short)


@kernel
def sample_entropies(signals: Floats, m: int, r: float, room: Ranks, out: Floats) -> None:
    for row in range(len(signals)):
        out[row] = sample_entropy_of(signals[row], m, r, room)


def make_room(n: int, m: int) -> Ranks:
    """Working memory for signals of up to n samples. Narrow ranks fit more in a register."""
    return np.zeros((m + 4, n + MASK_BITS), np.uint16 if n < 2**16 else np.uint32)
