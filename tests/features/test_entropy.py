import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from preictal.errors import InputError
from preictal.features import sample_entropy
from preictal.features.entropy import kernels as kernels
from tests.support.maths.kernels import antropy, brown_noise


def by_definition(x, m, r):
    templates = sliding_window_view(x, m + 1)
    near = np.abs(templates[:, np.newaxis] - templates) < r * x.std()
    short, long = (np.triu(near[..., :k].all(axis=2), 1).sum() for k in (m, m + 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.log(long / short)


def test_values_are_antropys_on_real_eeg(real_data):
    signals = edfio.read_edf(real_data / "chbmit/clips/chb01_03_ti-seizure.edf").signals
    x = np.array([signal.data[:1280] for signal in signals])
    np.testing.assert_allclose(sample_entropy(x), list(map(antropy.sample_entropy, x)), rtol=1e-12)


@pytest.mark.parametrize(("n", "m", "r"), [(1280, 2, 0.2), (700, 3, 0.3), (6000, 2, 0.15)])
def test_values_are_antropys(n, m, r):
    x = brown_noise(1, n)[0].astype(np.float64)
    expected = antropy.sample_entropy(x, m, float(r * x.std()))
    assert sample_entropy(x, m, r) == pytest.approx(expected, rel=1e-12)


@given(
    n=st.integers(6, 200),
    m=st.integers(1, 4),
    r=st.sampled_from([0.013, 0.21, 1.1, 50.0]),
    decimals=st.sampled_from([0, 1, 9]),
    spike=st.sampled_from([0, 30, 1e7]),
)
def test_ties_spikes_and_short_signals_follow_the_definition(n, m, r, decimals, spike):
    x = np.random.default_rng(n).normal(size=n).round(decimals)
    x[n // 2] += spike
    np.testing.assert_allclose(sample_entropy(x, m, r), by_definition(x, m, r), atol=1e-12)


def test_a_signal_too_long_for_16_bit_ranks():
    # For white Gaussian noise it is -log(erf(r / 2)).
    x = np.random.default_rng(0).normal(size=70_000)
    assert sample_entropy(x) == pytest.approx(2.185, abs=0.01)


def test_sort_and_neighbourhoods_are_numpys():
    x = np.append(np.random.default_rng(0).normal(size=499), 1e4)
    order, spare, lows, highs, *_ = kernels.make_room(500, 2)
    ordered = np.full(500 + kernels.GLANCE, np.inf)
    kernels.sort(x, -2.0, 2.0, order, spare, ordered)
    kernels.neighbourhoods(ordered, 0.1, lows, highs)
    np.testing.assert_array_equal(order[:500], np.argsort(x))
    np.testing.assert_array_equal(lows[:500], np.searchsorted(ordered, np.sort(x) - 0.1))
    np.testing.assert_array_equal(highs[:500], np.searchsorted(ordered, np.sort(x) + 0.1))


@pytest.mark.parametrize("x", [[], [1, 2, 3], [7] * 99, [np.nan, *range(9)], [np.inf, *range(9)]])
def test_a_signal_without_matches_gives_nan(x):
    assert np.isnan(sample_entropy(x))


def test_leading_axes_are_kept():
    x = brown_noise(6, 300).reshape(2, 3, 300)
    assert sample_entropy(x).shape == (2, 3)
    assert sample_entropy(x)[1, 2] == sample_entropy(x[1, 2])
    assert isinstance(sample_entropy(x[1, 2]), float)
    assert sample_entropy(np.empty((0, 300))).shape == (0,)


@pytest.mark.parametrize("arguments", [([1, 2], 0), ([1, 2], 2, -1), ([1, 2], 2.5), (3.0,)])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        sample_entropy(*arguments)
