"""The commands and the examples, against a real monitor of BrainFlow's synthetic board."""

import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from preictal.alarms.client import request
from preictal.alarms.messages import TestAlarmRequest
from preictal.alarms.security.keyfiles import write_pairs
from tests.support.alarms import Receiver
from tests.support.common import PREICTAL, free_port, require, run, wait_until
from tests.support.live import Monitor

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    arguments = ("--source", "synthetic", "--set", "outputs.lsl.name=examples")
    with Monitor(tmp_path_factory.mktemp("synthetic"), *arguments, dashboard=True) as running:
        wait_until(lambda: any(status["quality"] for status in running.of("status")), 120)
        wait_until(lambda: "waiting for" not in running.of("status")[-1]["cause"], 120)
        yield running


@contextmanager
def following(folder, *command):
    """Run a subscriber, and yield a function that gives its output so far."""
    output = folder / "output.txt"
    with (
        output.open("w") as file,
        subprocess.Popen(list(map(str, command)), stdout=file) as process,
    ):
        try:
            yield output.read_text
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("program", "example", "reaches", "once_listening"),
    [
        (sys.executable, "subscribe.py", "endpoint", "risk unknown"),
        (sys.executable, "subscribe_zeromq.py", "endpoint", "'type': 'status'"),
        (sys.executable, "subscribe_lsl.py", "lsl", "listening"),
        ("node", "subscribe.mjs", "url", "status unknown"),
        ("sh", "subscribe.sh", "url", "event: status"),
    ],
    ids=["python", "zeromq", "lsl", "javascript", "curl"],
)
def test_each_example_prints_an_alarm(tmp_path, monitor, program, example, reaches, once_listening):
    require(shutil.which("curl" if program == "sh" else program), f"{example} cannot run here")
    address = "examples" if reaches == "lsl" else getattr(monitor, reaches)
    with following(tmp_path, program, EXAMPLES / example, address) as output:
        wait_until(lambda: once_listening in output())
        (alarm,) = request(monitor.endpoint, TestAlarmRequest(), timeout_s=30)
        wait_until(lambda: alarm.id in output())


def test_the_plain_subscriber_has_ten_lines():
    assert len((EXAMPLES / "subscribe_zeromq.py").read_text().splitlines()) <= 10


def test_mute_and_mark_reach_alarms_and_log(tmp_path, monitor):
    def ask(*arguments):
        return json.loads(run(*arguments, "--endpoint", monitor.endpoint, "--json").stdout)

    with following(tmp_path, *PREICTAL, "alarms", monitor.endpoint) as output:
        wait_until(lambda: "risk unknown" in output())
        muted = ask("mute", "5")
        monitor.wait_for("status", after=muted, muted=True)
        monitor.wait_for("status", after=ask("mute", "off"), muted=False)
        mark = ask("mark", "--ago", "2m", "--duration", "45s", "--note", "left arm\x1b[2J")
        assert mark["elapsed_s"] - mark["onset_s"] == pytest.approx(120)
        again = ask("mark", "--at", mark["onset"][11:19])
        assert again["onset"][:19] == mark["onset"][:19]
        wait_until(lambda: r"lasting 45 s, marked: left arm\x1b[2J" in output())
        assert "muted for 5 min" in output() and "unmuted" in output()
    logged = run("log", "--state-dir", monitor.state_dir, "--type", "mark", "--json").stdout
    assert list(map(json.loads, logged.splitlines())) == [mark, again]
    assert "no alarm is standing" in run("ack", "--endpoint", monitor.endpoint, expect=2).stderr


def test_with_keys_outputs_work_and_a_killed_monitor_is_reported(tmp_path):
    write_pairs(tmp_path, ["monitor", "phone"])
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    as_phone = ("--set", "security.key=phone.key_secret", "--set", "security.server=monitor.key")
    with (
        Receiver() as receiver,
        Monitor(
            tmp_path,
            *("--source", "synthetic", "--set", f'outputs.webhooks=[{{url="{receiver.url}"}}]'),
            *("--set", "security.key=monitor.key_secret", "--set", "security.clients=phone.key"),
            endpoint=endpoint,
            cwd=tmp_path,
        ) as monitor,
    ):
        wait_until(lambda: any(status["quality"] for status in monitor.of("status")), 120)
        run("test-alarm", "--endpoint", endpoint, "--wait", "1m", *as_phone, cwd=tmp_path)
        assert [alarm["test"] for alarm in receiver.alarms()] == [True]
        assert "uses keys" in run("mute", "--endpoint", endpoint, expect=2).stderr
        assert not monitor.of("mute")
        monitor.process.kill()
        wait_until(lambda: any(event["id"] == "monitor" for event in receiver.accepted))
