import numpy as np
import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.formats.detect import read_file
from preictal.recordings.open import open_recording
from tests.support import formats as make
from tests.support.recordings import EPOCH_S, microvolts, said, spans, times, whole

DATA = microvolts(2, 6000)
TIMES = np.arange(6000) / 100


@pytest.fixture
def opened(tmp_path):
    def write_and_open(chunks, labels=("C3", "C4"), count=None, **data):
        headers = make.xdf_header(1, labels, 100, count=count) + make.xdf_header(2)
        (tmp_path / "a.xdf").write_bytes(make.XDF_START + headers + b"".join(chunks))
        return open_recording(tmp_path / "a.xdf", DataSettings(**data))

    return write_and_open


def in_chunks(stamps, size=50, data=DATA):
    starts = range(0, len(stamps), size)
    return [make.xdf_samples(1, stamps[k : k + size], data[:, k : k + size]) for k in starts]


@pytest.mark.parametrize("size", [7, 6000])
@pytest.mark.parametrize("stamped", [1, 3, 100])
def test_any_slice_is_read_whichever_stamps_are_stored(opened, size, stamped):
    stamps = np.where(np.arange(6000) % stamped, np.nan, 500 + TIMES + 60 * (TIMES >= 30))
    recording = opened([*in_chunks(stamps, size), make.xdf_marker(2, 595.25, "seizure")])
    assert spans(recording) == [(0, 30), pytest.approx((90, 30))]
    assert (times(recording), recording.warnings) == ([(95.25, 0)], ())
    for start, stop in [(0, 0), (5, 9), (1000, 3000)]:
        got = recording.records[1].read(start, stop)
        np.testing.assert_array_equal(got, DATA[:, 3000 + start : 3000 + stop])


@pytest.mark.parametrize(
    ("name", "stream"), [("01", 1), ("clock_resets", 2), ("lslRecording_30_blinks*", None)]
)
def test_real_files_give_what_pyxdf_reads(real_data, name, stream):
    import pyxdf

    (path,) = (real_data / "formats/xdf").glob(f"{name}.xdf")
    file = read_file(path, DataSettings(unit="uV", stream=stream and str(stream)))
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    samples = np.hstack([whole(record) for record in file.records])
    theirs = next(one for one in streams if len(one["time_stamps"]) == samples.shape[1])
    np.testing.assert_array_equal(samples, theirs["time_series"].T[: len(samples)])
    texts = [one for one in streams if isinstance(one["time_series"], list)]
    stamps = np.concatenate([[], *(one["time_stamps"] for one in texts)])
    onsets = [note.onset_s for note in file.annotations]
    # Ours count samples at the stated rate, which one of these files misses by 7%.
    np.testing.assert_allclose(onsets, stamps - theirs["time_stamps"][0], rtol=0.08, atol=0.1)


def test_markers_of_another_computer_follow_its_clock_offsets(opened):
    offsets = [make.xdf_offset(2, 9000 + at, -8500) for at in (0, 30, 60)]
    recording = opened([*offsets, *in_chunks(500 + TIMES), make.xdf_marker(2, 9020, "seizure")])
    assert times(recording) == [(20, 0)]


def test_eeg_in_unix_time_is_aligned_by_where_its_clock_was_measured_or_else_told(opened):
    chunks = [*in_chunks(EPOCH_S + TIMES), make.xdf_marker(2, 520, "seizure")]
    unaligned = opened(chunks)
    assert times(unaligned) == []
    assert "'seizure': it lies hours outside the EEG" in said(unaligned)
    for k in range(110, 0, -10):
        chunks.insert(k, make.xdf_offset(1, 500 + k / 2 + 0.2, 0))
    aligned = opened(chunks)
    assert times(aligned) == [(pytest.approx(20, abs=0.5), 0)]
    assert "aligned" in said(aligned)


def test_stamps_in_milliseconds_make_no_gaps(opened):
    assert spans(opened(in_chunks((500 + TIMES) * 1000))) == [(0, 60)]


def test_volts_called_microvolts_are_refused_until_the_unit_is_given(opened):
    chunks = in_chunks(TIMES, data=(DATA + 20_000) / 1e6)
    with pytest.raises(InputError, match=r"probably in V: --set data\.unit=V"):
        opened(chunks)
    (record,) = opened(chunks, unit="V").records
    np.testing.assert_allclose(whole(record), DATA + 20_000, rtol=1e-6)


def test_reading_goes_on_after_damage_and_stops_at_a_cut(opened):
    chunks = in_chunks(TIMES, 1000)
    chunks[2], chunks[5] = b"\x09" + chunks[2][1:] + make.XDF_BOUNDARY, chunks[5][:-9]
    recording = opened(chunks)
    assert spans(recording) == [(0, 20), pytest.approx((30, 20))]
    assert "damaged" in said(recording)


def test_limits_are_enforced(opened):
    with pytest.raises(InputError, match="9000 channels"):
        opened(in_chunks(TIMES[:50]), count=9000)
    with pytest.raises(InputError, match="limit of 4 MB"):
        opened([make.xdf_chunk(2, b" " * 5_000_000)])
