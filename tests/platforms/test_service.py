import json
import plistlib
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from tests.support.common import require, run_here

FOLDER = 'nights of "Zoë" & 100% $HOME'
OPTIONS = ("--source", "cyton:COM3", "--record", FOLDER)


def test_systemd_accepts_the_unit(tmp_path):
    require(shutil.which("systemd-analyze"), "systemd-analyze is not on PATH")
    unit = run_here("service", "systemd", *OPTIONS).stdout
    (path := tmp_path / "preictal.service").write_text(unit)
    checked = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert checked.returncode == 0 and path.name not in checked.stderr
    assert r'--record "nights of \"Zoë\" & 100%% $$HOME"' in unit
    assert {"Restart=always", "WatchdogSec=30", "Type=notify"} < set(unit.splitlines())


def test_launchd_gets_the_options_as_they_were_given():
    agent = plistlib.loads(run_here("service", "launchd", *OPTIONS).stdout.encode())
    assert agent["ProgramArguments"][-5:] == ["monitor", *OPTIONS]
    assert agent["KeepAlive"]


def test_the_windows_task_is_ascii_and_runs_on_battery_without_a_time_limit():
    task = ElementTree.fromstring(run_here("service", "windows", *OPTIONS).stdout.encode("ascii"))
    assert task.findtext(".//{*}Arguments").endswith(r'"nights of \"Zoë\" & 100% $HOME"')
    assert task.findtext(".//{*}StopIfGoingOnBatteries") == "false"
    assert task.findtext(".//{*}ExecutionTimeLimit") == "PT0S"


def test_a_second_monitor_gets_its_own_name_and_secrets_are_asked_for():
    hook = 'outputs.webhooks=[{url="http://127.0.0.1/", secret="env:HOOK_SECRET"}]'
    more = ("--endpoint", "tcp://127.0.0.1:5580", "--set", hook, "--json")
    printed = json.loads(run_here("service", *OPTIONS, *more).stdout)
    assert printed["name"] == "preictal-5580"
    assert "Give it HOOK_SECRET" in printed["instructions"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["upstart", *OPTIONS], "systemd"),
        ([], "no source is given"),
        (["--source", __file__], "Give a live --source"),
        ([*OPTIONS, "--model", "absent.model"], "absent.model"),
    ],
)
def test_a_service_that_could_never_work_is_refused(arguments, words):
    assert words in run_here("service", *arguments, expect=2).stderr
