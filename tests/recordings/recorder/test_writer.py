import errno
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import edfio
import mne
import numpy as np
import pytest

from preictal.errors import InputError
from preictal.recordings.open import open_recording
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.recordings.recording import Seizure
from preictal.signal.types import Chunk
from tests.support.common import berlin_time
from tests.support.recordings import whole

START = datetime(2026, 3, 4, 22, 15, 7, 123456, timezone(timedelta(hours=5, minutes=30)))
LABELS = ("Fp1", "O2")
COUNT_UV = 187_500 / (2**23 - 1)


def noise(samples, seed=0):
    return np.random.default_rng(seed).normal(0, 50, (2, samples)).astype(np.float32)


def feed(writer, data, rate_hz=250.0, start_s=0.0, size=77, first=0, labels=LABELS, rail_uv=None):
    for at in range(0, data.shape[1], size):
        writer.write(Chunk(data[:, at : at + size], labels, rate_hz, start_s, first + at, rail_uv))


def files(folder):
    return sorted(folder.glob("*.bdf"))


def annotations_by_mne(path):
    found = mne.io.read_raw_bdf(path, verbose="warning").annotations
    return [(round(a["onset"], 3), round(a["duration"], 3), a["description"]) for a in found]


@contextmanager
def disk_full_at(size):
    """The kernel refuses to grow any file past `size`, after a short write, as a full disk does."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("rate_hz", [250.0, 173.61, 10.0, 499.5])
def test_rotated_files_and_gaps_survive_the_round_trip(tmp_path, rate_hz):
    first, second = noise(int(11.3 * rate_hz)), noise(int(0.4 * rate_hz), 1)
    writer = RecordingWriter(tmp_path, START, rotate_s=4)
    feed(writer, first, rate_hz, start_s=1.25)
    feed(writer, second, rate_hz, start_s=13.0625)
    writer.close()

    recording = open_recording(tmp_path)
    assert len(files(tmp_path)) >= 4
    assert recording.start == START + timedelta(seconds=1.25)
    assert recording.start.utcoffset() == START.utcoffset()
    assert recording.warnings == ()
    assert [record.start_s for record in recording.records] == pytest.approx([0, 11.8125], abs=1e-5)
    for record, data in zip(recording.records, (first, second), strict=True):
        assert (record.labels, record.rate_hz) == (LABELS, rate_hz)
        np.testing.assert_allclose(whole(record), data, atol=COUNT_UV * 0.51)
    raw = mne.io.read_raw_bdf(files(tmp_path)[0], verbose="warning")
    assert raw.info["sfreq"] == pytest.approx(rate_hz, rel=1e-7)
    np.testing.assert_allclose(raw.get_data() * 1e6, first[:, : raw.n_times], atol=COUNT_UV)
    bdf = edfio.read_bdf(files(tmp_path)[0])
    assert bdf.is_continuous
    assert bdf.starttime == recording.start.time()
    np.testing.assert_allclose(bdf.signals[1].data, first[1, : raw.n_times], atol=COUNT_UV)


def test_a_cyton_rail_nan_and_long_labels_come_back(tmp_path):
    data = noise(500) + np.float32(70_000)
    data[0, :3] = 187_500, -187_500.02, np.nan
    data[1, 5] = np.inf
    labels = ("hinter dem Ohr, links µ", "hinter dem Ohr, rechts 100%")
    writer = RecordingWriter(tmp_path, START, 3600, simulated=True)
    feed(writer, data, labels=labels, rail_uv=187_500.0)
    writer.close()
    recording = open_recording(tmp_path)
    (record,) = recording.records
    data[1, 5] = np.nan
    np.testing.assert_allclose(whole(record), data, atol=COUNT_UV, rtol=0)
    assert (record.labels, record.rail_uv, recording.simulated) == (labels, 187_500, True)


def test_a_larger_signal_widens_the_range_instead_of_clipping(tmp_path):
    data = noise(1000)
    data[0, 600] = -4_500_000
    writer = RecordingWriter(tmp_path, START, 3600)
    feed(writer, data)
    writer.close()
    (record,) = open_recording(tmp_path).records
    np.testing.assert_allclose(whole(record), data, atol=24 * COUNT_UV, rtol=0)


def test_annotations_go_into_the_file_of_their_time(tmp_path):
    writer = RecordingWriter(tmp_path, START, rotate_s=10)
    writer.annotate(12.5, 60, "seizure: no warning,\tfell " + "é" * 300)
    feed(writer, noise(250 * 30))
    writer.annotate(3.25, 2, "seizure")
    writer.annotate(30, 0, "alarm seizure-1")
    writer.annotate(25, 0, "fault: no data after the seizure")
    writer.close()
    early, middle, late = files(tmp_path)
    assert annotations_by_mne(early) == [(3.25, 2, "seizure")]
    ((onset_s, duration_s, text),) = annotations_by_mne(middle)
    assert (onset_s, duration_s, text[:26]) == (2.5, 7.5, "seizure: no warning, fell ")
    assert [a.text for a in edfio.read_bdf(late).annotations] == [
        "fault: no data after the seizure",
        "alarm seizure-1",
    ]
    assert open_recording(tmp_path).seizures == (Seizure(3.25, 2), Seizure(12.5, 60))
    assert open_recording(middle).seizures == (Seizure(2.5, 60),)
    (tmp_path / "annotations.tsv").unlink()
    assert [seizure.onset_s for seizure in open_recording(tmp_path).seizures] == [3.25, 12.5]


def test_marks_outside_any_file_are_kept_without_closing(tmp_path):
    writer = RecordingWriter(tmp_path, START, 3600)
    writer.annotate(-600, 0, "seizure")
    feed(writer, noise(500))
    writer.annotate(300, 40, "seizure: while unplugged")
    next_morning = RecordingWriter(tmp_path, START + timedelta(hours=9), 3600)
    next_morning.annotate(1 - 9 * 3600, 0, "seizure")
    assert open_recording(tmp_path).seizures == (Seizure(-600, 0), Seizure(1, 0), Seizure(300, 40))
    assert annotations_by_mne(files(tmp_path)[0]) == []


def test_deleting_a_line_of_the_log_withdraws_a_mark_and_says_so(tmp_path):
    writer = RecordingWriter(tmp_path, START, 3600)
    feed(writer, noise(1000))
    writer.annotate(1, 0, "seizure: pressed by mistake")
    writer.annotate(3, 0, "seizure")
    log = tmp_path / "annotations.tsv"
    log.write_text("\n".join(x for x in log.read_text().splitlines() if "mistake" not in x))
    writer.annotate(3.5, 0, "alarm 1")
    recording = open_recording(tmp_path)
    assert recording.seizures == (Seizure(3, 0),)
    assert "annotations.tsv" in recording.warnings[0]


@pytest.fixture
def system_in_berlin():
    with berlin_time():
        yield


@pytest.mark.parametrize("zone", [ZoneInfo("Europe/Berlin"), timezone(timedelta(hours=2))])
def test_a_night_across_a_clock_change_stays_in_order(tmp_path, system_in_berlin, zone):
    start = datetime(2026, 10, 25, 2, 50, tzinfo=zone)
    writer = RecordingWriter(tmp_path, start, 3600)
    feed(writer, noise(250, 1))
    feed(writer, noise(500, 2), start_s=1200)
    writer.close()
    assert [path.stem[-8:] for path in files(tmp_path)] == ["02-10-00", "02-50-00"]
    records = open_recording(tmp_path).records
    assert [(record.start_s, record.samples) for record in records] == [(0, 250), (1200, 500)]


def test_no_file_is_overwritten(tmp_path):
    for seed in range(2):
        writer = RecordingWriter(tmp_path, START, 3600)
        feed(writer, noise(250, seed))
        writer.close()
    for seed, path in enumerate(files(tmp_path)):
        np.testing.assert_allclose(whole(open_recording(path).records[0]), noise(250, seed), atol=1)
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(("outage_s", "expected"), [(5, [(0, 9)]), (40, [(0, 3), (13, 31)])])
def test_a_full_disk_leaves_files_whole_and_recording_resumes(tmp_path, outage_s, expected):
    data = noise(250 * (outage_s + 4))
    writer = RecordingWriter(tmp_path, START, 3600)
    feed(writer, data[:, :750])
    with disk_full_at(100):
        for at in range(750, 250 * (3 + outage_s), 250):
            with pytest.raises(OSError) as failure:
                feed(writer, data[:, at : at + 250], first=at, size=250)
        with pytest.raises(OSError):
            writer.annotate(1, 0, "seizure: " + "x" * 99)
    assert failure.value.errno == errno.EFBIG
    assert edfio.read_bdf(files(tmp_path)[0]).num_data_records == 3
    feed(writer, data[:, -250:], first=data.shape[1] - 250)
    writer.close()
    recording = open_recording(tmp_path)
    assert [(record.start_s, record.samples / 250) for record in recording.records] == expected
    last = recording.records[-1]
    np.testing.assert_allclose(whole(last), data[:, -last.samples :], atol=COUNT_UV)
    assert recording.seizures == (Seizure(1, 0),)
    assert not list(tmp_path.glob(".*"))


def test_half_a_data_record_is_taken_back(tmp_path):
    writer = RecordingWriter(tmp_path, START, 3600)
    feed(writer, noise(500))
    size = files(tmp_path)[0].stat().st_size
    with disk_full_at(size + 100), pytest.raises(OSError):
        feed(writer, noise(250), first=500)
    assert files(tmp_path)[0].stat().st_size == size


KILLED = """
import os, signal, sys
from datetime import datetime
import numpy as np
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.signal.types import Chunk

