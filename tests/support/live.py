"""A real `preictal monitor` process for tests, and a small patient with a trained model."""

import json
import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.support.common import PREICTAL, free_port, run, wait_until

QUICK_CONFIG = """\
[window]
length_s = 10
hop_s = 2
[timing]
horizon_min = 0.5
occurrence_min = 4
postictal_min = 1
lead_gap_min = 5
interictal_margin_min = 6
[alarm]
vote_window_min = 0.5
"""
CHANNELS = ("FP1-C3", "C3-O1", "FP2-C4", "C4-O2")


@dataclass(frozen=True)
class Trained:
    """`later` is 30 unseen minutes in three records, with seizures at `onsets_s`."""

    config: Path
    early: Path
    later: Path
    model: Path
    onsets_s: tuple = (540, 1560)


def quick_patient(**changes):
    from preictal.replay.simulation.patient import Patient

    return Patient(**{"channels": CHANNELS, "rate_hz": 128, "preictal_min": 4.5} | changes)


def train_patient(folder):
    """Trains, unless the folder holds the model already. Use it through the `trained` fixture."""
    from preictal.replay.simulation.case_folder import write_patient

    made = Trained(folder / "quick.toml", folder / "early", folder / "later", folder / "sim.model")
    if made.model.exists():
        return made
    folder.mkdir(exist_ok=True)
    made.config.write_text(QUICK_CONFIG)
    write_patient(made.early, quick_patient(hours=1.5, onsets_s=(1200, 2500, 3900, 5200)))
    write_patient(
        made.later, quick_patient(hours=0.5, onsets_s=made.onsets_s, record_min=10, name="later")
    )
    run("train", made.early, "-o", made.model, "--config", made.config)
    return made


@contextmanager
def device(data, *arguments):
    """`preictal replay`, with the source address that reaches it."""
    command = [*PREICTAL, "replay", "--json", *map(str, [data, *arguments])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, json.loads(process.stdout.readline())["source"]
        finally:
            process.kill()


class Monitor:
    """`with Monitor(tmp_path, "--source", ...) as monitor`. Events are collected as dicts."""

    def __init__(self, folder, *arguments, dashboard=False, endpoint=None, **options):
        self.endpoint = endpoint or f"tcp://127.0.0.1:{free_port()}"
        self.state_dir = Path(folder) / "state"
        self.events, self.arrived_at, self.messages = [], [], []
        page = ["--set", "dashboard.port=0"] if dashboard else ["--no-dashboard"]
        command = ["monitor", "--json", "--endpoint", self.endpoint, "--state-dir", self.state_dir]
        self.process = subprocess.Popen(
            [*PREICTAL, *map(str, [*command, *page, *arguments])],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            **options,
        )
        self._readers = [
            threading.Thread(target=self._collect, args=(self.process.stdout, self.events, True)),
            threading.Thread(target=self._collect, args=(self.process.stderr, self.messages)),
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if self.process.poll() is None:
            self.kill()
        self.wait()
        if failure:
            print("".join(self.messages))

    @property
    def url(self):
        """The dashboard's address."""
        line = wait_until(lambda: [m for m in self.messages if m.startswith("dashboard: ")])[0]
        return line.split()[1]

    def of(self, kind, **fields):
        return [e for e in self.events if e["type"] == kind and fields.items() <= e.items()]

    def wait_for(self, kind, after=None, timeout=120, **fields):
        """The first such event, or the first one later than the event `after`."""

        def found():
            over = not self._readers[0].is_alive()
            matches = [e for e in self.of(kind, **fields) if not after or e["seq"] > after["seq"]]
            assert matches or not over, f"the monitor ended: {''.join(self.messages)}"
            return matches

        return wait_until(found, timeout)[0]

    def children(self):
        """By name, such as `acquisition`, `worker-1` or `detector`."""
        found = {}
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error, IndexError):
                found[child.cmdline()[-1]] = child
        return found

    def wait(self, timeout=240):
        """The exit code, once all output is in."""
        code = self.process.wait(timeout)
        for reader in self._readers:
            reader.join()
        return code

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.wait()

    def kill(self):
        """SIGKILL for the monitor and all its children."""
        self.process.send_signal(signal.SIGSTOP)
        with suppress(psutil.Error):
            for child in psutil.Process(self.process.pid).children():
                with suppress(ProcessLookupError):
                    os.kill(child.pid, signal.SIGKILL)
        self.process.kill()
        self.wait()

    def _collect(self, pipe, into, parse=False):
        with pipe:
            for line in pipe:
                if line.endswith("\n"):
                    self.arrived_at += [time.time()] * parse
                    into.append(json.loads(line) if parse else line)
