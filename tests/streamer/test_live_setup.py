"""What the monitor says while someone puts the electrodes on."""

from preictal.config import load_config
from tests.support.common import wait_until
from tests.support.devices import playing
from tests.support.live import CHANNELS, Monitor, quick_patient

SETTINGS = ["source.labels=Fp1,C3,O1,-,Fp2,C4,O2,-", f"signal.channels={','.join(CHANNELS)}"]


def test_the_loose_electrode_is_named_with_its_pin(tmp_path):
    recording = quick_patient(hours=0.5, onsets_s=(), rate_hz=250).recording()
    flags = ("--speed", 4, *(f"--set={each}" for each in SETTINGS))
    with (
        playing(recording, "cyton", 4, load_config(None, SETTINGS), railed=("C4",)) as (_, board),
        Monitor(tmp_path, "--source", board.address, *flags) as monitor,
    ):
        status = wait_until(lambda: [s for s in monitor.of("status") if "pin" in s["cause"]])[0]
    assert "FP2-C4 (railed), C4-O2 (railed); check C4 on pin N6P" in status["cause"]
    others = dict.fromkeys(["FP1", "C3", "O1", "FP2", "O2"], "good")
    assert status["electrodes"] == others | {"C4": "railed"}
