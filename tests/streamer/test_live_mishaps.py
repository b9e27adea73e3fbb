"""A real monitor through stalls, kills and a disk that is really full."""

import os
import socket

import pytest

from preictal.alarms.client import request
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.messages import MarkRequest
from preictal.recordings.open import open_recording
from tests.support.common import run_here, wait_until
from tests.support.faults.disk import small_disk
from tests.support.faults.mishaps import MISHAPS, brisk_model, lossy_device, suffer
from tests.support.faults.stalls import stall
from tests.support.live import Monitor


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return brisk_model(tmp_path_factory.mktemp("brisk"))


def test_a_stall_is_a_fault_with_no_loss_and_the_service_manager_hears_the_monitor(
    model, tmp_path, monkeypatch
):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(f"\0preictal-test-{os.getpid()}")
        monkeypatch.setenv("NOTIFY_SOCKET", f"@preictal-test-{os.getpid()}")
        seen = stall(tmp_path, model, 4, "--source", "synthetic", after_s=2)
        assert [manager.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    assert seen.faults["stall"].startswith("the monitor stood still for")
    assert (seen.stale_as_fresh, seen.lost_samples, seen.gaps_s) == (0, 0, [])
    assert seen.signal_error_s > -1 and seen.unwatched_s >= 4


def test_on_a_full_disk_it_starts_warns_says_what_it_could_not_store_and_stores_it_later(
    model, tmp_path
):
    with small_disk(tmp_path / "disk") as disk, lossy_device("lsl", 300) as (source, _):
        options = ("--source", source, "--model", model, "--record", disk.path / "eeg")
        disk.fill()
        with Monitor(disk.path, *options) as monitor:
            held = [monitor.wait_for("alarm")["id"]]
            for name in "journal", "recorder":
                assert monitor.wait_for("fault", id=name)["health"] == "degraded"
            held.append(request(monitor.endpoint, MarkRequest(note="first"), timeout_s=60)[0].id)
            disk.free()
            monitor.wait_for("recovered", id="journal")
            wait_until(lambda: list(disk.path.glob("eeg/*.bdf")))
            assert len(wait_until(lambda: open_recording(disk.path / "eeg").seizures)) == 1

            disk.fill()
            monitor.wait_for("fault", after=monitor.of("recovered", id="journal")[0], id="journal")
            held.append(request(monitor.endpoint, MarkRequest(note="second"), timeout_s=60)[0].id)
            assert monitor.interrupt() == 2
        assert "marked: second" in "".join(monitor.messages)
        assert "scores were not stored" in "".join(monitor.messages)
        assert "marked: second" in run_here("log", "--state-dir", monitor.state_dir).stdout
        with JournalReader(monitor.state_dir) as journal:
            stored = [event.id for event in journal.read(types=["alarm", "mark"])]
        assert [stored.count(each) for each in held] == [1, 1, 1]


def test_a_mixture_of_every_mishap_loses_and_doubles_nothing_and_is_accounted_for(model, tmp_path):
    outcome = suffer(tmp_path, model, seed=4, mixtures=2, kinds=MISHAPS)
    assert not outcome.wrongs
    assert outcome.watched_s and outcome.unwatched_s
