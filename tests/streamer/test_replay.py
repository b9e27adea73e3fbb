"""A recording through the real processes gives what the offline code gives."""

import json
import shutil
import signal

import edfio
import numpy as np
import psutil
import pytest
import zmq

from preictal.alarms.journal.database import JournalReader
from tests.support.common import run, run_here, wait_until
from tests.support.live import CHANNELS, Monitor


def play(folder, trained, *arguments, source=None, speed="max", **options):
    source = source or trained.later
    common = ("--source", source, "--model", trained.model, "--speed", speed)
    return Monitor(folder, *common, *arguments, **options)


def results(events):
    """What follows from the signal alone: `seq` also counts the statuses of wall time."""
    kinds = ("score", "detection", "alarm", "clear", "mark")
    return [event | {"seq": None} for event in events if event["type"] in kinds]


@pytest.fixture(scope="module")
def undisturbed(trained, tmp_path_factory):
    with play(tmp_path_factory.mktemp("undisturbed"), trained) as monitor:
        assert monitor.wait() == 0
    return monitor


def test_each_unseen_seizure_is_announced(undisturbed, trained):
    alarms = undisturbed.of("alarm")
    assert [mark["onset_s"] for mark in undisturbed.of("mark")] == list(trained.onsets_s)
    for alarm, onset_s in zip(alarms, trained.onsets_s, strict=True):
        assert alarm["due_from_s"] <= onset_s <= alarm["due_until_s"]
        assert alarm["model"]["simulated"]
    assert [clear["id"] for clear in undisturbed.of("clear")] == [alarm["id"] for alarm in alarms]


def test_every_window_is_scored_and_gaps_are_kept(undisturbed):
    expected = [start + end for start in (0, 607, 1214) for end in range(10, 601, 2)]
    assert [score["elapsed_s"] for score in undisturbed.of("score")] == expected
    seqs = [event["seq"] for event in undisturbed.events]
    assert seqs == list(range(seqs[0], seqs[0] + len(seqs)))
    assert undisturbed.events[-1]["ended"]
    assert undisturbed.events[-1]["skipped_windows"] == 0


def test_live_and_offline_give_the_same_alarms(undisturbed, trained):
    offline = json.loads(run("evaluate", trained.later, "--model", trained.model, "--json").stdout)
    live = [alarm["elapsed_s"] for alarm in undisturbed.of("alarm")]
    assert [alarm["elapsed_s"] for alarm in offline["alarms"]] == live


def test_live_and_offline_give_the_same_detections(undisturbed, trained):
    done = run_here("detect", trained.later, "--model", trained.model, "--json")
    found, fields = json.loads(done.stdout), ("onset_s", "duration_s", "detected_s", "confidence")
    live, offline = (
        [[one[name] for name in fields] for one in each]
        for each in (undisturbed.of("detection", ended=True), found["detections"])
    )
    assert live == offline and found["f1"] == 1


def test_one_worker_at_another_speed_gives_what_two_give(undisturbed, trained, tmp_path):
    with play(tmp_path, trained, "--set", "monitor.workers=1", speed=700) as monitor:
        assert monitor.wait() == 0
    assert results(monitor.events) == results(undisturbed.events)


def test_cutting_a_recording_short_changes_no_earlier_event(undisturbed, trained, tmp_path):
    short = shutil.copytree(trained.later, tmp_path / "later")
    last = edfio.read_edf(short / "later_03.edf", lazy_load_data=False)
    last.slice_between_seconds(0, 251)
    last.write(short / "later_03.edf")
    with play(tmp_path, trained, source=short) as monitor:
        assert monitor.wait() == 0
    earlier = [event for event in results(undisturbed.events) if event["elapsed_s"] <= 1214 + 251]
    assert sum(event["type"] == "alarm" for event in earlier) == 2
    assert results(monitor.events) == earlier


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=lambda blow: blow.name)
def test_losing_each_child_in_turn_changes_no_result(undisturbed, trained, tmp_path, blow):
    with play(tmp_path, trained, speed=10, dashboard=True) as monitor:
        latest = monitor.wait_for("score")
        for name in ("dashboard", "acquisition", "worker-1", "worker-2", "detector"):
            victim = monitor.children()[name]
            victim.send_signal(blow)
            fault = monitor.wait_for("fault", after=latest, id=name)
            status = monitor.wait_for("status", after=fault)
            assert name in status["cause"]
            if name != "dashboard":
                assert (status["risk"], status["health"]) == ("unknown", "fault")
            latest = monitor.wait_for("recovered", after=fault, id=name)
            assert monitor.children()[name].pid != victim.pid
            latest = monitor.wait_for("score", after=latest)
        monitor.process.terminate()
        assert monitor.wait() == 0
    with play(tmp_path, trained) as rest:  # The remainder need not take its time.
        assert rest.wait() == 0
    assert results(monitor.events + rest.events) == results(undisturbed.events)


