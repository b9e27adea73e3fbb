"""Warnings on a real patient's drift, with and without a change before each seizure.

    python -m benchmarks.warnings.real_drift 53402.npz [--draws 20] [--from-samples]

Default settings and voters, forward in time, on 62 h of resynthesised EEG with six seizures put at
random. Features are extracted twice, with the change nowhere and everywhere, and each draw takes
its windows from the two. --from-samples makes and extracts each draw's own EEG instead.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from benchmarks.warnings.resynthesis import before, draw_seizures, resynthesise
from benchmarks.warnings.stores import SplicedStore
from benchmarks.warnings.summary import summarise
from preictal.config import load_config
from preictal.detectors.voter import voter_specs
from preictal.evaluation.forward import ForwardTest
from preictal.extraction.selection import select
from preictal.extraction.store import FeatureStore
from preictal.extraction.workers import Workers


def evaluations(path, config, seeds, change, from_samples=False, jobs=1):
    table = dict(np.load(path))
    with Workers(jobs) as workers:

        def store_of(seizures, changed):
            recording = resynthesise(table, seizures, changed, (path,))
            store = FeatureStore(select(recording, config), workers)
            store.extract(f for spec in voter_specs(config) for f in spec.feature_set.candidates())
            return store

        plain = store_of((), None)
        changed = store_of((), np.isfinite) if change and not from_samples else plain
        for seed in seeds:
            seizures = draw_seizures(table, seed)
            if from_samples and change:
                store = store_of(seizures, before(seizures))
            else:
                store = SplicedStore(plain, changed, seizures, before(seizures))
            yield ForwardTest(store, config).evaluate()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=Path)
    parser.add_argument("--draws", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--from-samples", action="store_true")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.draws)
    changed, plain = (
        summarise(
            name,
            evaluations(given.table, load_config(), seeds, change, given.from_samples, given.jobs),
        )
        for name, change in (("13-35 Hz doubled for 25 min", True), ("no change", False))
    )
    met = (
        plain.time_in_warning <= 0.15
        and plain.passed <= 0.15 * given.draws
        and changed.sensitivity >= 0.85
        and changed.false_alarms_per_hour <= 0.15
    )
    sys.exit(0 if met else "FAILED")


if __name__ == "__main__":
    main()
