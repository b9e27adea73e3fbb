"""Every command of docs/first-night.md, in order, as its rehearsal runs them."""

import re
import shlex
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.common import PREICTAL, free_port, run, wait_until

PAGE = Path(__file__).parents[1] / "docs" / "first-night.md"
RUNNING = {"replay": "To monitor it", "monitor": "no model is loaded", "review": "http://"}
"""What a person sees before going on to the next command."""


def commands():
    blocks = re.findall(r"^```\w*\n(.*?)^```", PAGE.read_text(), re.DOTALL | re.MULTILINE)
    return [line for block in blocks for line in block.splitlines()]


def start(arguments, folder, stack):
    """Returns a function that gives what the command has printed so far."""
    log = folder / f"{arguments[0]}.log"
    with log.open("w") as file:
        process = subprocess.Popen([*PREICTAL, *arguments], cwd=folder, stdout=file, stderr=file)
    stack.enter_context(process)
    stack.callback(process.send_signal, signal.SIGINT)

    def printed():
        assert process.poll() is None, log.read_text()
        return log.read_text()

    wait_until(lambda: RUNNING.get(arguments[0], "") in printed(), 120)
    return printed


@pytest.mark.timeout(700)
def test_the_rehearsal_ends_with_an_alarm_within_ten_minutes(tmp_path, monkeypatch):
    monkeypatch.setenv("BROWSER", "true")
    deadline, printed, running = time.monotonic() + 600, {}, {}
    with ExitStack() as stack:
        for line in commands():
            command, _, file = line.partition(" > ")
            program, *arguments = shlex.split(command, comments=True)
            assert program == "preictal"
            if line.endswith("# leave it running"):
                running[arguments[0]] = start(arguments, tmp_path, stack)
                continue
            text = run(*arguments, cwd=tmp_path).stdout
            printed[arguments[0]] = printed.get(arguments[0], "") + text
            if file:  # Other tests' monitors run at the same time, so this one gets its own ports.
                own = f'[monitor]\nendpoint = "tcp://127.0.0.1:{free_port()}"'
                (tmp_path / file).write_text(text.replace("[monitor]", own) + "[dashboard]\nport=0")
        alarm = r"ALARM: a seizure is due|ALARM standing"
        wait_until(lambda: re.search(alarm, running["alarms"]()), deadline - time.monotonic())
        assert time.monotonic() < deadline

    assert len(re.findall(r"pin N\dP +\d+ kOhm  good", printed["impedance"])) == 8
    marked, listed, withdrawn = printed["mark"].splitlines()
    assert "lasting 3 s" in marked and "seizure, 3 s" in listed and "withdrawn" in withdrawn
    assert "me.model has taken over" in printed["use-model"]
    assert "too early to tell" in (tmp_path / "me.html").read_text()
