"""The monitor on live sources: real drivers, real sockets, and things going wrong."""

import resource
import shutil
import signal
import socket
import time

import numpy as np
import pytest

from preictal.alarms.journal.database import JournalReader
from preictal.recordings.open import open_recording
from preictal.replay.simulation.case_folder import write_patient
from tests.support.common import run, wait_until
from tests.support.live import CHANNELS, QUICK_CONFIG, Monitor, device, quick_patient

HIGH_RATE = "--set=signal.rate_hz=2000"
PAIRS = f"source.labels={','.join(CHANNELS)},-,-,-,-"


def status_where(monitor, condition):
    return wait_until(lambda: [s for s in monitor.of("status") if condition(s)], 120)[0]


def test_the_whole_way_from_a_first_night_to_an_alarm(tmp_path):
    """Virtual Cyton, BrainFlow's driver, record, mark, train, monitor, alarm."""
    (config := tmp_path / "quick.toml").write_text(QUICK_CONFIG)
    patient = {"rate_hz": 250, "gap_s": 0}
    onsets_s = (780, 1680)
    write_patient(tmp_path / "first", quick_patient(hours=0.5, onsets_s=onsets_s, **patient))
    write_patient(tmp_path / "second", quick_patient(hours=0.2, onsets_s=(600,), **patient))
    board = ("--to", "cyton", "--speed", 60, "--set", PAIRS)
    reading = ("--speed", 60, "--set", PAIRS, "--config", config)
    nights, model = tmp_path / "nights", tmp_path / "me.model"

    with (
        device(tmp_path / "first", *board) as (_, source),
        Monitor(tmp_path / "night-1", "--source", source, "--record", nights, *reading) as monitor,
    ):
        monitor.wait_for("fault", id="source")  # The board falls silent when the night is over.
        start = open_recording(nights).start
        for onset_s in onsets_s:
            onset = time.strftime("%Y-%m-%dT%H:%M:%S", time.localtime(start.timestamp() + onset_s))
            run("mark", "--at", onset, "--endpoint", monitor.endpoint)
        wait_until(lambda: len(open_recording(nights).seizures) == 2)
        assert monitor.interrupt() == 0

    run("train", nights, "-o", model, "--config", config)

    with (
        device(tmp_path / "second", *board) as (_, source),
        Monitor(tmp_path / "night-2", "--source", source, "--model", model, *reading) as monitor,
    ):
        alarm = monitor.wait_for("alarm")
    onset_s = monitor.of("score")[0]["elapsed_s"] - 10 + 600
    assert alarm["due_from_s"] <= onset_s <= alarm["due_until_s"]
    assert alarm["model"]["verdict"] == "too_few_seizures"


