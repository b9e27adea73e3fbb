"""The figures of docs/methods/studies.md: every method on Moscow, Delhi and Bonn.

    python -m benchmarks.accuracy.studies DATA [--method M ...] [--cohort C ...] [--keep DIR]

DATA holds the folders moscow, delhi and bonn. Each row is what `preictal study` gives with its
defaults. On Moscow, which has people, the same features are then scored with shuffled labels.
"""

import argparse
import time
from pathlib import Path

import msgspec
import numpy as np

from preictal.config import load_config
from preictal.studies.methods.din import Din
from preictal.studies.run import METHODS, held_out, open_cohort, run_study
from preictal.studies.splits import grouping, shuffled
from preictal.studies.text import as_text, cell

COHORTS = {
    "moscow": ([], []),
    "delhi": (["data.rate_hz=200"], []),
    "bonn": (["data.rate_hz=173.61"], ["D_F", "E_S"]),
}
DEALS, NEURAL_DEALS = 10, 3


def shuffled_accuracies(method):
    """By person and under the paper's protocol, as `--shuffle-labels --seeds N` gives them."""
    _, groups, _ = grouping(method.cohort)
    held, papers = [], []
    for seed in range(NEURAL_DEALS if isinstance(method, Din) else DEALS):
        y = shuffled(method.cohort.labels, groups, seed)
        held.append(next(iter(held_out(method, y, groups, seed, False).values())).accuracy)
        papers.append(next(iter(method.paper_protocol(y, seed, False).values())).accuracy)
    return held, papers


def spread(values):
    return f"{np.mean(values):.1%} ± {100 * np.std(values, ddof=1):.1f} ({len(values)} deals)"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--method", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--cohort", nargs="+", choices=COHORTS, default=list(COHORTS))
    parser.add_argument("--keep", type=Path, help="a folder for each study's JSON and text")
    parser.add_argument("--no-shuffles", action="store_true")
    arguments = parser.parse_args()
    print("| data | method | paper's protocol | held out | CPU s | shuffled: paper's | held out |")
    print("| --- " * 7 + "|")
    for name in arguments.cohort:
        overrides, classes = COHORTS[name]
        config, start = load_config(None, overrides), time.process_time()
        cohort = open_cohort(arguments.data / name, config, classes)
        reading_s = time.process_time() - start
        for method_name in arguments.method:
            start = time.process_time()
            method = METHODS[method_name](cohort, config)
            study = run_study(method)
            cpu_s = reading_s + time.process_time() - start
            if arguments.keep:
                arguments.keep.mkdir(parents=True, exist_ok=True)
                stem = arguments.keep / f"{name}-{method_name}"
                stem.with_suffix(".json").write_bytes(msgspec.json.encode(study))
                stem.with_suffix(".txt").write_text(as_text(study), encoding="utf-8")
            own = (study.paper_protocol[0], study.held_out[0])
            cells = [name, method_name, *(cell(s, "accuracy") for s in own), f"{cpu_s:.0f}", "", ""]
            if study.split == "person" and not arguments.no_shuffles:
                cells[-1], cells[-2] = map(spread, shuffled_accuracies(method))
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
