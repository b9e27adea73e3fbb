import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from scipy.spatial.distance import pdist

from preictal.errors import InputError
from preictal.features.base import WindowLayout
from preictal.features.complexity.features import BANDS_HZ, Complexity, split_bands
from preictal.features.complexity.measures import MEASURES, POWER_BANDS_HZ, measures
from tests.support.maths.kernels import antropy
from tests.support.maths.methods import RATE_HZ, background, rhythm, window_of


def antropys(x):
    return [
        antropy.sample_entropy(x),
        antropy.app_entropy(x),
        antropy.perm_entropy(x) * np.log(2),
        antropy.higuchi_fd(x),
        antropy.katz_fd(x),
        *antropy.hjorth_params(np.abs(np.fft.rfft(x))),
        antropy.num_zerocross(x) / (len(x) - 1),
    ]


@pytest.fixture(scope="module", params=[320, 333])
def signals(request):
    noise = background(2, 3)[:, : request.param].astype(np.float64)
    return np.vstack([noise, noise[0] / 10 + rhythm(9, 3)[: request.param] + 4])


def columns(signals, *names):
    return measures(signals, RATE_HZ)[:, [MEASURES.index(name) for name in names]]


def test_there_are_the_35_features_of_the_table(signals):
    assert measures(signals, RATE_HZ).shape[1] == len(set(MEASURES)) == 35


def test_entropies_dimensions_and_hjorth_match_antropy():
    x = np.vstack([background(2, 2.5), background(1, 2.5) / 10 + rhythm(9, 2.5)]).astype(float)
    ours = columns(
        x,
        *("sample entropy", "approximate entropy", "permutation entropy", "Higuchi dimension"),
        *("Katz dimension", "Hjorth mobility", "Hjorth complexity", "zero crossing rate"),
    )
    assert_allclose(ours, list(map(antropys, x)), rtol=1e-6)


def test_statistics_match_scipy(signals):
    low, median, high = np.percentile(signals, [5, 50, 95], axis=1)
    described = stats.describe(signals, axis=1)
    expected = {
        "mean": described.mean,
        "variance": described.variance,
        "standard deviation": stats.tstd(signals, axis=1),
        "skewness": described.skewness,
        "kurtosis": described.kurtosis + 3,
        "coefficient of variation": np.abs(stats.variation(signals, axis=1, ddof=1)),
        "width": high - low,
        "asymmetry": (high + low - 2 * median) / (high - low),
    }
    assert_allclose(columns(signals, *expected).T, list(expected.values()))


def test_shannon_renyi_and_fuzzy_entropy_match_their_formulas(signals):
    def similarity(unit, m):
        runs = np.lib.stride_tricks.sliding_window_view(unit, m)[: len(unit) - 2]
        distances = pdist(runs - runs.mean(axis=1, keepdims=True), "chebyshev")
        return np.exp(-(distances**2) / 0.2).mean()

    found = columns(signals, "Shannon entropy", "Renyi entropy", "fuzzy entropy")
    for x, ours in zip(signals, found, strict=True):
        shares, unit = np.histogram(x, 16)[0] / len(x), stats.zscore(x)
        fuzzy = np.log(similarity(unit, 2) / similarity(unit, 3))
        assert_allclose(ours, [stats.entropy(shares), -np.log(shares @ shares), fuzzy], atol=1e-5)


def test_spectral_features_match_the_dft_and_scipys_periodogram(signals):
    n = signals.shape[1]
    amplitudes = np.abs(signals @ np.exp(-2j * np.pi * np.outer(range(n), range(n // 2 + 1)) / n))
    hz, density = signal.periodogram(signals, RATE_HZ, "hann")
    expected = {
        "mean spectral amplitude": amplitudes.mean(axis=1),
        "spectral power": (amplitudes**2).mean(axis=1),
        "Hjorth activity": amplitudes.var(axis=1),
        "total power": density.sum(axis=1) * hz[1],
    }
    for band, (low, high) in POWER_BANDS_HZ.items():
        inside = density[:, (hz > low - 1e-9) & (hz < high - 1e-9)]
        expected[f"absolute {band} power"] = inside.sum(axis=1) * hz[1]
        expected[f"mean {band} power"] = inside.mean(axis=1) * hz[1]
        expected[f"relative {band} power"] = inside.sum(axis=1) / density.sum(axis=1)
    assert_allclose(columns(signals, *expected).T, list(expected.values()))


@pytest.mark.parametrize(
    ("band", "hz"),
    {"delta": 2, "theta1": 5, "theta2": 7, "alpha": 10, "beta": 20, "gamma": 40}.items(),
)
def test_a_rhythm_lands_in_its_band(band, hz):
    x = rhythm(hz, 5)[None].astype(float)
    power = split_bands(x, RATE_HZ, tuple(BANDS_HZ))[0].var(axis=1)
    assert power[list(BANDS_HZ).index(band)] > 0.97 * x.var()


def test_reusing_the_overlap_changes_nothing():
    x, layout = background(1, 12), WindowLayout(("a",), RATE_HZ, 512)
    features = Complexity(("all", "alpha"), segment_s=2)
    running = features.extractor(layout)
    for end in (512, 600, 900, 1536, 700):
        window = window_of(x, end, 512 + running.lead_in + 7)
        assert_allclose(running(window), features.extractor(layout)(window))


def test_a_bad_channel_is_finite_and_touches_no_other():
    x, extractor = background(4, 2), Complexity().extractor
    layout = WindowLayout(tuple("abcd"), RATE_HZ, 256)
    expected = extractor(layout)(window_of(x, 256, 256))
    x[1], x[2, 9], x[3] = 187_500, np.nan, np.eye(256)[30] * 1e5
    rows = extractor(layout)(window_of(x, 256, 256))
    assert np.isfinite(rows).all()
    assert_allclose(rows[0], expected[0])


@pytest.mark.parametrize(
    ("features", "rate_hz", "samples", "message"),
    [
        (Complexity(("alfa",)), 128, 640, "Did you mean alpha"),
        (Complexity(), 50, 640, "no gamma band"),
        (Complexity(), 128, 20, "at least 32 samples"),
    ],
)
def test_settings_that_do_not_fit_are_refused(features, rate_hz, samples, message):
    with pytest.raises(InputError, match=message):
        features.extractor(WindowLayout(("a",), rate_hz, samples))
