import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from preictal.errors import InputError
from preictal.recordings.recording import Record
from preictal.recordings.windows import record_windows, window_count
from preictal.signal.conditions import Conditions
from preictal.signal.filtering.resample import Resampler
from preictal.signal.quality import summarise
from preictal.signal.types import Chunk, Quality
from preictal.signal.windows import WindowCutter

LABELS = ("C3", "C4", "O1")


def noise(seconds, rate_hz=256):
    return np.random.default_rng(1).normal(0, 15, (3, int(seconds * rate_hz))).astype(np.float32)


def tone(frequency_hz, rms_uv, samples, rate_hz=256):
    return rms_uv * 2**0.5 * np.sin(2 * np.pi * frequency_hz * np.arange(samples) / rate_hz)


def cut(data, conditions, rate_hz=256, cuts=(), lead_in=100):
    cutter, edges = WindowCutter(conditions, lead_in), [0, *sorted(cuts), data.shape[1]]
    return [
        window
        for start, stop in zip(edges, edges[1:], strict=False)  # noqa: RUF007
        for window in cutter.push(Chunk(data[:, start:stop], LABELS, rate_hz, 7.0, start))
    ]


def conditions(channels=LABELS, rate_hz=256, **others):
    return Conditions(channels, rate_hz, **{"length_s": 4, "hop_s": 1} | others)


@settings(max_examples=20)
@given(cuts=st.lists(st.integers(0, 2560), max_size=30), rate_hz=st.sampled_from([256, 125, 250]))
def test_chunking_changes_no_window(cuts, rate_hz):
    data = noise(10)
    data[0, 700:1100] = np.nan
    wanted = conditions(("C3-O1", "C4"), rate_hz)
    whole, pieces = cut(data, wanted), cut(data, wanted, cuts=cuts)
    assert [window.elapsed_s for window in pieces] == [11, 12, 13, 14, 15, 16, 17]
    for one, other in zip(whole, pieces, strict=True):
        np.testing.assert_array_equal(one.data, other.data)
        np.testing.assert_array_equal(one.quality, other.quality)


def test_a_shortened_cutter_gives_the_end_of_the_same_windows():
    data, cutter = noise(10), WindowCutter(conditions(), 100)
    ends = []
    for start in range(0, data.shape[1], 96):
        for window in cutter.push(Chunk(data[:, start : start + 96], LABELS, 256, 7.0, start)):
            ends.append(window.data)
            cutter.shorten(256)
    assert [end.shape[1] for end in ends] == [1124, *[256] * 6]
    for end, window in zip(ends, cut(data, conditions()), strict=True):
        np.testing.assert_array_equal(end, window.data[:, -end.shape[1] :])


@given(st.lists(st.sampled_from(Quality), min_size=1, max_size=30))
def test_a_channels_grade_is_the_worst_that_it_has_too_often(grades):
    tolerated = dict(zip(list(Quality)[1:], [0.5, 0.5, 0.25, 0.1, 0.1], strict=True))
    too_often = [
        quality
        for quality, share in tolerated.items()
        if quality in grades and sum(each >= quality for each in grades) / len(grades) > share
    ]
    assert summarise(np.array([grades], np.uint8)) == [max(too_often, default=Quality.GOOD)]


def test_later_samples_change_no_window():
    data = noise(10)
    short = cut(data[:, : 6 * 256], conditions(rate_hz=125))
    assert len(short) == 3
    for one, other in zip(short, cut(data, conditions(rate_hz=125)), strict=False):
        np.testing.assert_array_equal(one.data, other.data)


@pytest.mark.parametrize(("source_hz", "rate_hz"), [(256, 256), (256, 125), (173.61, 128)])
def test_a_record_entered_in_the_middle_gives_the_same_windows(source_hz, rate_hz):
    data = noise(90, source_hz) + 5_000
    record = Record("r", 0.0, LABELS, source_hz, data.shape[1], lambda a, b: data[:, a:b])
    wanted = conditions(rate_hz=rate_hz)
    whole = list(record_windows(record, wanted, 300))
    assert len(whole) == window_count(record, wanted) >= 86
    for one, other in zip(whole[60:70], record_windows(record, wanted, 300, 60, 70), strict=True):
        assert one.end == other.end
        np.testing.assert_allclose(one.data, other.data, atol=1e-4)


def test_the_lead_in_is_zero_before_the_segment():
    first = cut(noise(4), conditions())[0]
    assert first.data.shape == (3, 1124)
    assert not first.data[:, :100].any()


def test_an_offset_of_70_mv_leaves_no_trace():
    plain, offset = cut(noise(4), conditions())[0], cut(noise(4) + 70_000, conditions())[0]
    np.testing.assert_allclose(offset.data, plain.data, atol=0.05)
    assert not offset.quality.any()


@pytest.mark.parametrize(
    ("mains_hz", "kept"), [(50, [0, 1, 1]), (60, [1, 0, 1]), (None, [0, 0, 1])]
)
def test_mains_is_notched(mains_hz, kept):
    data = np.array([tone(frequency, 1, 2560) for frequency in (50, 60, 10)], np.float32)
    last = cut(data, conditions(mains_hz=mains_hz))[-1]
    np.testing.assert_allclose(last.data.std(axis=1), kept, atol=0.02)


@pytest.mark.parametrize(
    ("fault", "quality"),
    [
        (lambda x: x * 0 + 3, Quality.FLAT),
        (lambda x: x * 0 + 187_500, Quality.RAILED),
        (lambda x: x * 0 - 187_500.02, Quality.RAILED),
        (lambda x: x * np.nan, Quality.NAN),
        (lambda x: x + np.inf, Quality.NAN),
        (lambda x: x * 1e30, Quality.NAN),
        (lambda x: x + tone(50, 400, len(x)), Quality.MAINS),
        (lambda x: x * 8, Quality.MUSCLE),
        (lambda x: x + tone(10, 300, len(x)), Quality.GOOD),
    ],
)
def test_a_bad_electrode_is_named_in_the_channels_that_use_it(fault, quality):
    data = noise(6)
    data[0] = fault(data[0])
    last = cut(data, conditions(("C3-O1", "C4-O1")))[-1]
    assert last.quality.tolist() == [quality, Quality.GOOD]
    assert np.isfinite(last.data).all()


def test_mains_common_to_a_pair_cancels():
    data = noise(6) + tone(60, 500, 6 * 256).astype(np.float32)
    assert cut(data, conditions(("C3-O1", "C4")))[-1].quality.tolist() == [0, Quality.MAINS]


def test_resampling_is_scipys_with_a_delay():
    data = noise(8)
    ours, theirs = Resampler(256, 125, 3).push(data), resample_poly(data, 125, 256, axis=1)
    np.testing.assert_allclose(ours[:, 10:], theirs[:, :-10], atol=0.05)


def test_a_source_far_slower_than_the_model_is_refused():
    with pytest.raises(InputError, match=r"signal\.rate_hz=125"):
        cut(noise(5, 125), conditions(), rate_hz=125)
