"""The impedance check on the virtual board, through BrainFlow's real driver."""

import json

import numpy as np
import pytest

from preictal.replay.cyton import Cyton
from preictal.streamer.sources.drivers.device import DeviceInfo
from preictal.streamer.sources.impedance import _judge
from tests.support.common import run_here
from tests.support.devices import noise, playing, recording_of


def check(kind, inputs, labels, impedances_kohm, **faults):
    hum = 500 * np.sin(2 * np.pi * 50 * np.arange(30_000) / 250)
    data = (noise(30_000, inputs) + hum + 20_000).astype(np.float32)
    recording = recording_of((0, tuple(f"E{n}" for n in range(inputs)), 250, data))
    with playing(recording, kind, 2, **faults) as (_, outlet):
        outlet.board.impedances_kohm[:] = impedances_kohm
        arguments = ("--source", outlet.address, "--set", f"source.labels={labels}", "--json")
        found = json.loads(run_here("impedance", *arguments).stdout)["electrodes"]
    return {each.pop("electrode"): each for each in found}


def test_each_electrode_is_measured_through_hum_an_offset_and_lost_packets():
    kohm = [5, 0, 300, 1500, 0, 0, 0, 0]
    found = check("cyton", 8, "Fp1,-,C3,C4,P7,-,-,-", kohm, railed=("E4",), loss=0.02)
    assert [(name, each["pin"], each["contact"]) for name, each in found.items()] == [
        ("Fp1", "N1P", "good"),
        ("C3", "N3P", "fair"),
        ("C4", "N4P", "poor"),
        ("P7", "N5P", "off"),
    ]
    measured = [found[name]["kohm"] for name in ("Fp1", "C3", "C4")]
    assert measured == pytest.approx([5, 300, 1500], abs=2.5)


def test_a_daisys_inputs_have_their_own_keys_and_pins():
    found = check("cyton-daisy", 16, "-," * 9 + "F8" + ",-" * 6, 10 * np.arange(16))
    assert found == {
        "F8": {"pin": "Daisy N2P", "kohm": pytest.approx(90, abs=3), "contact": "fair"}
    }


def test_a_board_that_sends_no_current_is_not_called_good(monkeypatch):
    monkeypatch.setattr(Cyton, "_set_channel", lambda *_: "Failure")
    assert check("cyton", 8, "Fp1" + ",-" * 7, 5)["Fp1"]["contact"] == "no answer"


def test_hum_and_noise_are_never_taken_for_the_test_current():
    rng, times_s = np.random.default_rng(0), np.arange(400) / 250
    info = DeviceInfo((), 250, 187_500.0)
    for _ in range(300):
        phase = 2 * np.pi * (rng.choice([50, 60]) * times_s + rng.random())
        without = 500 * np.sin(phase) + rng.normal(0, 30, 400)
        assert _judge(without, times_s, info) == (None, "no answer")
        current = 6 * (5 + 2.2) * np.sin(2 * np.pi * 31.25 * times_s)
        assert _judge(without + current, times_s, info) == (pytest.approx(5, abs=1.5), "good")


def test_other_sources_are_refused():
    assert "needs --source cyton:PORT" in run_here("impedance", "--source", "lsl", expect=2).stderr
