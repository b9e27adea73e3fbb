"""Each step of the cascade beside the same step in NumPy."""

import numpy as np
import pytest

from preictal.features.compiler.simd import LANES
from preictal.features.scattering import filters as filters
from preictal.features.scattering import kernels as kernels
from preictal.features.scattering.plan import SLOTS


def noise(*shape):
    return np.random.default_rng(shape).normal(size=shape).astype(np.float32)


def convolved(rows, taps):
    return np.apply_along_axis(np.convolve, 0, rows, taps, "same")


def test_recall_joins_history_to_new_rows():
    work, state = noise(20, LANES), noise(12, LANES)
    joined = np.concatenate([state[4:], work[10:12]])
    kernels.recall(work, 10, state, 4, 2, 8)
    np.testing.assert_array_equal(work[2:12], joined)
    np.testing.assert_array_equal(state[4:], joined[-8:])


def test_halve_is_a_convolution_that_keeps_every_second_row():
    work, taps = noise(100, LANES), np.append(0.5, filters.halfband()).astype(np.float32)
    full = np.zeros(23)
    full[11], full[12::2], full[10::-2] = 0.5, taps[1:], taps[1:]
    expected = convolved(work, full)[20:52:2]
    kernels.halve(work, 20, 80, 16, taps, 0, 11)
    np.testing.assert_allclose(work[80:96], expected, atol=1e-5)

    gain = np.abs(np.fft.rfft(full, 256))
    assert max(np.abs(gain[:33] - 1).max(), gain[96:].max()) < 1e-4


@pytest.mark.parametrize("step", [1, 2, 4])
def test_wavelet_is_the_modulus_of_a_convolution(step):
    work, taps = noise(100, LANES), filters.Filter(0.2, 0.05).taps(0).astype(np.complex64)
    expected = np.abs(convolved(work, np.append(taps[:0:-1].conj(), taps)))[20::step][:8]
    kernels.wavelet(work, 20, 80, 8, taps.view(np.float32), 0, len(taps) - 1, step)
    np.testing.assert_allclose(work[80:88], expected, atol=1e-5)


def test_average_shifts_the_slots_and_adds_a_matrix_product():
    work, state, taps = noise(9, LANES), noise(SLOTS + 1, LANES), noise(6, SLOTS)
    expected = state[1:] + taps.T @ work[3:]
    kernels.average(work, 3, state, 0, 6, taps.ravel(), 0)
    np.testing.assert_allclose(state[:SLOTS], expected, atol=1e-5)
