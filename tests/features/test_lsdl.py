import json

import edfio
import numpy as np
import pytest

from preictal.errors import InputError
from preictal.features import LSDL
from preictal.features.base import WindowLayout
from preictal.features.lsdl.features import FEATURES, separation
from tests.support.maths.kernels import antropy, brown_noise, plain_lsdl, window_of

KEEPS = {
    "all": lambda size: size >= 0,
    "lower1": lambda size: size <= 1 / 2,
    "lower2": lambda size: size <= 1 / 4,
    "lower3": lambda size: size <= 1 / 8,
    "upper1": lambda size: size >= 1 / 2,
    "upper2": lambda size: size >= 3 / 4,
    "upper3": lambda size: size >= 7 / 8,
    "lower2+upper1": lambda size: (size <= 1 / 4) | (size >= 1 / 2),
}


def kept(x, region):
    return KEEPS[region](np.abs(x) / np.abs(x).max(axis=-1, keepdims=True))


@pytest.mark.parametrize("zero_fill", [False, True])
@pytest.mark.parametrize("region", KEEPS)
def test_features_are_numpys_and_antropys(region, zero_fill):
    x = np.random.default_rng(0).uniform(-40, 40, (3, 1280)).astype(np.float32)
    rows = LSDL(region, zero_fill=zero_fill).transform(x)
    for row, signal, keep in zip(rows, x, kept(x, region), strict=True):
        expected = plain_lsdl(signal * keep if zero_fill else signal[keep], 1280, 256)
        np.testing.assert_allclose(row, expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize(("n", "n_fft"), [(1280, 1280), (625, 640), (1000, 1024), (150, 160)])
def test_features_are_numpys_and_antropys_on_real_eeg(real_data, n, n_fft):
    signals = edfio.read_edf(real_data / "chbmit/clips/chb03_01_Vg-seizure.edf").signals
    x = np.array([signal.data[:n] for signal in signals], np.float32)
    expected = [plain_lsdl(signal[kept(signal, "lower1")], n_fft, 256) for signal in x]
    np.testing.assert_allclose(LSDL().transform(x), expected, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("gain", [1e-3, 0.02, 0.05, 0.1, 1])
def test_the_largest_cepstral_coefficient_is_found_wherever_it_lies(gain):
    x = gain * brown_noise(8, 1280) / 8
    expected = [plain_lsdl(signal, 1280, 256)[11] for signal in x]
    np.testing.assert_allclose(LSDL("all").transform(x)[:, 11], expected, rtol=1e-5)


def test_a_sub_window_longer_than_the_table_of_higuchis_curves():
    x = brown_noise(1, 6001)
    row = LSDL("all", sub_window_s=30).transform(x)[0]
    assert row[15] == pytest.approx(antropy.higuchi_fd(x[0], kmax=10), rel=1e-6)


@pytest.mark.parametrize("level", ["equal", "rising", "alternating"])
def test_a_handful_of_samples_gives_finite_values(level):
    x = np.zeros((70, 1280), np.float32)
    for n, signal in enumerate(x, 1):
        steps = np.arange(n)
        signal[:n] = {"equal": 100.1, "rising": 100 + steps, "alternating": (-1) ** steps}[level]
    rows = LSDL("upper1").transform(x)
    assert np.isfinite(rows).all()
    assert np.abs(rows[:, 4:8]).max() < 4
    assert np.abs(rows[:, 13:]).max() < 10
    np.testing.assert_allclose(rows[:, FEATURES.index("squared integral")], (x**2).sum(1), 1e-5)


def test_a_window_pools_the_newest_sub_windows_of_the_grid():
    x = brown_noise(2, 50 * 256)
    extractor = LSDL().extractor(WindowLayout(("a", "b"), 256.0, 30 * 256))
    rows = extractor(window_of(x, 43 * 256, extractor.lead_in + 30 * 256))
    parts = [LSDL().transform(x[:, at * 256 :][:, :1280]) for at in range(10, 40, 5)]
    np.testing.assert_allclose(rows, np.mean(parts, axis=0), rtol=1e-5, atol=1e-7)


def test_occupancy_says_which_regions_hold_enough_samples():
    x = brown_noise(40, 300)
    regions = list(KEEPS)[1:7]
    expected = np.transpose([kept(x, region).sum(axis=1) >= 58 for region in regions])
    assert 0 < expected[:, 3].mean() < 1
    np.testing.assert_array_equal(LSDL("occupancy").transform(x), expected)


def test_J_is_distance_over_spread_whatever_the_units():
    rows, y = np.array([[0, 0, 7], [2, 2, 7], [3, 4, 7], [5, 6, 7]], np.float32), np.arange(4) // 2
    scale = np.sqrt([3.25, 5])
    expected = np.hypot(*([3, 4] / scale)) / np.mean(1 / scale)
    assert separation(rows, y) == pytest.approx(expected)
    assert separation(rows * [1e6, 1, 1], y) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("gaps", "empty", "chosen", "union"),
    [
        ({"lower2": 3, "lower1": 2}, [], "lower2", None),
        ({"lower2": 3, "upper1": 2, "lower2+upper1": 1}, [], "lower2", "lower2+upper1"),
        ({"lower2": 2, "upper1": 3, "lower2+upper1": 4}, [], "lower2+upper1", "lower2+upper1"),
        ({"upper3": 9, "lower3": 3, "lower1": 2}, [5], "lower3", None),
        ({"upper3": 9}, range(6), "lower1", None),
    ],
)
def test_learning_takes_the_best_region_that_is_not_mostly_empty(gaps, empty, chosen, union):
    y, asked = np.arange(400) % 2, set()
    noise = np.random.default_rng(0).normal(size=(400, 17))

    def rows_of(candidate):
        asked.add(candidate.region)
        if candidate.region == "occupancy":
            return np.where(np.isin(range(6), empty), 0.4, 0.9)[np.newaxis]
        return noise + gaps.get(candidate.region, 0) * y[:, np.newaxis]

    learned, evidence = LSDL(zero_fill=True).learn(rows_of, y)
    assert (learned.region, learned.zero_fill) == (chosen, True)
    assert asked == {candidate.region for candidate in LSDL().candidates()} | {union} - {None}
    assert set(json.loads(json.dumps(evidence))["J"]) == asked - {"occupancy"}


def test_fitting_finds_the_amplitudes_at_which_the_classes_differ():
    x, y = np.random.default_rng(0).uniform(-80, 80, (40, 1280)), np.arange(40) % 2
    for signal in x[1::2]:
        small = np.abs(signal) < 9.9
        signal[small] = np.sort(signal[small])
    assert LSDL().fit(x, y).learned_.region == "lower3"
    assert LSDL().fit(x).learned_.region == "lower1"
    assert LSDL("upper1").fit(x, y).learned_.region == "upper1"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"region": "lowr2"}, "Did you mean lower2"),
        ({"region": "lower4"}, "unknown LSDL region"),
        ({"levels": 0}, "levels"),
        ({"zero_fill": "yes"}, "zero_fill.*Expected bool"),
        ({"sub_window_s": 0.1}, "at least 58 samples"),
        ({"sub_window_s": float("nan")}, "sub_window_s.*> 0"),
    ],
)
def test_bad_settings_are_refused_at_the_start(settings, message):
    with pytest.raises(InputError, match=message):
        LSDL(**settings).extractor(WindowLayout(("a",), 256.0, 7680))
