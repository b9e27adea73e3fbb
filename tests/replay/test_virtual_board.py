"""The virtual board, read by BrainFlow's real driver."""

import json
import os
import subprocess

import numpy as np
import pytest

from preictal.recordings.open import open_recording
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient
from preictal.signal.filtering.resample import Resampler
from preictal.streamer.sources.drivers.device import SourceFault
from tests.support.common import PREICTAL, run_here, wait_until
from tests.support.devices import (
    joined,
    noise,
    opened,
    playing,
    read_samples,
    recording_of,
    segments,
)

COUNT_UV = 0.02235
BOARDS = pytest.mark.parametrize(
    ("kind", "inputs", "rate_hz"), [("cyton", 8, 250), ("cyton-daisy", 16, 125)]
)


def noise_recording(inputs=8, rate_hz=250, seconds=60):
    data = noise(seconds * rate_hz, inputs)
    return data, recording_of((0, tuple(f"E{n}" for n in range(inputs)), rate_hz, data))


@BOARDS
def test_a_real_clip_arrives_equal_to_within_one_count(real_data, kind, inputs, rate_hz):
    clip = min((real_data / "chbmit" / "clips").glob("chb01_03*.edf"))
    (record,) = open_recording(clip).records
    command = [*PREICTAL, "replay", clip, "--to", kind, "--speed", "100", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as replay:
        try:
            device = json.loads(replay.stdout.readline())
            rows = [record.labels.index(label) for label in device["labels"]]
            expected = Resampler(256, rate_hz, inputs).push(record.read(0, record.samples)[rows])
            # Without a unit, a first batch that held only the resampler's faint start would be
            # left out as too few samples to judge.
            with opened(device["source"], 100, labels=tuple(device["labels"]), unit="uV") as source:
                (samples,) = segments(read_samples(source, expected.shape[1])).values()
            assert replay.wait(30) == 0
        finally:
            replay.terminate()
    assert np.abs(samples - expected).max() <= COUNT_UV
    assert source.lost_samples == 0


@BOARDS
def test_lost_packets_are_counted_and_bridged_and_a_railed_channel_is_at_the_rail(
    kind, inputs, rate_hz
):
    data, recording = noise_recording(inputs, rate_hz)
    count = 50 * rate_hz
    faults = {"loss": 0.05, "burst_s": 0.5, "railed": ("E0",)}
    with (
        playing(recording, kind, 200, **faults) as (_, board),
        opened(board.address, 200) as source,
    ):
        chunks = read_samples(source, count)
    (samples,) = segments(chunks).values()
    wrong = (np.abs(samples - data[:, : samples.shape[1]])[1:] > COUNT_UV).any(axis=0)
    assert source.lost_samples == wrong.sum() == pytest.approx(0.05 * len(wrong), rel=0.2)
    np.testing.assert_allclose(samples[0], chunks[0].rail_uv, atol=COUNT_UV)


def test_unplugging_is_a_fault_and_the_board_can_come_back(tmp_path):
    data, recording = noise_recording(seconds=120)
    unplug = {"link": tmp_path / "dongle", "unplug_at_s": 20, "unplug_for_s": 40}
    with (
        playing(recording, "cyton", 40, **unplug) as (_, board),
        opened(board.address, 40) as source,
    ):
        chunks = []
        with pytest.raises(SourceFault, match="no data"):
            read_samples(source, data.shape[1], chunks)
        source.close()
        source.open()
        before, after = segments(read_samples(source, 1000, chunks)).values()
    np.testing.assert_allclose(before, data[:, : before.shape[1]], atol=COUNT_UV)
    np.testing.assert_allclose(after[:, :1000], data[:, 15_000:16_000], atol=COUNT_UV)
    assert not list(tmp_path.iterdir())


def test_a_driver_that_left_without_a_word_does_not_block_the_next():
    _, recording = noise_recording(seconds=600)
    with playing(recording, "cyton", 100) as (_, board):
        with open(board.port, "r+b", buffering=0, opener=no_terminal) as port:
            port.write(b"b")
            wait_until(board.backlog)
        wait_until(lambda: not board.board.streaming)
        with opened(board.address, 100) as source:
            assert joined(read_samples(source, 500)).std() > 20


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (["--to", "cytn"], "Did you mean cyton?"),
        (["--to", "cyton", "--speed", "max"], "at most"),
        (["--to", "cyton", "--rail", "Oz"], "unknown channel 'Oz'"),
        (["--to", "cyton", "--unplug-at-s", "3"], "--link"),
        (["--to", "cyton", "--link", "sim01_01.edf"], "cannot make the link"),
        (["--to", "cyton", "--set", "signal.channels=" + "C3," * 9], "has 8 inputs"),
        (["--loss", "2"], "--loss"),
    ],
)
def test_bad_flags_are_refused(tmp_path, monkeypatch, flags, reason):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    write_patient(tmp_path, Patient(hours=0.001))
    assert reason in run_here("replay", ".", *flags, expect=2).stderr
    assert (tmp_path / "sim01_01.edf").is_file()


def no_terminal(path, flags):
    return os.open(path, flags | os.O_NOCTTY)
