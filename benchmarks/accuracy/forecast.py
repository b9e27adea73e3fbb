"""The figures of docs/analysis/forecast.md.

    python -m benchmarks.accuracy.forecast rns DATA/rns
    python -m benchmarks.accuracy.forecast simulated [--diaries 100]
    python -m benchmarks.accuracy.forecast speed

The real patients' tables have a row an hour, with the columns `hour` (since a noon) and `seizures`.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.diaries import START, at, forecast_of, simulate, write_diary
from preictal.forecasting.forecast import make_forecast
from preictal.forecasting.hours import SeizureTimes
from preictal.forecasting.skill import measure_skill

KINDS = {
    "A constant rate": {},
    "Only a daily cycle": {"daily": 1.5},
    "Only clusters": {"followers": 1.5},
    "A cycle of 23 days": {"cycle_days": 23},
}
SCORES = {
    "auc_next_hour": ".3f",
    "auc_time_of_day": ".3f",
    "auc_next_day": ".3f",
    "brier_skill": ".4f",
    "brier_skill_time_of_day": ".4f",
}


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def real_patient(path):
    """The skill over the span that Proix et al. test on: after 60% of the time, or 480 days."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    hours = table["hour"] + 12
    runs = np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1)
    kept = [(at(run[0]), at(run[-1] + 1)) for run in runs]
    onsets = [at(hour + 0.5) for hour in hours[table["seizures"] > 0]]
    forecast = make_forecast(SeizureTimes(path.stem, None, onsets, [], kept), kept[-1][1])
    first_day = int(np.ceil(hours[min(int(0.6 * len(hours)), 480 * 24)] / 24))
    return forecast, measure_skill(*forecast._workings, first_day)


def real(folder):
    row("patient", "days", "seizures", *SCORES, "whole diary beats")
    skills = []
    for path in sorted(folder.glob("*.csv")):
        forecast, skill = real_patient(path)
        skills.append(skill)
        beats = ["neither", "base rate", "both"]
        cells = (format(getattr(skill, name), spec) for name, spec in SCORES.items())
        beaten = beats[forecast.better_than_chance + forecast.better_than_time_of_day]
        row(path.stem, f"{skill.tested_days:.0f}", skill.tested_seizures, *cells, beaten)
    medians = {name: np.median([getattr(skill, name) for skill in skills]) for name in SCORES}
    row("median", "", "", *(format(medians[name], spec) for name, spec in SCORES.items()), "")


def simulated(count):
    row("diary", "beats the base rate", "and the time of day", "daily cycle", "longer cycle")
    for number, (name, pattern) in enumerate(KINDS.items()):
        totals = np.zeros(4, int)
        for seed in range(count):
            random = np.random.default_rng([number, seed])
            days, per_day = int(random.integers(120, 540)), np.exp(random.uniform(-2.3, 0))
            result = forecast_of(simulate(random, days, per_day, **pattern), days)
            periods = [cycle.period_days for cycle in result.cycles]
            found = 1 in periods, max(periods, default=0) > 1
            totals += [result.better_than_chance, result.better_than_time_of_day, *found]
        row(name, *totals)


def speed():
    row("years", "entries", "CPU s", "peak MB")
    for years, per_day in (2, 0.5), (2, 5), (20, 0.5):
        onsets = simulate(0, 365 * years, per_day, daily=1, cycle_days=23)
        with tempfile.TemporaryDirectory() as folder:
            diary = write_diary(Path(folder, "diary.csv"), onsets)
            span = f"--from={START:%F}", f"--until={at(365 * years * 24):%F}"
            command = ["-m", "preictal", "forecast", diary, *span, f"--history={folder}/h.csv"]
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run([sys.executable, *command], check=True, capture_output=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        row(years, len(onsets), f"{cpu_s:.1f}", after.ru_maxrss // 1024)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = parser.add_subparsers(required=True)
    (rns := parts.add_parser("rns")).add_argument("folder", type=Path)
    rns.set_defaults(run=real)
    (null := parts.add_parser("simulated")).add_argument("--diaries", dest="count", type=int)
    null.set_defaults(run=simulated, count=100)
    parts.add_parser("speed").set_defaults(run=speed)
    arguments = vars(parser.parse_args())
    arguments.pop("run")(**arguments)


if __name__ == "__main__":
    main()
