import numpy as np
import pytest
from scipy.signal import welch

from preictal.errors import InputError
from preictal.features import BandPower
from preictal.features.bandpower import BANDS_HZ
from preictal.features.base import WindowLayout
from tests.support.maths.kernels import brown_noise


@pytest.mark.parametrize(
    ("rate_hz", "n", "segment"),
    [(256, 7680, 512), (125, 3750, 250), (200, 1024, 400), (250, 250, 124)],
)
def test_shares_are_those_of_scipys_welch(rate_hz, n, segment):
    x = brown_noise(3, n) + 100
    hz, density = welch(x.astype(np.float64), rate_hz, nperseg=segment)
    powers = np.transpose([density[:, (a <= hz) & (hz < b)].sum(1) for a, b in BANDS_HZ.values()])
    expected = np.log(powers / powers.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(BandPower(rate_hz=rate_hz).transform(x), expected, atol=1e-5)


def test_own_bands_come_from_low_to_high_and_end_at_half_the_rate():
    bands = {"fast": [30, 90], "slow": [1, 30]}
    extractor = BandPower(bands).extractor(WindowLayout(("a",), 125.0, 3750))
    assert extractor.names == ("slow 1-30 Hz", "fast 30-62.5 Hz")
    assert extractor.centres_hz == (15.5, 46.25)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "cannot measure gamma"),
        ({"bands_hz": {"only": [1, 4]}}, "two or more"),
        ({"bands_hz": {"a": [4, 1], "b": [4, 8]}}, r"\[low, high\]"),
        ({"bands_hz": [[1, 4], [4, 8]]}, "must name"),
        ({"segment_s": 0}, "segment_s.*> 0"),
    ],
)
def test_bad_settings_are_refused_at_the_start(settings, message):
    with pytest.raises(InputError, match=message):
        BandPower(**settings).extractor(WindowLayout(("a",), 50.0, 1500))
