"""What the page is given to draw: the overview, a page of EEG, the nights and the clock."""

import time
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np
import pytest

from preictal.config import Config
from preictal.evaluation.detection.detect import detect
from preictal.extraction.progress import silent
from preictal.recordings.contents import read_array
from preictal.recordings.open import open_recording
from preictal.recordings.recording import Record, Recording
from preictal.review import listing, overview
from preictal.review.eeg import PageRequest, read_page
from preictal.review.snapshot import Snapshot
from tests.support.live import quick_patient
from tests.support.pages.review import START, record_night

CONFIG = Config()


def tones(*starts_s, rate_hz=128.0, seconds=200):
    """Records of 10 Hz at 50 µV on C3, nothing on O1, and its opposite on FP1, over an offset."""
    wave = 50 * np.sin(2 * np.pi * 10 * np.arange(seconds * rate_hz) / rate_hz)
    data = (np.stack([wave, 0 * wave, -wave]) + 20_000).astype(np.float32)
    data[0, round(150 * rate_hz) : round(151 * rate_hz)] = np.nan
    facts = ("C3", "O1", "FP1"), rate_hz, len(wave), partial(read_array, data)
    return Recording("tones", datetime(2026, 1, 1), tuple(Record("r", s, *facts) for s in starts_s))


def samples(piece):
    return np.frombuffer(piece.data, "<f4").reshape(len(piece.channels), -1)


def test_the_picture_has_the_rhythm_the_flat_channel_and_the_gap_in_their_places():
    recording = tones(0, 300)
    overview.fill_cache(recording, CONFIG, silent)
    for width in (5, 1000):
        levels, bad = overview.picture(overview.tiles_of(recording, CONFIG), 0, 500, width)
        gap = np.arange(width) // (width // 5) == 2
        assert not levels[gap].any() and np.isnan(bad[gap]).all()
        assert set((levels[~gap].argmax(axis=1) + 1) / 2) == {10}
        assert np.median(bad[~gap]) == pytest.approx(1 / 3, abs=0.02)


def test_hours_are_cached_by_their_samples_and_find_what_detect_finds():
    patient = quick_patient(hours=1.3, onsets_s=(1500, 3590), record_min=80, channels=("C3-O1",))
    recording, computed = patient.recording(), []
    for _ in range(2):
        overview.fill_cache(recording, CONFIG, lambda *step: computed.append(step))
    assert len(computed) == 2
    tiles = overview.tiles_of(recording, CONFIG)
    found = [one for tile in tiles for one in overview.found_in(tile, tile.load())]
    expected = detect(recording, CONFIG).findings
    assert len(expected) >= 2
    assert [(one.onset_s, one.duration_s) for one in found] == [
        (one.onset_s, one.duration_s) for one in expected
    ]
    other = replace(patient, seed=1).recording()
    assert all(tile.load() is None for tile in overview.tiles_of(other, CONFIG))


@pytest.mark.parametrize("rate_hz", [128.0, 5000.0])
def test_a_page_keeps_microvolts_gaps_and_missing_samples(rate_hz):
    recording = tones(0, 203, rate_hz=rate_hz)
    page = partial(read_page, recording, signal=CONFIG.signal)
    (piece,) = page(PageRequest(145))
    assert piece.start_s == 145 and piece.quality == ["good", "flat", "good"]
    assert samples(piece).shape[1] / piece.rate_hz == pytest.approx(10, abs=0.01)
    assert np.abs(samples(piece)[1:]).max(axis=1) == pytest.approx([0, 50], abs=1)
    assert np.isnan(samples(piece)).mean(axis=1) == pytest.approx([0.1, 0, 0], abs=0.002)
    (piece,) = page(PageRequest(20, montage="bipolar"))
    assert piece.channels == ("FP1-C3", "C3-O1") and piece.quality == ["good", "flat"]
    assert np.abs(samples(piece)).max(axis=1) == pytest.approx([100, 50], abs=2)
    assert [piece.start_s for piece in page(PageRequest(195))] == [195, 203]
    assert not page(PageRequest(-50)) and not page(PageRequest(200.5, 2))


def test_nights_and_the_clock_follow_a_change_of_the_clocks(monkeypatch):
    monkeypatch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
    time.tzset()
    try:
        start = datetime(2026, 10, 24, 22).astimezone()
        record = Record("r", 0, ("C3",), 1.0, 20 * 3600, None)
        recording = Recording("long", start, (record,))
        (_, before), (changed_s, after) = listing.clock_of(recording)
        assert (changed_s, before - after) == (5 * 3600, 3600)
        assert [(day, round(a), round(b)) for day, a, b in listing.nights_of(recording)] == [
            ("2026-10-24", 0, 15 * 3600),
            ("2026-10-25", 15 * 3600, 20 * 3600),
        ]
    finally:
        monkeypatch.undo()
        time.tzset()


def test_a_growing_folder_is_read_again_only_where_it_grew(tmp_path):
    writer = record_night(tmp_path, hours=0.02, onsets_s=())
    snapshot = Snapshot(tmp_path, CONFIG.data)
    (first,) = snapshot.opened.files
    writer.annotate(20, 5, "seizure")
    record_night(tmp_path, START.replace(day=5), hours=0.02, onsets_s=())
    snapshot.update()
    assert snapshot.is_behind and len(snapshot.recording.seizures) == 1
    snapshot.update(with_eeg=True)
    assert not snapshot.is_behind and snapshot.opened.files[0] is first
    whole = open_recording(tmp_path)
    assert (snapshot.recording.records, snapshot.recording.seizures) == (
        whole.records,
        whole.seizures,
    )
    assert Snapshot(tmp_path, CONFIG.data).recording == whole
