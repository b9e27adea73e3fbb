import numpy as np
import pytest
from kymatio.scattering1d.frontend.numpy_frontend import ScatteringNumPy1D
from numpy.testing import assert_allclose

from preictal.errors import InputError
from preictal.features.base import WindowLayout
from preictal.features.scattering.segment import SegmentScattering
from tests.support.maths.methods import RATE_HZ, background, rhythm, window_of


def test_frames_are_kymatios_orders_1_and_2_even_on_an_offset():
    x = background(2, 16)
    expected = ScatteringNumPy1D(5, x.shape[1], (8, 1))(x.astype(float))[:, 1:]
    frames = SegmentScattering(1.0, log=False).frames(x + 1000, RATE_HZ)
    assert_allclose(frames.transpose(0, 2, 1), expected, atol=1e-4 * expected.max())


@pytest.mark.parametrize(
    ("invariance_s", "rate_hz", "samples", "frames"),
    [(None, 256, 921_600, 4), (None, 1000, 600_000, 5), (2, 500, 4096, 16), (1, 128, 7680, 240)],
)
def test_the_invariance_scale_gives_the_papers_frame_step(invariance_s, rate_hz, samples, frames):
    J = SegmentScattering(invariance_s).octaves(WindowLayout(("a",), rate_hz, samples))
    assert -(-samples // 2**J) == frames


def test_the_strongest_column_is_named_after_the_rhythm():
    extractor = SegmentScattering().extractor(WindowLayout(("a",), RATE_HZ, 1024))
    (row,) = extractor(window_of(rhythm(10, 8)[None], 1024, 1100))
    order, hz = extractor.names[row.argmax()].split("_")
    assert order == "s1" and float(hz.removesuffix("hz")) == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("invariance_s", [0.01, 9])
def test_a_scale_that_does_not_fit_is_refused(invariance_s):
    with pytest.raises(InputError, match="must lie between"):
        SegmentScattering(invariance_s).extractor(WindowLayout(("a",), RATE_HZ, 1024))


def test_a_nan_touches_only_its_channel():
    x, extractor = (
        background(2, 8),
        SegmentScattering().extractor(WindowLayout(("a", "b"), 128, 1024)),
    )
    expected = extractor(window_of(x, 1024, 1024))
    x[1, 5] = np.nan
    rows = extractor(window_of(x, 1024, 1024))
    assert np.isfinite(rows).all()
    assert_allclose(rows[0], expected[0])
