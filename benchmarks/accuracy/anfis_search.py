"""ANFIS's hybrid search against each half alone and against plain gradient descent.

    python -m benchmarks.accuracy.anfis_search [--moscow DIR] [--seeds N]

A hybrid iteration is a wolf step and a bat step, so each half also runs with twice the iterations.
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from preictal.config import Config
from preictal.detectors.classifiers import make_classifier
from preictal.detectors.classifiers.anfis.fuzzy import learn_rules
from preictal.errors import InputError
from preictal.recordings.datasets.cohort import read_cohort
from preictal.studies.methods.balasubramanian import Balasubramanian
from preictal.studies.splits import folds, grouping, hold_out

SEARCHES = {
    "hybrid": {"search": "hybrid", "iterations": 100},
    "wolf": {"search": "wolf", "iterations": 100},
    "bat": {"search": "bat", "iterations": 100},
    "wolf, 200 iterations": {"search": "wolf", "iterations": 200},
    "bat, 200 iterations": {"search": "bat", "iterations": 200},
    "none (gradient descent)": {"search": "none", "iterations": 100},
    "the start, 0 iterations": {"search": "none", "iterations": 0},
}


def sinc_trials(seed):
    """Fit sin(x)/x · sin(y)/y on 500 points of [−10, 10]², and test on 2,000 others."""
    points = np.random.default_rng(seed).uniform(-10, 10, (2500, 2))
    rows, heights = points / points[:500].std(axis=0), np.sinc(points / np.pi).prod(1)[:, None]
    common = {"rules": 16, "agents": 25, "tolerance": 0.01, "ridge": 0.1, "random_state": seed}
    for name, settings in SEARCHES.items():
        started = time.process_time()
        rules, errors = learn_rules(rows[:500], heights[:500], np.ones(500), **common, **settings)
        spent = time.process_time() - started
        missed = np.mean((rules.infer(rows[500:]) - heights[500:]) ** 2)
        measures = {
            "training error, % of variance": 100 * errors[-1] / heights[:500].var(),
            "test error, % of variance": 100 * missed / heights[500:].var(),
            "rules": len(rules.centres),
            "CPU s": spent,
        }
        yield name, measures


def cohort_trials(X, y, people, seed):
    """Accuracy per segment: with segments mixed 60/40 as published, and in 5 folds by person."""

    def selected(train, test):
        selection = make_classifier(["relieff"], random_state=seed).fit(X[train], y[train])
        rows = selection.classifier_input(X)
        return rows[train], y[train], rows[test], y[test]

    mixed = selected(*hold_out(y, 0.4, seed))
    by_person = [selected(*split) for split in folds(y, people, seed)]
    chains = {name: (["anfis"], {"anfis": settings}) for name, settings in SEARCHES.items()}
    for name, recipe in {**chains, "linear SVM": ([], {})}.items():
        chain = make_classifier(*recipe, seed)
        hits = [chain.fit(*part[:2]).predict(part[2]) == part[3] for part in by_person]
        started = time.process_time()
        fitted = chain.fit(*mixed[:2]).classifier_
        spent = time.process_time() - started
        measures = {
            "mixed, %": 100 * chain.score(*mixed[2:]),
            "by person, %": 100 * np.concatenate(hits).mean(),
            "CPU s": spent,
        }
        if name in SEARCHES:
            measures |= {"100 × training MSE": 100 * fitted.errors_[-1]}
            measures |= {"rules": len(fitted.centres_)}
        yield name, measures


def report(title, trials):
    """A Markdown table of the mean ± standard deviation over seeds."""
    found = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        for name, measures in trial:
            for measure, value in measures.items():
                found[name][measure].append(value)
    columns = list(found["hybrid"])
    print(f"\n{title}\n\n| search | {' | '.join(columns)} |\n{'| --- ' * (len(columns) + 1)}|")
    for name, measures in found.items():
        cells = [
            f"{np.mean(values):.1f} ± {np.std(values, ddof=1):.1f}" if values else ""
            for values in (measures[column] for column in columns)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--moscow", type=Path, metavar="DIR", help="a folder per class")
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("a spread needs at least 2 seeds")
    try:
        cohort = options.moscow and read_cohort(options.moscow, Config().data)
    except InputError as error:
        parser.error(str(error))
    seeds = range(options.seeds)
    report(f"Two-dimensional sinc, {len(seeds)} seeds", map(sinc_trials, seeds))
    if cohort:
        table = Balasubramanian(cohort, Config()).table
        y, people = cohort.labels[table.owners], grouping(cohort)[1][table.owners]
        report(
            f"{cohort.name}: {len(y)} segments of {len(set(people))} people, {len(seeds)} seeds",
            (cohort_trials(table.X, y, people, seed) for seed in seeds),
        )


if __name__ == "__main__":
    main()
