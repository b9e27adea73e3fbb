from importlib.util import find_spec

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from preictal.errors import InputError
from preictal.features.base import WindowLayout
from preictal.features.cleaning.base import principal_axes
from preictal.features.cleaning.wica import _unmixing
from preictal.features.registry import CLEANINGS, make_cleaning, make_feature_set
from preictal.signal.types import Quality
from tests.support.common import require
from tests.support.maths.methods import RATE_HZ, background, window_of

EEG = background(6, 20)
BLINKS = np.zeros_like(EEG)
for start in (500, 1500, 2100):
    BLINKS[:, start : start + 40] = np.outer([800, 700, 300, 250, 80, 50], np.hanning(40))


@pytest.fixture(params=CLEANINGS)
def name(request):
    require(request.param != "asr" or find_spec("meegkit"), "meegkit is not installed")
    return request.param


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def test_blinks_go_and_the_eeg_stays(name):
    clean = make_cleaning(name, {}).clean
    left = clean(EEG + BLINKS, RATE_HZ) - EEG
    assert np.linalg.norm(left) < 0.25 * np.linalg.norm(BLINKS)
    # ICA finds spiky directions even in Gaussian noise, which costs a few percent of its energy.
    assert error(clean(EEG, RATE_HZ), EEG) ** 2 < {"asr": 0.001, "wica": 0.06}[name]


def test_a_montage_with_a_loop_and_dead_channels_is_still_cleaned(name):
    def montage(x):
        return np.vstack([x, x[0] - x[1], np.full_like(x[0], 7)])

    x = np.vstack([montage(EEG + BLINKS), np.full_like(EEG[0], np.nan)])
    cleaned = make_cleaning(name, {}).clean(x, RATE_HZ)
    assert np.linalg.norm(cleaned[:-1] - montage(EEG)) < 0.3 * np.linalg.norm(BLINKS)
    assert_array_equal(cleaned[-2:], x[-2:])


def test_a_channel_that_dies_half_way_leaves_the_result_finite(name):
    x = EEG.copy()
    x[2, 600:] = 0
    assert np.isfinite(make_cleaning(name, {}).clean(x, RATE_HZ)).all()


def test_live_rows_depend_on_the_windows_good_channels_alone(name):
    voter = make_feature_set([name, "bandpower"], {"asr": {"calibration": "window"}})
    layout = WindowLayout(tuple("abcdef"), RATE_HZ, 2048)
    quality = [*[Quality.GOOD] * 5, Quality.MUSCLE]
    x = EEG + BLINKS
    running = voter.extractor(layout)
    running(window_of(x, 2048, 2048, quality))
    rows = running(window_of(x, 2560, 2048, quality))

    x[5], x[:, :512] = 100 * x[0, ::-1], 1e4
    fresh = voter.extractor(layout)(window_of(x, 2560, 2400, quality))
    assert_allclose(fresh[:5], rows[:5], atol=1e-6)
    uncleaned = voter.features.extractor(layout)(window_of(x, 2560, 2048, quality))
    assert np.abs(uncleaned - rows)[0].max() > 0.5


def test_rounding_in_the_window_stays_small(name):
    clean, x = make_cleaning(name, {}).clean, EEG + BLINKS
    assert error(clean(np.nextafter(x, np.inf), RATE_HZ), clean(x, RATE_HZ)) < 1e-3


def test_asr_on_the_whole_recording_is_refused_live_with_the_reason():
    with pytest.raises(InputError, match=r"cannot be causal.*later ones.*calibration=window"):
        make_feature_set(["asr", "bandpower"], {})


@pytest.mark.parametrize(
    ("channels", "samples", "lack"), [(2, 3840, "4 channels"), (8, 640, "15 s")]
)
def test_asr_refuses_windows_that_it_cannot_calibrate_on(channels, samples, lack):
    voter = make_feature_set(["asr", "bandpower"], {"asr": {"calibration": "window"}})
    with pytest.raises(InputError, match=lack):
        voter.extractor(WindowLayout(tuple("abcdefgh"[:channels]), RATE_HZ, samples))


def test_a_set_learns_from_cleaned_rows():
    voter = make_feature_set(["wica", "lsdl"], {}).set_params(rate_hz=RATE_HZ)
    voter.fit(np.stack(np.split(EEG[:2], 4, axis=1)), [0, 1, 0, 1])
    assert voter.learned_.features.region == voter.evidence_["region"]
    assert voter.learned_.cleanings == voter.cleanings


def test_wicas_rotation_separates_spiky_sources():
    random = np.random.default_rng(0)
    sources = random.laplace(size=(4, 5000))
    mixed = random.normal(size=(4, 4)) @ sources
    axes, deviations = principal_axes(mixed)
    white = (axes / deviations).T @ mixed
    likeness = np.abs(np.corrcoef(_unmixing(white) @ white, sources)[:4, 4:])
    assert likeness.max(axis=0).min() > 0.98
