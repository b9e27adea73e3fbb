"""The pixel loop of local configuration patterns."""

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.features.compiler.jit import kernel


@kernel(reorder=True)
def pattern_moments(
    image: Floats, offsets: Floats, margin: int, tie: float
) -> tuple[NDArray[np.int64], Floats]:
    """Per uniform pattern, its pixel count and the sum of v·vᵀ, v being (neighbours, centre).

    `offsets` is (neighbours, 2), in pixels. A neighbour within `tie` of the centre equals it.
    """
    n = len(offsets)
    height, width = image.shape[0] - 2 * margin, image.shape[1] - 2 * margin
    counts = np.zeros(n + 1, np.int64)
    moments = np.zeros((n + 1, n + 1, n + 1))
    values = np.empty((n + 1, width))
    ones, changes = np.empty(width, np.int64), np.empty(width, np.int64)
    # Pixels wait here by pattern, so that the sums run over contiguous memory.
    waiting = np.empty((n + 1, n + 1, max(width, 128) + width))
    filled = np.zeros(n + 1, np.int64)
    for y in range(margin, margin + height):
        centre = image[y, margin : margin + width]
        for k in range(n):
            _interpolate(image, y + offsets[k, 0], margin + offsets[k, 1], values[k])
        ones[:] = 0
        changes[:] = 0
        for k in range(n):
            here, before = values[k], values[(k + n - 1) % n]
            for x in range(width):
                above = here[x] >= centre[x] - tie
                ones[x] += above
                changes[x] += above != (before[x] >= centre[x] - tie)
        for x in range(width):
            if changes[x] <= 2:
                pattern, slot = ones[x], filled[ones[x]]
                for k in range(n):
                    waiting[pattern, k, slot] = values[k, x]
                waiting[pattern, n, slot] = centre[x]
                filled[pattern] += 1
        for pattern in range(n + 1):
            if filled[pattern] >= 128 or y == margin + height - 1:
                _add_products(waiting[pattern], filled[pattern], moments[pattern])
                counts[pattern] += filled[pattern]
                filled[pattern] = 0
    return counts, moments


@kernel(reorder=True)
def _interpolate(image: Floats, y: float, x: float, out: Floats) -> None:
    """Bilinear samples at (y, x), (y, x + 1) and so on."""
    top, left = int(np.floor(y)), int(np.floor(x))
    down, right = y - top, x - left
    # On a whole pixel the next one has no weight, and may lie outside the image.
    bottom, beside = top + (down > 0), left + (right > 0)
    a, b = image[top, left:], image[top, beside:]
    c, d = image[bottom, left:], image[bottom, beside:]
    for i in range(len(out)):
        upper, lower = a[i] + right * (b[i] - a[i]), c[i] + right * (d[i] - c[i])
        out[i] = upper + down * (lower - upper)


@kernel(reorder=True)
def _add_products(vectors: Floats, count: int, total: Floats) -> None:
    for i in range(len(vectors)):
        for j in range(i + 1):
            first, second, product = vectors[i], vectors[j], 0.0
            for k in range(count):
                product += first[k] * second[k]
            total[i, j] += product
            total[j, i] = total[i, j]
