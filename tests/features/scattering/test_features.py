import numpy as np
import pytest

from preictal.errors import InputError
from preictal.features import Scattering, ScatteringStream
from preictal.features.base import WindowLayout
from preictal.features.scattering.plan import make_plan
from tests.support.maths.kernels import brown_noise, window_of


def test_a_path_is_the_mean_log_of_its_complete_frames_in_the_window():
    x, end = brown_noise(2, 100 * 256), 70 * 256 + 100
    extractor = Scattering().extractor(WindowLayout(("a", "b"), 256.0, 30 * 256))
    logs = np.log(ScatteringStream(2).push(x)[:, 1:])
    delays = make_plan(8, (8, 1)).delays[1:]
    expected = [logs[:, path, 41 : 70 - delay].mean(axis=1) for path, delay in enumerate(delays)]
    rows = extractor(window_of(x, end, extractor.lead_in + 30 * 256))
    np.testing.assert_allclose(rows.T, expected, atol=1e-5)


def test_a_segments_first_window_is_close_to_what_a_lead_in_would_give():
    x = brown_noise(32, 60 * 256)
    extractor = Scattering().extractor(WindowLayout(("a",) * 32, 256.0, 30 * 256))
    span = extractor.lead_in + 30 * 256
    led_in = extractor(window_of(x, 60 * 256, span))
    first = extractor(window_of(x[:, 30 * 256 :], 30 * 256, span, segment_start_s=30.0))
    bias = np.abs((first - led_in).mean(axis=0))
    assert (bias < led_in.std(axis=0)).all()


@pytest.mark.parametrize(
    ("rate_hz", "length_s", "J"),
    [(256, 30, 8), (256, 27, 8), (250, 30, 8), (125, 30, 7), (200, 5.12, 5), (125, 1, 2)],
)
def test_the_default_scale_is_about_a_second_or_what_the_window_allows(rate_hz, length_s, J):
    layout = WindowLayout(("a",), rate_hz, round(rate_hz * length_s))
    assert Scattering().extractor(layout).names == Scattering(J).extractor(layout).names


def test_a_scale_too_long_for_the_window_names_one_that_fits():
    with pytest.raises(InputError, match=r"J=8 needs a window of 32 s.*scattering\.J=5"):
        Scattering(J=8).extractor(WindowLayout(("a",), 200.0, 1024))
    with pytest.raises(InputError, match=r"Raise window\.length_s\.$"):
        Scattering().extractor(WindowLayout(("a",), 20.0, 20))


def test_names_and_centres_point_to_the_band_of_a_tone():
    tone = 50 * np.sin(2 * np.pi * 10.7 * np.arange(7680) / 256)
    extractor = Scattering().extractor(WindowLayout(("a",), 256.0, 7680))
    loudest = Scattering().transform([tone]).argmax()
    assert extractor.names[loudest] == "S1 10.74 Hz"
    assert extractor.centres_hz[loudest] == pytest.approx(10.74, abs=0.01)
    assert len(set(extractor.names)) == len(extractor.centres_hz) == 233
