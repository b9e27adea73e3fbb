"""Each step of the cascade beside the same step in NumPy."""

import numpy as np
import pytest

from preictal.features.compiler.simd import LANES
from preictal.features.scattering import filters as filters
from preictal.features.scattering import kernels as kernels
from preictal.features.scattering import plan as plan
from preictal.features.scattering.plan import SLOTS

each_width = pytest.mark.parametrize("width", [w for w in (1, 2, 4, 8, 16) if w <= LANES])
ROWS, TARGET, TARGET2 = 200, 4000, 6000


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape).astype(np.float32)


def laid_out(rows, stride):
    """Working memory that begins with the rows, and how a filter is told to start at row 21."""
    work, width = np.zeros(8000, np.float32), rows.shape[1]
    if width == LANES:
        work[: rows.size] = rows.ravel()
        return work, None, 21 * width, stride if stride > 1 else None
    order = np.argsort(np.arange(len(rows)) % stride, kind="stable")
    work[: rows.size] = rows[order].ravel()
    return work, (np.argsort(order) * width).astype(np.int32), 21, None


def convolved(rows, taps):
    return np.apply_along_axis(np.convolve, 0, rows, taps, "same")


def envelope(rows, taps):
    return np.abs(convolved(rows, np.append(taps[:0:-1].conj(), taps)))


def morlet(sigma):
    return filters.Filter(0.2, sigma).taps(0).astype(np.complex64)


def test_recall_joins_history_to_new_values():
    work, state = noise(80), noise(48)
    joined = np.concatenate([state[16:], work[40:46]])
    kernels.recall(work, 40, 6, state, 16, 32)
    np.testing.assert_array_equal(work[8:46], joined)
    np.testing.assert_array_equal(state[16:], joined[-32:])


@pytest.mark.parametrize("width", [1, 2, 4, 8])
def test_split_parts_even_rows_from_odd_ones(width):
    work = noise(400)
    rows = work[:160].reshape(-1, width).copy()
    kernels.split(work, 64, 232, 332, 48, 32, width)
    np.testing.assert_array_equal(work[200:280], rows[::2].ravel())
    np.testing.assert_array_equal(work[300:380], rows[1::2].ravel())


@each_width
def test_halve_is_a_convolution_that_keeps_every_second_row(width):
    rows, taps = noise(ROWS, width), np.append(0.5, filters.halfband()).astype(np.float32)
    full = np.zeros(23)
    full[11], full[12::2], full[10::-2] = 0.5, taps[1:], taps[1:]
    expected = convolved(rows, full)[21:61:2].ravel()
    work, places, source, _ = laid_out(rows, 2)
    kernels.halve(work, places, source, len(expected), taps, (TARGET, 0, 11))
    np.testing.assert_allclose(work[TARGET:][: len(expected)], expected, atol=1e-5)

    gain = np.abs(np.fft.rfft(full, 256))
    assert max(np.abs(gain[:33] - 1).max(), gain[96:].max()) < 1e-4


@each_width
@pytest.mark.parametrize("stride", [1, 2, 4])
def test_wavelet_is_the_modulus_of_a_convolution(width, stride):
    rows, taps = noise(ROWS, width), morlet(0.05)
    expected = envelope(rows, taps)[21::stride][:20].ravel()
    work, *x = laid_out(rows, stride)
    psi = TARGET, 0, len(taps) - 1
    kernels.wavelet(work, *x, len(expected), taps.view(np.float32), psi)
    np.testing.assert_allclose(work[TARGET:][: len(expected)], expected, atol=1e-5)


@each_width
def test_a_pair_gives_the_bits_of_its_two_wavelets(width):
    long, short = morlet(0.04), morlet(0.05)
    taps, size = np.append(long, short).view(np.float32), 64
    both = (TARGET, 0, len(long) - 1), (TARGET2, 2 * len(long), len(short) - 1)
    together, *x = laid_out(noise(ROWS, width), 2)
    alone = together.copy()
    kernels.wavelet_pair(together, *x, size, taps, both)
    for psi in both:
        kernels.wavelet(alone, *x, size, taps, psi)
    assert alone[TARGET2:][:size].all()
    np.testing.assert_array_equal(together, alone)


@each_width
def test_average_adds_a_matrix_product_and_finishes_a_frame_in_each_cell(width):
    cells, taps, state = noise(3, 6, width), noise(6, SLOTS), noise(16, SLOTS)
    work, slots, frames = laid_out(cells.reshape(-1, width), 1)[0], state[:width].T, []
    for rows in cells:
        frame, *rest = slots + taps.T @ rows
        frames.append(frame)
        slots = np.array([*rest, np.zeros(width)])
    kernels.average(work, 0, 6, 3, width, taps.ravel(), 0, state.ravel(), 0, TARGET)
    np.testing.assert_allclose(work[TARGET:][: 3 * width], np.ravel(frames), atol=1e-5)
    np.testing.assert_allclose(state[:width].T, slots, atol=1e-5)


def test_mean_of_frames_leaves_out_the_cells_before_a_columns_first_frame():
    cells, delays, means = noise(12, 37), np.arange(37, dtype=np.int32) % 5, noise(37)
    kernels.mean_of_frames(np.roll(cells[4:], 4, axis=0), delays, 5, 12, means)
    expected = [cells[5 + delay :, i].mean() for i, delay in enumerate(delays)]
    np.testing.assert_allclose(means, expected, atol=1e-6)


@pytest.mark.parametrize(("J", "Q"), [(8, (8, 1)), (7, (12, 1)), (5, (8, 2)), (4, (16, 3))])
def test_pairing_wavelets_holds_back_no_frame(J, Q, monkeypatch):
    paired = plan.make_plan(J, Q)
    monkeypatch.setattr(plan, "_can_wait", lambda *_: False)
    single = plan._plan.__wrapped__(J, *Q)
    assert plan.PAIR in paired.steps["kind"] and plan.PAIR not in single.steps["kind"]
    np.testing.assert_array_equal(paired.delays, single.delays)
