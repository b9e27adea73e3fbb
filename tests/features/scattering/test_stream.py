from concurrent.futures import ThreadPoolExecutor

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kymatio.scattering1d.filter_bank import scattering_filter_factory
from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D

from preictal.errors import InputError
from preictal.features import ScatteringStream
from preictal.features.scattering import filters as filters
from tests.support.maths.kernels import brown_noise


def worst_path_error(x, J, Q):
    """Silence is put before kymatio's input, so that the first frames are compared too."""
    stream = ScatteringStream(len(x), J, Q)
    frames = stream.push(x)
    # kymatio pads both ends equally, which puts its frames on our grid only for an even count.
    after = -(stream.lag + x.shape[1]) % (2 << J)
    padded = np.pad(x.astype(np.float64), ((0, 0), (stream.lag, after)))
    exact = ScatteringNumPy1D(J, padded.shape[1], Q)(padded)
    exact = exact[..., stream.lag >> J :][..., : frames.shape[2]]
    assert frames.shape == exact.shape
    settled = np.s_[..., stream.lag >> J :]
    return max(
        (np.linalg.norm(ours - theirs, axis=2) / np.linalg.norm(theirs, axis=2)).max()
        for ours, theirs in ((frames, exact), (frames[settled], exact[settled]))
    )


@pytest.mark.parametrize("clip", ["clips/chb05_06_gk-seizure", "clips-60s-later/chb01_26_Xp"])
def test_every_path_is_kymatios_on_real_eeg(real_data, clip):
    signals = edfio.read_edf(real_data / "chbmit" / f"{clip}.edf").signals[::6]
    x = np.array([signal.data[: 90 * 256] for signal in signals], np.float32)
    assert worst_path_error(x, 8, (8, 1)) < 1e-3


@pytest.mark.parametrize(
    ("J", "Q"),
    [(8, (8, 1)), (7, 8), (5, (8, 1)), (2, (8, 1)), (3, 1), (6, (4, 2)), (6, (12, 1)), (10, 1)],
)
def test_every_path_is_kymatios_for_any_settings(J, Q):
    assert worst_path_error(brown_noise(2, 70 << J), J, Q) < 1e-3


def test_paths_that_hold_almost_nothing_are_right_to_a_share_of_the_strongest():
    # Q2 = 3 puts narrow wavelets where the envelopes of Q1 = 16 have next to no power.
    x = brown_noise(1, 128 << 4)
    frames = ScatteringStream(1, 4, (16, 3)).push(x)[0, 1:, 25:100]
    exact = ScatteringNumPy1D(4, x.shape[1], (16, 3))(x)[0, 1:, 25:100]
    np.testing.assert_allclose(frames, exact, rtol=1e-3, atol=1e-5 * exact.max())


def test_an_electrode_offset_does_not_leak_into_the_wavelets():
    x = brown_noise(1, 60 << 8)
    plain, offset = (ScatteringStream(1).push(y)[0, 1:, 21:] for y in (x, x + 20_000))
    assert (np.linalg.norm(plain - offset, axis=1) / np.linalg.norm(plain, axis=1)).max() < 5e-3


@pytest.mark.parametrize(("J", "Q"), [(8, 8), (7, 1), (5, 12), (2, 8), (6, 2)])
def test_the_filters_are_kymatios(J, Q):
    phi, psis, _ = scattering_filter_factory(64 << J, J, (Q, 1), 2**J)
    bank = filters.wavelets(J, Q)
    assert [psi.j for psi in bank] == [psi["j"] for psi in psis]
    for ours, theirs in zip([filters.lowpass(J), *bank], [phi, *psis], strict=True):
        taps, exact = ours.taps(0), np.fft.ifft(theirs["levels"][0])
        assert (ours.xi, ours.sigma) == pytest.approx((theirs["xi"], theirs["sigma"]))
        np.testing.assert_allclose(taps, exact[: len(taps)], atol=1e-4 * np.abs(exact).max())


@given(st.lists(st.integers(0, 1500), max_size=12))
def test_chunking_changes_no_bit(cuts):
    x = brown_noise(3, 1500)
    stream = ScatteringStream(3, J=5)
    pieces = [stream.push(chunk) for chunk in np.split(x, sorted(cuts), axis=1)]
    np.testing.assert_array_equal(np.concatenate(pieces, axis=2), ScatteringStream(3, J=5).push(x))


def test_a_frame_comes_as_soon_as_its_lag_has_passed():
    stream = ScatteringStream(2)
    assert stream.lag == 20 * 256
    assert stream.push(np.ones((2, 0))).shape == (2, 234, 0)
    assert stream.push(np.ones((2, stream.lag - 1))).shape == (2, 234, 0)
    assert stream.push(np.ones((2, 1))).shape == (2, 234, 1)


@pytest.mark.parametrize("n_channels", [3, 4, 8, 13, 17, 23, 230])
def test_channels_do_not_mix(n_channels):
    x = brown_noise(n_channels, 800)
    together = ScatteringStream(n_channels, J=5).push(x)
    for channel in range(0, n_channels, 1 + n_channels // 30):
        alone = ScatteringStream(1, J=5).push(x[[channel]])
        np.testing.assert_array_equal(together[channel], alone[0])


def test_streams_in_several_threads_do_not_mix():
    signals = [brown_noise(20, 3000, seed) for seed in range(4)]

    def scatter(x):
        return ScatteringStream(len(x), J=5).push(x)

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(scatter, signals))
    np.testing.assert_array_equal(together, list(map(scatter, signals)))


def test_a_missing_sample_spoils_only_its_own_channel_and_time():
    x = brown_noise(2, 100 << 5)
    clean = ScatteringStream(2, J=5).push(x)
    x[0, 100] = np.nan
    spoiled = ScatteringStream(2, J=5).push(x)
    assert np.isnan(spoiled[0, :, 3]).all()
    np.testing.assert_array_equal(spoiled[1], clean[1])
    np.testing.assert_array_equal(spoiled[0, :, 30:], clean[0, :, 30:])


@pytest.mark.parametrize(
    "arguments", [(0,), (2, 1), (2, 40), (2, 7.5), (2, 8, 0), (2, 8, (8, 1, 1)), (2, 8, "8")]
)
def test_bad_settings_are_refused(arguments):
    with pytest.raises(InputError, match=r"(n_channels|J|Q) (must|cannot) be"):
        ScatteringStream(*arguments)


def test_a_transposed_chunk_is_refused():
    with pytest.raises(InputError, match=r"2 channels, samples.*\(100, 2\)"):
        ScatteringStream(2).push(np.zeros((100, 2)))
