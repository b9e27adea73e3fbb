"""Against BrainFlow's real drivers. No board that uses a radio or a network is ever started."""

import gc
import json
import math
import os

import numpy as np
import pytest

from preictal.config.source import BrainFlowSettings, SourceSettings
from preictal.errors import InputError
from preictal.streamer.sources.drivers import boards
from preictal.streamer.sources.registry import is_live, make_source
from tests.support.common import run
from tests.support.devices import (
    joined,
    noise,
    opened,
    playing,
    read_samples,
    recording_of,
    segments,
)


@pytest.mark.parametrize("address", ["synthetic", "brainflow:SYNTHETIC_BOARD", "brainflow:-1"])
def test_the_synthetic_board_streams(address):
    with opened(address) as source:
        chunks = read_samples(source, 50)
    assert (chunks[0].labels[:3], chunks[0].rate_hz) == (("Fz", "C3", "Cz"), 250)
    assert joined(chunks).shape[0] == 16


def test_two_synthetic_boards_and_a_reopened_one_do_not_disturb_each_other():
    with opened("synthetic") as first, opened("synthetic") as second:
        chunks = read_samples(first, 300)  # past the counter's wrap
        first.close()
        first.open()
        gc.collect()
        assert len(segments(read_samples(first, 10, chunks))) >= 2
        assert read_samples(second, 400)


def test_any_board_takes_its_parameters_from_the_settings(tmp_path):
    rows = np.zeros((24, 100))
    rows[0], rows[1:9], rows[22] = np.arange(100), noise(100, 8), 1e9 + np.arange(100) / 250
    np.savetxt(tmp_path / "cyton.tsv", rows.T, "%.6f", "\t")
    parameters = BrainFlowSettings(file=str(tmp_path / "cyton.tsv"), master_board="cyton")
    with opened("brainflow:playback-file", brainflow=parameters) as source:
        np.testing.assert_allclose(joined(read_samples(source, 100)), rows[1:9], atol=1e-4)


def test_a_wrong_port_times_out_and_lists_the_ports(tmp_path):
    refusal = pytest.raises(InputError, match=r"no serial port .*Serial ports found: .*plugged in")
    with refusal, opened(f"cyton:{tmp_path}/ttyUSB9", connect_timeout_s=0.1):
        pass


def test_a_file_is_not_taken_for_a_port(tmp_path):
    (tmp_path / "notes").touch()
    with pytest.raises(InputError, match="not a serial port"), opened(f"cyton:{tmp_path}/notes"):
        pass


def test_a_port_with_no_board_behind_it_says_what_to_check():
    master, slave = os.openpty()
    try:
        with pytest.raises(InputError, match="switched on"), opened(f"cyton:{os.ttyname(slave)}"):
            pass
    finally:
        os.close(master)
        os.close(slave)


@pytest.mark.parametrize(
    ("address", "speed", "reason"),
    [
        ("cyton", 1, "cyton:PORT"),
        ("cyton-daisy:", 1, "cyton-daisy:PORT"),
        ("brainflow:unicron", 1, "Did you mean unicorn"),
        ("brainflow:playback-file", 1, "master_board"),
        ("synthetic:2", 1, "takes no port"),
        ("synthetic", math.inf, "--speed max"),
    ],
)
def test_a_bad_address_is_refused_before_anything_is_opened(address, speed, reason):
    assert is_live(address)
    with pytest.raises(InputError, match=reason):
        make_source(address, SourceSettings(), float, speed)


@pytest.mark.parametrize("path", ["chb01", "./lsl", "lsl.xdf", r"C:\eeg\night.edf"])
def test_a_path_is_not_a_live_source(path):
    assert not is_live(path)


def test_devices_lists_streams_and_boards():
    import pylsl

    _outlet = pylsl.StreamOutlet(pylsl.StreamInfo("bed 1", "other", 4, 200, "float32", "bed 1"))
    found = json.loads(run("devices", "--json").stdout)
    assert {"bed 1": 4}.items() <= {s["name"]: s["channels"] for s in found["lsl_streams"]}.items()
    assert {"cyton", "ganglion", "synthetic"} <= set(found["boards"])
    assert "--source 'lsl:bed 1'" in run("devices").stdout


@pytest.mark.parametrize(
    ("fitted", "configured", "words"),
    [("cyton-daisy", "cyton", "has a Daisy"), ("cyton", "cyton-daisy", "has no Daisy")],
)
def test_the_greeting_must_agree_about_the_daisy(fitted, configured, words):
    with (
        playing(recording_of((0, ("C3", "C4"), 250, noise(500, 2))), fitted, 1) as (_, board),
        pytest.raises(InputError, match=words),
        opened(f"{configured}:{board.port}"),
    ):
        pass


def test_a_ganglion_is_asked_for_its_firmware_and_its_dongle_is_called_deprecated(monkeypatch):
    asked = []
    monkeypatch.setattr(boards._Session, "prepare_session", lambda it: asked.append(it.input_json))
    monkeypatch.setattr(boards._Session, "start_stream", lambda *_: None)
    monkeypatch.setattr(boards._Session, "release_session", lambda _: None)
    with opened("ganglion:/dev/null") as source:
        assert "deprecated" in source.info.warnings[0]
    assert json.loads(asked[0])["other_info"] == "fw:auto"
