"""The steps of a scattering plan.

A signal lies in `work` as rows of `width` channels, one row for each instant. The filters run over
its values without regard to where a row ends, so a register holds as many instants as fill it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Singles
from preictal.features.compiler.jit import kernel
from preictal.features.compiler.simd import (
    LANES,
    REGISTERS,
    deal,
    item,
    load,
    load_every,
    modulus,
    multiply_add,
    pop,
    store,
    zeros_like,
)
from preictal.features.scattering.plan import (
    ABREAST,
    AVERAGE,
    FRAMES,
    HALVE,
    LINE,
    LOAD,
    PAIR,
    RECALL,
    SLOTS,
    SPLIT,
    WAVELET,
)

Vector = Any
Places = NDArray[np.int32]
Placed = tuple[int, int, int]
"""A filter: where its output goes, where its taps are, and how many rows they reach each way."""
Sums = tuple[Vector, Vector]
"""Real and imaginary parts."""

TILE = 4 * LANES
"""Values that are computed together, so that enough multiply-adds are in flight."""
HALF = TILE // 2
PAIR_TILE = REGISTERS // 8 * LANES
"""The four sums of two wavelets take half of the registers."""
TWO_LINES = 2 * LINE


@kernel
def recall(work: Singles, source: int, size: int, state: Singles, kept: int, history: int) -> None:
    """Put a signal's history before its new values, and keep the newest for the next pass."""
    for i in range(0, history, LINE):
        store(work, source - history + i, load(state, kept + i, LINE))
    for i in range(0, history, LINE):
        store(state, kept + i, load(work, source + size - history + i, LINE))


@kernel
def split(
    work: Singles, source: int, even: int, odd: int, size: int, history: int, width: int
) -> None:
    """Part even rows from odd ones, so that a filter that skips narrow rows can fill a register."""
    for i in range(-history, size, LINE):
        rows = load(work, source + 2 * i, TWO_LINES)
        if width == 8:
            evens, odds = deal(rows, 8)
        elif width == 4:
            evens, odds = deal(rows, 4)
        elif width == 2:
            evens, odds = deal(rows, 2)
        else:
            evens, odds = deal(rows, 1)
        store(work, even + i, evens)
        store(work, odd + i, odds)


@kernel
def place(places: Places | None, source: int, row: int) -> int:
    """Where a filter finds a row. Narrow rows are split, and looked up in a table.

    Numba compiles the filters apart for None. Rows then fill a register and lie in order, which
    lets the compiler keep them from one tap to the next.
    """
    if places is None:
        return source + row * LANES
    return item(places, source + row)


@kernel
def or_one(stride: int | None) -> int:
    """None stands for a stride of 1 that is known while compiling."""
    if stride is None:
        return 1
    return stride


