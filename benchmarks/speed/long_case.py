"""Time and peak memory of `preictal evaluate` on simulated cases of 23 channels at 256 Hz.

    python -m benchmarks.speed.long_case [--hours 4 40] [--scratch FOLDER]

Each case is written as EDF files and evaluated twice: with an empty feature cache, and again.
40 h needs 3 GB of scratch space.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient

_SEIZURE_EVERY_H = 40 / 7  # as in chb01


def case(hours: float) -> tuple[Patient, list[str]]:
    """A patient and its settings. Under 20 h the timing shrinks, so that there is still a test."""
    if hours >= 20:
        return Patient(hours=hours, seizures=round(hours / _SEIZURE_EVERY_H)), []
    scale = hours / 20
    minutes = {
        "timing.horizon_min": 5,
        "timing.occurrence_min": 30,
        "timing.postictal_min": 25,
        "timing.lead_gap_min": 120,
        "timing.interictal_margin_min": 240,
        "alarm.vote_window_min": 5,
    }
    onsets_s = [3600 * scale * hour for hour in (6.2, 9.4, 12.6, 15.8, 19)]
    settings = [f"--set={key}={value * scale}" for key, value in minutes.items()]
    return Patient(hours=hours, onsets_s=onsets_s, preictal_min=35 * scale), settings


def measure(folder: Path, settings: list[str], scratch: Path) -> tuple[float, int, int, dict]:
    """Seconds, the peak resident bytes of the main process and of any worker, and the result."""
    command = [sys.executable, "-m", "preictal", "evaluate", str(folder), "--json", *settings]
    environment = os.environ | {"PREICTAL_CACHE_DIR": str(scratch / "cache")}
    output, peaks = scratch / "result.json", {}
    with output.open("w") as file:
        started = time.perf_counter()
        main = psutil.Popen(command, stdout=file, stderr=subprocess.PIPE, env=environment)
        while main.poll() is None:
            with suppress(psutil.Error, OSError):
                for process in (main, *main.children(recursive=True)):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), _peak(process))
            time.sleep(0.1)
        seconds = time.perf_counter() - started
    if main.returncode:
        sys.exit(main.stderr.read().decode())
    main_peak = peaks.pop(main.pid)
    return seconds, main_peak, max(peaks.values(), default=0), json.loads(output.read_text())


def _peak(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, so nothing slips between two looks."""
    if sys.platform != "linux":
        return process.memory_info().rss
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, nargs="+", default=[4, 40])
    parser.add_argument("--scratch", type=Path)
    arguments = parser.parse_args()
    print("| hours | cache | seconds | seconds per hour | main, MB | worker, MB | predicted |")
    print("| --- " * 7 + "|")
    for hours in arguments.hours:
        with tempfile.TemporaryDirectory(dir=arguments.scratch) as name:
            scratch = Path(name)
            patient, settings = case(hours)
            write_patient(scratch / "case", patient)
            for cache in ("empty", "filled"):
                seconds, own, worker, result = measure(scratch / "case", settings, scratch)
                predicted = f"{result['n_predicted']} of {result['n_seizures']}"
                print(
                    f"| {hours:g} | {cache} | {seconds:.0f} | {seconds / hours:.1f} | {own >> 20} "
                    f"| {worker >> 20 or '-'} | {predicted} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
