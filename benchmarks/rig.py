"""What the benchmarks of the live system share: a scratch folder, a model, and EEG to play."""

import os
import re
import subprocess
import tempfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import edfio
import psutil

from benchmarks.eeg import RATE_HZ, load_eeg
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import CHBMIT_CHANNELS, Patient
from tests.conftest import LOOPBACK_LSL
from tests.support.common import run
from tests.support.live import Monitor

CHANNELS = (*CHBMIT_CHANNELS[:-1], "T8-TP10")
"""23 distinct pairs. CHB-MIT's last repeats an earlier one, and would be computed only once."""
WIRE, HUB_ADDRESS = "ward0", "192.0.2.1"


@contextmanager
def scratch(n_outlets=1):
    """A folder for everything, with LSL kept on loopback."""
    with tempfile.TemporaryDirectory(prefix="preictal-bench-") as name:
        folder = Path(name)
        # Without multicast, liblsl finds only the outlets within its range of ports: 32 by default.
        ports = f"[ports]\nPortRange = {max(32, 2 * n_outlets)}\n"
        settings = LOOPBACK_LSL.format(session=folder.name).replace("[ports]\n", ports)
        (folder / "lsl_api.cfg").write_text(settings)
        os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
        os.environ["PREICTAL_CACHE_DIR"] = str(folder / "cache")
        yield folder


def default_model(folder, channels=CHANNELS, **options):
    """The default voters, window and timing, trained on a simulated patient."""
    early, model = folder / f"early-{len(channels)}", folder / f"{len(channels)}.model"
    if not model.exists():
        write_patient(early, Patient(hours=2, onsets_s=[7000], channels=channels))
        run("train", early, "-o", model, "--set", "timing.interictal_margin_min=60", **options)
    return model


class Checkout:
    """A copy of the project, such as an earlier commit, with a model that it trained itself."""

    def __init__(self, path, folder):
        self.path = path.resolve()
        folder.mkdir(parents=True, exist_ok=True)
        self.model = default_model(folder, **self.options)

    @property
    def options(self):
        """What makes `python -m preictal` run this copy."""
        return {"cwd": self.path, "env": os.environ | {"PYTHONPATH": str(self.path)}}

    def monitor(self, folder, *arguments, **options):
        state = tempfile.mkdtemp(dir=folder)
        return Monitor(state, *arguments, dashboard=True, **self.options, **options)


@contextmanager
def second_host():
    """Another network namespace, wired to this one. Yields what runs a command there.

    Call it inside a namespace of your own, which gets the address `HUB_ADDRESS`.
    """
    holder = ["unshare", "--net", "sh", "-c", "echo; exec cat"]
    with subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        there = ["nsenter", f"--net=/proc/{other.pid}/ns/net"]
        for place, command in (
            ([], f"link add {WIRE} type veth peer name {WIRE} netns {other.pid}"),
            ([], f"address add {HUB_ADDRESS}/30 dev {WIRE}"),
            ([], f"link set {WIRE} up"),
            (there, f"address add 192.0.2.2/30 dev {WIRE}"),
            (there, f"link set {WIRE} up"),
        ):
            subprocess.run([*place, "ip", *command.split()], check=True)
        yield there


def real_edf(path, duration_s, channels=CHANNELS):
    signal, origin = load_eeg(len(channels), duration_s)
    signals = [
        edfio.EdfSignal(
            row, RATE_HZ, label=label, physical_dimension="uV", physical_range=(-3200, 3200)
        )
        for row, label in zip(signal, channels, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return origin


def family(monitor):
    """The monitor's processes by name."""
    return {"hub": psutil.Process(monitor.process.pid), **monitor.children()}


def pss_mb(monitor):
    return {name: each.memory_full_info().pss / 2**20 for name, each in family(monitor).items()}


def cpu_s(monitor):
    return {name: sum(each.cpu_times()[:2]) for name, each in family(monitor).items()}


def by_role(values):
    """Adds up `worker-1` and `worker-2`, and the like."""
    totals = Counter()
    for name, value in values.items():
        totals[re.match("[a-z]*", name)[0]] += value
    return totals


@contextmanager
def stolen_time():
    """Prints how long a hypervisor withheld the cores, which no program inside can make up for."""
    before = psutil.cpu_times()
    yield
    spent = {
        key: value - getattr(before, key) for key, value in psutil.cpu_times()._asdict().items()
    }
    stolen = spent.get("steal", 0)
    print(
        f"  stolen by the host: {stolen / (sum(spent.values()) - spent['idle']):.0%} of busy time"
    )


def listing(values, form):
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())