@kernel
def halve(
    work: Singles, places: Places | None, source: int, size: int, taps: Singles, halfband: Placed
) -> None:
    """The taps are numbers 0, 1, 3, 5, ..., because the others are zero."""
    (target, at, reach), step = halfband, 2 if places is None else 1

    def tile(i: int, row: int) -> Vector:
        return load_every(work, i * step + place(places, source, row), TILE, step)

    for i in range(0, size, TILE):
        centre = tile(i, 0)
        total = multiply_add(item(taps, at), centre, zeros_like(centre))
        for k in range(1, (reach + 3) // 2):
            total = multiply_add(item(taps, at + k), tile(i, 1 - 2 * k) + tile(i, 2 * k - 1), total)
        store(work, target + i, total)


@kernel
def first_tap(centre: Vector, taps: Singles, at: int) -> Sums:
    nothing = zeros_like(centre)
    return multiply_add(item(taps, at), centre, nothing), nothing


@kernel
def add_taps(sums: Sums, before: Vector, after: Vector, taps: Singles, at: int) -> Sums:
    """A wavelet's real part is even and its imaginary part odd, which halves the products."""
    real = multiply_add(item(taps, at), before + after, sums[0])
    return real, multiply_add(item(taps, at + 1), before - after, sums[1])


@kernel
def wavelet(
    work: Singles,
    places: Places | None,
    source: int,
    stride: int | None,
    size: int,
    taps: Singles,
    psi: Placed,
) -> None:
    """|x * psi|. The taps are (real, imaginary) pairs from the centre out."""
    (target, at, reach), step = psi, or_one(stride)

    def half(i: int, row: int) -> Vector:
        return load_every(work, i * step + place(places, source, row), HALF, step)

    # In two halves, or the loads of a whole tile would push the sums out of 16 registers.
    for i in range(0, size, TILE):
        j = i + HALF
        early, late = first_tap(half(i, 0), taps, at), first_tap(half(j, 0), taps, at)
        for k in range(1, reach + 1):
            early = add_taps(early, half(i, -k), half(i, k), taps, at + 2 * k)
            late = add_taps(late, half(j, -k), half(j, k), taps, at + 2 * k)
        store(work, target + i, modulus(early[0], early[1]))
        store(work, target + j, modulus(late[0], late[1]))


@kernel
def wavelet_pair(
    work: Singles,
    places: Places | None,
    source: int,
    stride: int | None,
    size: int,
    taps: Singles,
    pair: tuple[Placed, Placed],
) -> None:
    """Two wavelets that share their loads, sums and differences. The second is the shorter."""
    (target, at, reach), (target2, at2, reach2) = pair
    step = or_one(stride)

    def tile(i: int, row: int) -> Vector:
        return load_every(work, i * step + place(places, source, row), PAIR_TILE, step)

    for i in range(0, size, PAIR_TILE):
        sums, sums2 = first_tap(tile(i, 0), taps, at), first_tap(tile(i, 0), taps, at2)
        for k in range(1, reach2 + 1):
            before, after = tile(i, -k), tile(i, k)
            sums = add_taps(sums, before, after, taps, at + 2 * k)
            sums2 = add_taps(sums2, before, after, taps, at2 + 2 * k)
        store(work, target2 + i, modulus(sums2[0], sums2[1]))
        for k in range(reach2 + 1, reach + 1):
            sums = add_taps(sums, tile(i, -k), tile(i, k), taps, at + 2 * k)
        store(work, target + i, modulus(sums[0], sums[1]))


@kernel
def average(
    work: Singles,
    source: int,
    rows: int,
    cells: int,
    width: int,
    taps: Singles,
    at: int,
    state: Singles,
    kept: int,
    target: int,
) -> None:
    """Add each row's share to its channels' unfinished frames, and finish one frame in each cell.

    Summing forward like this needs no history of the long low-pass. Here a vector holds the
    frames of one channel, and four channels go abreast. Cell c's go to `target + c * width`.
    """
    for channel in range(0, width, ABREAST):
        own, row = kept + channel * SLOTS, source + channel
        a, b = load(state, own, SLOTS), load(state, own + SLOTS, SLOTS)
        c, d = load(state, own + 2 * SLOTS, SLOTS), load(state, own + 3 * SLOTS, SLOTS)
        for cell in range(cells):
            for t in range(rows):
                weights = load(taps, at + t * SLOTS, SLOTS)
                a = multiply_add(item(work, row), weights, a)
                b = multiply_add(item(work, row + 1), weights, b)
                c = multiply_add(item(work, row + 2), weights, c)
                d = multiply_add(item(work, row + 3), weights, d)
                row += width
            i = target + cell * width + channel
            work[np.uintp(i)], a = pop(a)
            work[np.uintp(i + 1)], b = pop(b)
            work[np.uintp(i + 2)], c = pop(c)
            work[np.uintp(i + 3)], d = pop(d)
        store(state, own, a)
        store(state, own + SLOTS, b)
        store(state, own + 2 * SLOTS, c)
        store(state, own + 3 * SLOTS, d)


@kernel
def run_steps(
    steps: NDArray[np.void],
    taps: Singles,
    places: Places,
    width: int,
    cells: int,
    work: Singles,
    state: Singles,
) -> None:
    """One pass. The steps take their parts of `state` one after another."""
    kept, narrow = 0, width < LANES
    for step in steps:
        kind, source, size = step.kind, np.intp(step.source), step.rows * cells * width
        history = -(-step.reach * width // LINE) * LINE
        psi = step.target, step.taps, step.reach
        pair = psi, (step.target2, step.taps2, step.reach2)
        centre = step.origin + step.centre if narrow else source + step.centre * LANES
        if kind == RECALL:
            recall(work, source, size, state, kept, history)
            kept += history
        elif kind == AVERAGE:
            average(
                work, source, step.rows, cells, width, taps, step.taps, state, kept, step.target
            )
            kept += max(width, ABREAST) * SLOTS
        elif narrow:
            if kind == SPLIT:
                split(work, source, step.target, step.target2, size, history, width)
            elif kind == HALVE:
                halve(work, places, centre, size, taps, psi)
            elif kind == WAVELET:
                wavelet(work, places, centre, None, size, taps, psi)
            else:
                wavelet_pair(work, places, centre, None, size, taps, pair)
        elif kind == HALVE:
            halve(work, None, centre, size, taps, psi)
        elif kind == WAVELET and step.stride == 1 and REGISTERS > 16:  # room to keep rows
            wavelet(work, None, centre, None, size, taps, psi)
        elif kind == WAVELET:
            wavelet(work, None, centre, step.stride, size, taps, psi)
        elif kind == PAIR:
            wavelet_pair(work, None, centre, step.stride, size, taps, pair)


@kernel
def advance(
    samples: Singles,
    channel: int,
    width: int,
    steps: NDArray[np.void],
    taps: Singles,
    places: Places,
    input_at: int,
    work: Singles,
    state: Singles,
    out: Singles,
) -> None:
    """From (channels, cells, samples), fill one block's part of (cells, paths, channels)."""
    n_channels, n_cells, length = samples.shape
    lanes, passes = min(width, n_channels - channel), -(-n_cells * width // LOAD)
    for number in range(passes):
        start, stop = n_cells * number // passes, n_cells * (number + 1) // passes
        for cell in range(stop - start):
            for lane in range(width):
                # Spare lanes repeat the last channel.
                signal = samples[channel + min(lane, lanes - 1), start + cell]
                for t in range(length):
                    work[np.uintp(input_at + (cell * length + t) * width + lane)] = signal[t]
        run_steps(steps, taps, places, width, stop - start, work, state)
        for cell in range(stop - start):
            for path in range(out.shape[1]):
                for lane in range(lanes):
                    frame = item(work, path * FRAMES + cell * width + lane)
                    out[np.uintp(start + cell), path, np.uintp(channel + lane)] = frame


@kernel
def mean_of_frames(
    ring: Singles, delays: NDArray[np.int32], first: int, stop: int, out: Singles
) -> None:
    """Fill `out` with each column's mean from frame `first` on, up to cell `stop`.

    `ring` is (cells, columns), with cell c at c modulo its length. The sum is taken afresh and in
    time order, because a running one would depend on earlier windows.
    """
    out[:] = 0
    for cell in range(first, stop):
        frames, age = ring[cell % len(ring)], np.int32(cell - first)
        for i in range(len(out)):
            frame = frames[i]
            out[i] += frame if delays[i] <= age else np.float32(0)
    for i in range(len(out)):
        out[i] /= np.float32(stop - first - delays[i])
