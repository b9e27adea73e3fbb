"""Time and peak memory of `preictal evaluate` on simulated cases of 23 channels at 256 Hz.

    python -m benchmarks.speed.long_case [--hours 4 40] [--against CHECKOUT] [--cases FOLDER]

Each case is written as EDF files and evaluated twice: with an empty feature cache, and again.
40 h needs 3 GB of temporary space.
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


def measure(checkout: Path, folder: Path, settings: list[str], scratch: Path) -> list[str]:
    """Seconds, processor seconds, peak MB of the main process and of any worker, and the result."""
    command = [sys.executable, "-m", "preictal", "evaluate", str(folder), "--json", *settings]
    environment = os.environ | {"PREICTAL_CACHE_DIR": str(scratch / "cache")}
    output, errors, peaks = scratch / "result.json", scratch / "errors.txt", {}
    with output.open("w") as out, errors.open("w") as err:
        started, used_s = time.perf_counter(), _children_s()
        main = psutil.Popen(command, stdout=out, stderr=err, env=environment, cwd=checkout)
        while main.poll() is None:
            with suppress(psutil.Error, OSError):
                for process in (main, *main.children(recursive=True)):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), _peak(process))
            time.sleep(0.2)
        times_s = time.perf_counter() - started, _children_s() - used_s
    if main.returncode:
        sys.exit(errors.read_text())
    result, sizes = json.loads(output.read_text()), [peaks.pop(main.pid), max([0, *peaks.values()])]
    return [
        *(f"{seconds:.0f}" for seconds in times_s),
        *(str(size >> 20 or "-") for size in sizes),
        f"{result['n_predicted']} of {result['n_seizures']}",
    ]


def compile_kernels(checkout: Path) -> None:
    code = (
        "import numpy; from preictal.features import LSDL, Scattering\n"
        "for each in Scattering(), *LSDL().candidates(): each.transform(numpy.eye(1, 7680))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=checkout, check=True)


def _children_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def _peak(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, so nothing slips between two looks."""
    if sys.platform != "linux":
        return process.memory_info().rss
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, nargs="+", default=[4, 40])
    parser.add_argument("--against", type=Path, help="a checkout to measure in the same run")
    parser.add_argument("--cases", type=Path, help="a folder to keep the cases in")
    options = parser.parse_args()
    checkouts = {"this": Path(__file__).parents[2], "other": options.against}
    print("| hours | code | cache | seconds | processor s | main, MB | worker, MB | predicted |")
    print("| --- " * 8 + "|")
    for hours in options.hours:
        with tempfile.TemporaryDirectory() as temporary:
            patient, settings = case(hours)
            folder = (options.cases or Path(temporary)).resolve() / f"case{hours:g}"
            if not folder.exists():
                write_patient(folder, patient)
            for name, checkout in checkouts.items():
                if checkout:
                    compile_kernels(checkout)
                    (scratch := Path(temporary, name)).mkdir()
                    for cache in ("empty", "filled"):
                        row = measure(checkout, folder, settings, scratch)
                        print("|", " | ".join([f"{hours:g}", name, cache, *row]), "|", flush=True)


if __name__ == "__main__":
    main()
