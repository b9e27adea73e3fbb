"""A monitor that Python starts: its events, its refusals and its end."""

import subprocess
import sys

import psutil
import pytest

import preictal
from tests.support.common import free_port, wait_until


def own_ports(tmp_path):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    return {"monitor.endpoint": endpoint, "monitor.state_dir": str(tmp_path), "dashboard.port": 0}


def test_a_raw_and_a_model_in_memory_give_the_alarms_of_evaluate(case, model, tmp_path):
    raw = preictal.read(case).to_mne().crop(1800, 3000)
    before = set(psutil.Process().children(recursive=True))
    settings = own_ports(tmp_path)
    with preictal.Monitor(raw, model=model, speed="max", settings=settings) as monitor:
        assert monitor.endpoint == settings["monitor.endpoint"]
        assert monitor.dashboard_url.startswith("http://127.0.0.1:")
        live = [event.elapsed_s for event in monitor if event.type == "alarm"]
    assert live and live == [one.elapsed_s for one in preictal.evaluate(raw, model=model).alarms]
    assert monitor.receive(0) is None
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_monitor_that_cannot_start_says_why(tmp_path):
    with pytest.raises(preictal.InputError, match=r"^there is no file or folder absent\.edf"):
        preictal.Monitor("absent.edf", settings=own_ports(tmp_path)).start()
    with pytest.raises(preictal.InputError, match="speed takes"):
        preictal.Monitor("synthetic", speed=0)


def test_a_monitor_ends_with_a_program_that_is_killed(case, tmp_path):
    settings = own_ports(tmp_path) | {"dashboard.enabled": False}
    code = (
        f"import preictal; monitor = preictal.Monitor({str(case)!r}, settings={settings}).start()\n"
        "print(monitor.receive().type, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as program:
        assert program.stdout.readline()
        started = psutil.Process(program.pid).children(recursive=True)
        program.kill()

    def runs(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    assert started and wait_until(lambda: not any(map(runs, started)))
