import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, signal

from preictal.errors import InputError
from preictal.features.base import WindowLayout
from preictal.features.lcp.features import LCP, RIDGE, RINGS, configuration_patterns, spectrograms
from tests.support.maths.methods import RATE_HZ, background

MAGNITUDE, PHASE = spectrograms(background(1, 10)[0], 10, 64)
IMAGES = {"magnitude": MAGNITUDE, "phase": PHASE, "with ties": np.round(4 * MAGNITUDE) / 4}


@pytest.mark.parametrize("image", IMAGES.values(), ids=IMAGES)
@pytest.mark.parametrize(("radius", "n"), RINGS)
def test_a_quarter_turn_changes_nothing(image, radius, n):
    upright = configuration_patterns(image, radius, n)
    assert np.count_nonzero(upright[:, :n]) >= 2 * n
    for turns in (1, 2, 3):
        turned = configuration_patterns(np.rot90(image, turns), radius, n)
        assert_allclose(turned, upright, atol=1e-6)
    assert not np.allclose(configuration_patterns(image[:, ::2], radius, n), upright, atol=1e-2)


@pytest.mark.parametrize(("radius", "n", "phases"), [(2, 8, [0]), (3, 10, [0, 0.5]), (4, 12, [0])])
def test_patterns_match_a_plain_least_squares_fit(radius, n, phases):
    inner = np.mgrid[radius : 33 - radius, radius : 128 - radius].reshape(2, -1)
    centre, expected = MAGNITUDE[tuple(inner)], np.zeros((n + 1, n + 1))
    for phase in phases:
        angles = 2 * np.pi * (np.arange(n) + phase) / n
        places = [inner + radius * np.array([[np.sin(a)], [np.cos(a)]]) for a in angles]
        ring = np.array(
            [ndimage.map_coordinates(MAGNITUDE, p, order=1, mode="nearest") for p in places]
        )
        bits = ring >= centre - 1e-9
        uniform = (bits != np.roll(bits, 1, axis=0)).sum(axis=0) <= 2
        for pattern in range(n + 1):
            chosen = uniform & (bits.sum(axis=0) == pattern)
            expected[pattern, n] += chosen.mean()
            if chosen.sum() > n:
                design = np.vstack([ring.T[chosen], np.sqrt(RIDGE * chosen.sum()) * np.eye(n)])
                weights = np.linalg.lstsq(design, np.pad(centre[chosen], (0, n)))[0]
                expected[pattern, :n] += np.abs(np.fft.fft(weights))
    assert_allclose(configuration_patterns(MAGNITUDE, radius, n), expected / len(phases), atol=1e-6)


def test_the_images_are_scipys_spectrogram():
    x = background(1, 10)[0].astype(float)
    scaled = (x - x.min()) / np.ptp(x)
    *_, spectrum = signal.spectrogram(
        scaled, window=np.hamming(10), noverlap=0, nfft=64, detrend=False, mode="complex"
    )
    size = np.abs(spectrum)
    assert_allclose(MAGNITUDE, (size - size.min()) / np.ptp(size), atol=1e-9)
    assert_allclose(np.exp(2j * np.pi * (PHASE - 0.5)), spectrum / size, atol=1e-6)


def test_a_channel_gives_the_papers_counts_whatever_its_gain():
    x = np.round(background(1, 10))[None]
    rows = LCP(rate_hz=RATE_HZ).transform(np.concatenate([x, 4 * x + 1024]))
    assert rows.shape == (2, 2 * (81 + 121 + 169))
    assert_allclose(rows[0], rows[1], atol=1e-5)


def test_an_image_too_small_for_the_rings_is_refused():
    with pytest.raises(InputError, match="at least 90 samples"):
        LCP().extractor(WindowLayout(("a",), RATE_HZ, 89))
    assert np.isfinite(LCP(fft_samples=16).transform(background(1, 1)[:, :90])).all()
