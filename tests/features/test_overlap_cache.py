"""The default extractors keep a cache, which must never show in their values."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from preictal.features import LSDL, BandPower, Scattering
from preictal.features.base import WindowLayout
from preictal.features.overlap_cache import GridCache
from tests.support.maths.kernels import brown_noise, window_of

each_set = pytest.mark.parametrize(
    "feature_set",
    [Scattering(), LSDL(sub_window_s=1), LSDL(), BandPower()],
    ids=["scattering", "lsdl", "lsdl-whole", "bandpower"],
)
LAYOUT = WindowLayout(("a", "b", "c"), 200.0, 1024)
SEGMENTS = [brown_noise(3, 30_000, seed) for seed in range(2)]
hops = st.sampled_from([0, 1, 31, 32, 200, 1024, 1500, 3000, -1, -40, -700])


@each_set
@given(moves=st.lists(st.tuples(hops, st.sampled_from([0, 0, 0, 1])), min_size=2, max_size=8))
def test_skipped_repeated_and_reordered_windows_give_a_fresh_extractors_bits(feature_set, moves):
    used, end = feature_set.extractor(LAYOUT), 1024
    for hop, segment in moves:
        end = max(end + hop, 1024)
        window = window_of(SEGMENTS[segment], end, used.lead_in + 1024, 200.0, segment)
        np.testing.assert_array_equal(used(window), feature_set.extractor(LAYOUT)(window))


@each_set
@given(hops=st.lists(st.sampled_from([0, 1, 31, 32, 200, 1000, 1500]), min_size=1, max_size=5))
def test_after_its_first_window_an_extractor_needs_only_its_look_back(feature_set, hops):
    sparing, whole, end = feature_set.extractor(LAYOUT), feature_set.extractor(LAYOUT), 1024
    span = whole.lead_in + 1024
    for hop in [None, *hops]:
        end += hop or 0
        needed = span if hop is None else min(span, hop + sparing.look_back)
        short, full = (window_of(SEGMENTS[0], end, count, 200.0) for count in (needed, span))
        np.testing.assert_array_equal(sparing(short), whole(full))


@each_set
def test_the_end_of_a_window_is_refused_where_the_cache_lacks_the_rest(feature_set):
    with pytest.raises(ValueError, match="is needed"):
        feature_set.extractor(LAYOUT)(window_of(SEGMENTS[0], 5000, 300, 200.0))


@each_set
def test_a_longer_lead_in_changes_nothing(feature_set):
    span = feature_set.extractor(LAYOUT).lead_in + 1024
    exact, longer = (window_of(SEGMENTS[0], 9001, span + more, 200.0) for more in (0, 777))
    np.testing.assert_array_equal(*(feature_set.extractor(LAYOUT)(w) for w in (exact, longer)))


@each_set
def test_flat_huge_and_missing_channels_give_finite_rows_and_spare_the_rest(feature_set):
    extractor = feature_set.extractor(LAYOUT)
    window = window_of(SEGMENTS[0], 5000, extractor.lead_in + 1024, 200.0)
    clean = extractor(window)
    assert (clean.dtype, clean.shape) == (np.float32, (3, len(extractor.names)))
    for number, value in enumerate([0, 187_500, 1e-30, 1e30, np.nan, np.inf], 1):
        data = window.data.copy()
        data[0], data[1, -700] = value, value
        rows = extractor(replace(window, data=data, segment_start_s=number))
        assert np.isfinite(rows).all(), value
        np.testing.assert_array_equal(rows[2], clean[2])


def test_a_span_is_computed_once():
    starts, x = [], np.arange(100.0)[np.newaxis]
    grid = GridCache(10, 5, lambda spans: starts.extend(spans[:, 0, 0]) or spans[:, :, 0])
    means = [grid.mean(window_of(x, end, 30), 30)[0] for end in range(30, 42)]
    assert starts == [0, 5, 10, 15, 20, 25, 30]
    assert (means[0], means[1], means[5]) == (10, 12.5, 15)
