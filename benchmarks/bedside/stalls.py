"""What a monitor says after all its processes have stood still for a minute.

python -m benchmarks.bedside.stalls [SECONDS]
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import edfio

from benchmarks import rig
from tests.support.devices import RATE_HZ, noise
from tests.support.faults.mishaps import LABELS, brisk_model
from tests.support.faults.stalls import stall
from tests.support.live import device

CASES = [("synthetic", True), ("cyton", True), ("cyton", False), ("lsl", True), ("lsl", False)]


def main(seconds=60):
    def run(kind, with_device):
        name = f"{kind}-{'stopped' if with_device else 'running'}"
        labels = ["--set", LABELS] * (kind == "cyton")
        naming = ["--name", name] * (kind == "lsl")
        playing = device(folder / "eeg.edf", "--to", kind, *labels, *naming)
        with nullcontext((None, kind)) if kind == "synthetic" else playing as (process, source):
            stopped = process if with_device else None
            options = ("--source", source, *labels)
            return name, stall(folder / name, model, seconds, *options, device=stopped, after_s=20)

    with rig.scratch() as folder, ThreadPoolExecutor(len(CASES)) as pool:
        model, rows = brisk_model(folder), noise((seconds + 300) * RATE_HZ, 2) / 3
        signals = [
            edfio.EdfSignal(row, RATE_HZ, label=label, physical_dimension="uV")
            for row, label in zip(rows, ("C3", "C4"), strict=True)
        ]
        edfio.Edf(signals).write(folder / "eeg.edf")
        for name, outcome in pool.map(run, *zip(*CASES, strict=True)):
            print(name, outcome, flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