def test_a_restart_restores_the_standing_alarm_and_raises_it_once(undisturbed, trained, tmp_path):
    with play(tmp_path, trained, speed=150) as first:
        alarm = first.wait_for("alarm")
        first.kill()
    with play(tmp_path, trained) as second:
        assert second.wait() == 0
    assert second.of("status")[0]["alarm"]["id"] == alarm["id"]
    assert second.events[0]["seq"] > first.events[-1]["seq"]
    with JournalReader(second.state_dir) as journal:
        stored = [(event.type, event.elapsed_s) for event in journal.read(limit=5000)]
    assert stored == [(event["type"], event["elapsed_s"]) for event in results(undisturbed.events)]


def test_a_recording_that_was_played_to_its_end_starts_afresh(undisturbed, trained):
    with play(undisturbed.state_dir.parent, trained) as again:
        assert again.wait() == 0
    assert results(again.events) == results(undisturbed.events)


def test_children_end_when_their_parent_is_killed(trained, tmp_path):
    with play(tmp_path, trained, speed=20, dashboard=True) as monitor:
        monitor.wait_for("score")
        children = monitor.children()
        assert len(children) == 5
        children["detector"].suspend()
        monitor.process.kill()
        wait_until(lambda: not any(map(is_alive, children.values())))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_late_subscriber_gets_the_alarm_at_once_and_whole_windows(trained, tmp_path):
    with play(tmp_path, trained, speed=80) as monitor, zmq.Context() as context:
        alarm = monitor.wait_for("alarm")
        with context.socket(zmq.SUB) as events, context.socket(zmq.SUB) as windows:
            events.rcvtimeo = windows.rcvtimeo = 60_000
            events.subscribe("status")
            events.connect(monitor.endpoint)
            status = json.loads(events.recv_multipart()[1])
            assert status["alarm"]["id"] == alarm["id"]
            windows.subscribe("window")
            windows.connect(f"tcp://127.0.0.1:{status['signal_port']}")
            _, header, samples = windows.recv_multipart()
    header = json.loads(header)
    data = np.frombuffer(samples, "<f4").reshape(4, header["samples"])
    assert (header["channels"], header["window_samples"]) == (list(CHANNELS), 1280)
    assert (data[:, -1280:].std(axis=1) > 1).all()


def test_beds_share_workers_and_one_beds_fault_spares_the_rest(undisturbed, trained, tmp_path):
    sources = {"later": trained.later, "twin": trained.later, "lost": tmp_path / "nothing.edf"}
    (tmp_path / "ward.toml").write_text(
        "[monitor]\nbeds_per_process = 2\n"
        + "".join(
            f"[[beds]]\nname = '{name}'\nsource = '{source}'\nmodel = '{trained.model}'\n"
            for name, source in sources.items()
        )
    )
    with Monitor(tmp_path, "--config", tmp_path / "ward.toml", "--speed", "max") as ward:
        assert ward.wait() == 2
    assert [(fault["stream"], fault["id"]) for fault in ward.of("fault")] == [("lost", "source")]
    assert "nothing.edf" in ward.messages[-1]
    own = [event for event in ward.events if event["stream"] == "later"]
    assert results(own) == results(undisturbed.events)
    assert len(ward.of("score", stream="twin")) == len(undisturbed.of("score"))
