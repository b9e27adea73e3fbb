"""How fast the simulated patient is computed, and what reading a live source costs.

    python -m benchmarks.speed.parts.devices [--seconds N]

The virtual devices run in real time in a second process. LSL is kept on loopback.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from preictal.config.source import SourceSettings
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient
from preictal.streamer.sources.registry import make_source
from tests.conftest import LOOPBACK_LSL


def simulation_speed():
    records = Patient(hours=4).recording().records
    started = time.process_time()
    for record in records:
        for _ in record.chunks(256 * 120):
            pass
    return 4 * 3600 / (time.process_time() - started)


@contextmanager
def replay(folder, kind):
    command = [sys.executable, "-m", "preictal", "replay", folder, "--to", kind, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            yield json.loads(process.stdout.readline())["source"]
        finally:
            process.terminate()


def reading_cost(address, seconds):
    """Share of a core, and each sample's delay beyond that of the most punctual one."""
    source = make_source(address, SourceSettings(), time.monotonic)
    source.open()
    try:
        source.read(5)
        delays, started, cpu = [], time.monotonic(), time.process_time()
        while time.monotonic() - started < seconds:
            for chunk in source.read(0.1):
                due_s = chunk.end_s - np.arange(chunk.data.shape[1]) / chunk.rate_hz
                delays.extend(time.monotonic() - due_s)
        return (time.process_time() - cpu) / seconds, np.array(delays) - min(delays)
    finally:
        source.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    seconds = parser.parse_args().seconds
    print(f"simulated patient, 23 channels: {simulation_speed():.0f}x real time on one core")
    with tempfile.TemporaryDirectory() as scratch:
        settings, case = Path(scratch) / "lsl_api.cfg", Path(scratch) / "case"
        settings.write_text(LOOPBACK_LSL.format(session=Path(scratch).name))
        os.environ["LSLAPICFG"] = str(settings)
        write_patient(case, Patient(hours=(seconds + 30) / 3600))
        for kind in ("lsl", "cyton"):
            with replay(case, kind) as address:
                share, delays_s = reading_cost(address, seconds)
            median, worst = np.percentile(delays_s * 1000, [50, 99])
            print(f"{kind}: {share:.1%} of a core, delay {median:.1f} ms, p99 {worst:.1f} ms")


if __name__ == "__main__":
    main()