def test_real_clips_replayed_over_lsl_give_scores(real_data, trained, tmp_path):
    clips = tmp_path / "clips"
    clips.mkdir()
    for clip in sorted((real_data / "chbmit" / "clips-60s-later").glob("chb01_1*")):
        shutil.copy(clip, clips)
    records = open_recording(clips).records
    expected = sum((int(record.samples / record.rate_hz) - 10) // 2 + 1 for record in records)
    with (
        device(clips, "--to", "lsl", "--speed", 20) as (_, source),
        Monitor(tmp_path, "--source", source, "--model", trained.model) as monitor,
    ):
        wait_until(lambda: len(monitor.of("score")) == expected, 120)
    assert len(records) == 3
    assert {"scattering", "lsdl", "bandpower"} == set(monitor.of("score")[-1]["voters"])


def test_mute_unplugging_and_recovery_are_each_their_own_event(trained, tmp_path):
    board = (trained.later, "--to", "cyton", "--link", tmp_path / "dongle", "--set", PAIRS)
    with (
        device(*board) as (first, source),
        Monitor(tmp_path, "--source", source, "--set", PAIRS) as monitor,
    ):
        monitor.wait_for("status", health="ok")
        run("mute", 10, "--endpoint", monitor.endpoint)
        mute = monitor.wait_for("mute")
        first.kill()
        fault = monitor.wait_for("fault", after=mute, id="source")
        status = monitor.wait_for("status", after=fault)
        assert (status["risk"], status["health"], status["muted"]) == ("unknown", "fault", True)
        with device(*board):
            recovered = monitor.wait_for("recovered", after=fault, id="source")
            assert monitor.wait_for("status", after=recovered, health="ok")["muted"]


def test_ctrl_c_on_a_silent_source_leaves_no_child_a_free_port_and_whole_files(trained, tmp_path):
    with (
        device(trained.later, "--to", "cyton", "--set", PAIRS) as (board, source),
        Monitor(tmp_path, "--source", source, "--record", tmp_path / "eeg") as monitor,
    ):
        status_where(monitor, lambda status: status["recording"] and status["quality"])
        wait_until(lambda: list((tmp_path / "eeg").glob("*.bdf")))
        board.send_signal(signal.SIGSTOP)
        monitor.wait_for("fault", id="source")
        children = monitor.children()
        assert monitor.interrupt() == 0
    assert not any(child.is_running() for child in children.values())
    socket.create_server(("127.0.0.1", int(monitor.endpoint.rpartition(":")[2]))).close()
    assert not open_recording(tmp_path / "eeg").warnings
    assert monitor.events[-1]["ended"]


def test_killing_everything_loses_under_two_seconds_of_eeg(tmp_path):
    with Monitor(tmp_path, "--config", "synthetic", "--record", tmp_path / "eeg") as monitor:
        began = status_where(monitor, lambda status: status["recording"])
        status_where(monitor, lambda status: status["elapsed_s"] > began["elapsed_s"] + 4)
        monitor.kill()
    (record,) = open_recording(tmp_path / "eeg").records
    assert len(record.labels) == 16
    assert record.samples / 250 > monitor.events[-1]["elapsed_s"] - began["elapsed_s"] - 2


def test_a_full_disk_is_a_fault_and_monitoring_goes_on(trained, tmp_path):
    arguments = ("--source", trained.later, "--model", trained.model, "--record", tmp_path / "eeg")
    with Monitor(tmp_path, *arguments, "--speed", 30) as monitor:
        monitor.wait_for("status", recording=True)
        # A real refusal by the kernel, for this process alone.
        monitor.children()["acquisition"].rlimit(
            resource.RLIMIT_FSIZE, (100, resource.RLIM_INFINITY)
        )
        fault = monitor.wait_for("fault", id="recorder")
        assert fault["health"] == "degraded"
        monitor.wait_for("score", after=monitor.wait_for("status", after=fault, recording=False))


def test_scores_faults_and_eeg_around_a_seizure_are_on_disk(trained, tmp_path):
    arguments = ("--source", trained.later, "--model", trained.model, "--record", tmp_path / "eeg")
    with Monitor(tmp_path, *arguments, "--speed", "max") as monitor:
        assert monitor.wait() == 0
    with JournalReader(monitor.state_dir) as journal:
        assert len(journal.read(types=["score"], limit=5000)) == len(monitor.of("score"))
    recorded, played = open_recording(tmp_path / "eeg"), open_recording(trained.later)
    assert (recorded.seizures, recorded.simulated) == (played.seizures, True)
    for ours, theirs in zip(recorded.records, played.records, strict=True):
        assert (ours.start_s, ours.samples) == (theirs.start_s, theirs.samples)
        np.testing.assert_allclose(ours.read(0, 5000), theirs.read(0, 5000), atol=0.03)


def test_a_standing_alarm_outlives_a_fault_and_a_restart(trained, tmp_path):
    arguments = ("--model", trained.model, "--set", "monitor.stream=bed")
    with (
        device(trained.later, "--to", "lsl", "--speed", 40) as (outlet, source),
        Monitor(tmp_path, "--source", source, *arguments) as monitor,
    ):
        alarm = monitor.wait_for("alarm")
        outlet.kill()
        status = monitor.wait_for("status", after=monitor.wait_for("fault", after=alarm))
        assert (status["risk"], status["alarm"]["id"]) == ("unknown", alarm["id"])
    with Monitor(tmp_path, "--source", source, *arguments) as again:
        assert again.wait_for("status")["alarm"]["id"] == alarm["id"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "no source is given"),
        (["--source", "absent.edf"], "absent.edf"),
        (["--source", "synthetic", "--speed", "max"], "needs a recording"),
        (["--source", "synthetic", "--speed", "-1"], "positive number"),
        (["--source", "synthetic", "--set", "window.hops=1"], "window.hop_s"),
        (["--source", "synthetic", "--model", __file__], "model"),
        (["--source", "synthetic", "--model", "TRAINED"], "cannot give: FP1-C3, C3-O1"),
        (["--source", "synthetic", "--set=window.length_s=3600", HIGH_RATE], "one window would"),
        (["--source", "synthetic", "--record", "/dev/null/eeg"], "cannot record"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, words, trained, tmp_path):
    arguments = [trained.model if each == "TRAINED" else each for each in arguments]
    with Monitor(tmp_path, *arguments) as monitor:
        assert monitor.wait() == 2
    assert words in "".join(monitor.messages)
    assert "Traceback" not in "".join(monitor.messages)


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        endpoint = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
        result = run("monitor", "--source", "synthetic", "--endpoint", endpoint, expect=2)
    assert "is in use" in result.stderr