writer = RecordingWriter(sys.argv[1], datetime.now().astimezone(), 3600)
for at in range(0, 1490, 10):
    writer.write(Chunk(np.ones((1, 10), np.float32), ("Cz",), 250.0, 0.0, at))
writer.annotate(5.9, 0, "seizure")
print(sorted({"scipy", "mne", "edfio", "numba", "pandas"} & set(sys.modules)), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_sigkill_loses_under_a_second_and_no_mark(tmp_path):
    result = subprocess.run([sys.executable, "-c", KILLED, tmp_path], capture_output=True)
    assert (result.returncode, result.stdout.strip()) == (-signal.SIGKILL, b"[]")
    (path,) = files(tmp_path)
    assert mne.io.read_raw_bdf(path, verbose="warning").n_times == 1250
    assert edfio.read_bdf(path).duration == 5
    assert open_recording(tmp_path).seizures == (Seizure(5.9, 0),)


@pytest.mark.parametrize(("old", "new"), [(b"preictal/1", b"preictal/2"), (b"mat 1", b"mat 3")])
def test_a_newer_format_is_refused(tmp_path, old, new):
    writer = RecordingWriter(tmp_path, datetime(2026, 1, 1, tzinfo=UTC), 3600)
    feed(writer, noise(250))
    writer.annotate(0, 0, "seizure")
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match="Upgrade preictal"):
        open_recording(tmp_path)
