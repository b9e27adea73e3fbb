"""Train on half of the Delhi segments, and run the other half live as one joined stream.

python -m benchmarks.accuracy.delhi_live FOLDER

The segments are 5.12 s long, come from ten patients and carry no ids. So this measures how well
windows are told apart, by a split that cannot be by person. It says nothing about alarms.
"""

import argparse
import re
from pathlib import Path

import edfio
import numpy as np
from scipy.io import loadmat
from scipy.stats import binomtest

from benchmarks import rig
from tests.support.common import run
from tests.support.live import Monitor

RATE_HZ, SEGMENT_S = 200, 5.12


def segments(folder):
    """The distinct segments of a class, in the order of their numbers."""
    distinct = {}
    for path in sorted(folder.glob("*.mat"), key=lambda p: int(re.sub(r"\D", "", p.stem))):
        (signal,) = (value for key, value in loadmat(path).items() if not key.startswith("__"))
        distinct.setdefault(signal.tobytes(), signal.ravel().astype(float))
    return list(distinct.values())


def write_joined(path, parts, annotations=None):
    signal = edfio.EdfSignal(
        np.concatenate(parts),
        RATE_HZ,
        label="EEG",
        physical_dimension="uV",
        physical_range=(-3200, 3200),
    )
    edfio.Edf([signal], data_record_duration=SEGMENT_S, annotations=annotations).write(path)


def accuracy(folder, quiet, before, tests):
    """Windows are the segments. Training sees interictal ones, preictal ones, then an onset."""
    onset_s = SEGMENT_S * (len(quiet) + len(before))
    onset = edfio.EdfAnnotation(onset_s + 0.01, 1, "seizure")
    write_joined(folder / "train.edf", [*quiet, *before, quiet[0]], [onset])
    write_joined(folder / "test.edf", [signal for signal, _ in tests])
    preictal_min = (SEGMENT_S * len(before) + 0.02) / 60
    settings = {
        "window.length_s": SEGMENT_S,
        "window.hop_s": SEGMENT_S,
        "timing.horizon_min": 0,
        "timing.occurrence_min": preictal_min,
        "timing.interictal_margin_min": preictal_min - 0.02 / 60,
        "alarm.vote_window_min": 0.5,
    }
    flags = [f"--set={key}={value}" for key, value in settings.items()]
    run("train", folder / "train.edf", "-o", folder / "delhi.model", *flags)
    arguments = ("--source", folder / "test.edf", "--model", folder / "delhi.model")
    with Monitor(folder, *arguments, "--speed", "max") as monitor:
        assert monitor.wait() == 0
    scored = list(zip(monitor.of("score"), (label for _, label in tests), strict=True))
    right = {"vote": sum(score["preictal"] == label for score, label in scored)}
    for voter in scored[0][0]["voters"]:
        right[voter] = sum(score["voters"].get(voter) == label for score, label in scored)
    return right


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds preictal/ and interictal/")
    data = parser.parse_args().folder
    quiet, before = segments(data / "interictal"), segments(data / "preictal")
    splits = {
        "odd segments train, even ones test": lambda each: (each[::2], each[1::2]),
        "first half trains, second half tests": lambda each: np.array_split(each, 2),
    }
    for name, split in splits.items():
        (quiet_train, quiet_test), (before_train, before_test) = split(quiet), split(before)
        tests = [(each, False) for each in quiet_test] + [(each, True) for each in before_test]
        with rig.scratch() as folder:
            right = accuracy(folder, quiet_train, before_train, tests)
        low, high = binomtest(right["vote"], len(tests)).proportion_ci()
        shares = {voter: count / len(tests) for voter, count in right.items()}
        print(
            f"{name}, {len(tests)} windows: {rig.listing(shares, '.1%')} "
            f"(95% interval of the vote: {low:.0%} to {high:.0%})"
        )


if __name__ == "__main__":
    main()
