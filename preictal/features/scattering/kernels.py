"""The steps of a scattering plan. A row is one instant of `LANES` channels."""

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Singles
from preictal.features.compiler.jit import kernel
from preictal.features.compiler.simd import (
    LANES,
    TILE,
    load,
    modulus,
    multiply_add,
    spread,
    store,
    zeros,
)
from preictal.features.scattering.plan import HALVE, RECALL, SLOTS, WAVELET


@kernel
def recall(work: Singles, source: int, state: Singles, kept: int, rows: int, history: int) -> None:
    """Put a signal's history before its new rows, and keep the newest rows for the next cell."""
    for row in range(0, history, TILE):
        store(work, source - history + row, load(state, kept + row, 1))
    for row in range(0, history, TILE):
        store(state, kept + row, load(work, source + rows - history + row, 1))


@kernel
def halve(
    work: Singles, source: int, target: int, rows: int, taps: Singles, at: int, reach: int
) -> None:
    """Every second row after a half-band filter, given by its taps 0, 1, 3, 5, ..."""
    for row in range(0, rows, TILE):
        centre = source + 2 * row
        total = multiply_add(spread(taps, at, 0), load(work, centre, 2), zeros())
        for k in range(1, (reach + 3) // 2):
            pair = load(work, centre - (2 * k - 1), 2) + load(work, centre + (2 * k - 1), 2)
            total = multiply_add(spread(taps, at + k, 0), pair, total)
        store(work, target + row, total)


@kernel
def wavelet(
    work: Singles,
    source: int,
    target: int,
    rows: int,
    taps: Singles,
    at: int,
    reach: int,
    step: int,
) -> None:
    """|x * psi| at every `step`th row. The taps are (real, imaginary) pairs from the centre out.

    The real part of psi is even and the imaginary part odd, which halves the multiplications.
    """
    for row in range(0, rows, TILE):
        centre = source + step * row
        real = multiply_add(spread(taps, at, 0), load(work, centre, step), zeros())
        imaginary = zeros()
        for k in range(1, reach + 1):
            before, after = load(work, centre - k, step), load(work, centre + k, step)
            real = multiply_add(spread(taps, at + 2 * k, 0), before + after, real)
            imaginary = multiply_add(spread(taps, at + 2 * k + 1, 0), before - after, imaginary)
        store(work, target + row, modulus(real, imaginary))


@kernel
def average(
    work: Singles, source: int, state: Singles, slots: int, rows: int, taps: Singles, at: int
) -> None:
    """Move a path's unfinished frames down one slot, and add each new row's share to them.

    Slot 0 is then complete. Summing forward like this needs no history of the long low-pass.
    """
    for slot in range(0, SLOTS, 2 * TILE):
        early, late = load(state, slots + slot + 1, 1), load(state, slots + slot + TILE + 1, 1)
        for row in range(rows):
            value, weights = load(work, source + row, 0), at + row * SLOTS + slot
            early = multiply_add(spread(taps, weights, 1), value, early)
            late = multiply_add(spread(taps, weights + TILE, 1), value, late)
        store(state, slots + slot, early)
        store(state, slots + slot + TILE, late)


@kernel
def run_steps(steps: NDArray[np.int32], taps: Singles, work: Singles, state: Singles) -> None:
    for i in range(len(steps)):
        kind, source, target, rows = steps[i, 0], steps[i, 1], steps[i, 2], steps[i, 3]
        at, reach, stride = steps[i, 4], steps[i, 5], steps[i, 6]
        if kind == RECALL:
            recall(work, source, state, target, rows, reach)
        elif kind == HALVE:
            halve(work, source, target, rows, taps, at, reach)
        # A constant stride is compiled into the addresses, which is an eighth faster.
        elif kind == WAVELET and stride == 1:
            wavelet(work, source, target, rows, taps, at, reach, 1)
        elif kind == WAVELET and stride == 2:
            wavelet(work, source, target, rows, taps, at, reach, 2)
        elif kind == WAVELET:
            wavelet(work, source, target, rows, taps, at, reach, stride)
        else:
            average(work, source, state, target, rows, taps, at)


@kernel
def advance(
    cells: Singles,
    steps: NDArray[np.int32],
    taps: Singles,
    input_row: int,
    work: Singles,
    states: Singles,
    out: Singles,
) -> None:
    """Take (channels, cells, samples), and fill (cells, paths, channels) with finished frames."""
    n_channels, n_cells, n_samples = cells.shape
    for block in range(len(states)):
        state, first = states[block], block * LANES
        lanes = min(LANES, n_channels - first)
        for cell in range(n_cells):
            for lane in range(lanes):
                samples, column = cells[first + lane, cell], work[input_row:, lane]
                for t in range(n_samples):
                    column[t] = samples[t]
            run_steps(steps, taps, work, state)
            for path in range(out.shape[1]):
                for lane in range(lanes):
                    out[cell, path, np.uintp(first + lane)] = state[path * (SLOTS + 1), lane]


@kernel
def mean_of_frames(
    ring: Singles, delays: NDArray[np.int64], first: int, stop: int, out: Singles
) -> None:
    """Fill (channels, paths) with each path's mean from frame `first` on, up to cell `stop`.

    `ring` is (cells, paths, channels), with cell c at c modulo its length. The sum is taken
    afresh and in time order, because a running one would depend on earlier windows.
    """
    n_cells, n_paths, n_channels = ring.shape
    totals = np.zeros((n_paths, n_channels), np.float32)
    for cell in range(first, stop):
        frames = ring[cell % n_cells]
        for path in range(n_paths):
            if cell - delays[path] >= first:
                for channel in range(n_channels):
                    totals[path, channel] += frames[path, channel]
    for path in range(n_paths):
        count = np.float32(stop - delays[path] - first)
        for channel in range(n_channels):
            out[channel, path] = totals[path, channel] / count
