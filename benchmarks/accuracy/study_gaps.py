"""Why some methods fall short of their papers on Moscow, under the papers' own protocols.

    python -m benchmarks.accuracy.study_gaps DATA [anfis] [lcp] [nsugbe] [din]

Each line changes one thing. These runs explain the gaps; no default was chosen by them.
"""

import sys
from pathlib import Path

import numpy as np

from preictal.config import load_config
from preictal.detectors.classifiers.neighbours import KMeansLabeller
from preictal.studies.method import FeatureTable, cut
from preictal.studies.run import METHODS, open_cohort
from preictal.studies.splits import folds, grouping, hold_out, shuffled

NEAREST = {"knn": {"n_neighbors": 1}}


def show(method, table, name, steps, settings, split):
    """With the true labels and with the people's labels shuffled."""
    cohort, cells = method.cohort, []
    for y in (cohort.labels, shuffled(cohort.labels, grouping(cohort)[1], 0)):
        labels = y[table.owners]
        cells.append(method.test(steps, table.X, labels, split(labels), 0, settings).accuracy)
    print(f"{name}: {cells[0]:.1%}, shuffled {cells[1]:.1%}", flush=True)


def anfis(cohort, config):
    method = METHODS["anfis"](cohort, config)
    for name, steps, settings in (
        ("ANFIS on 15 features", ["relieff", "anfis"], {}),
        ("1-NN on 15 features", ["relieff", "knn"], NEAREST),
        ("1-NN on 240 features", ["relieff", "knn"], NEAREST | {"relieff": {"k": 240}}),
        ("ANFIS on 75 features", ["relieff", "anfis"], {"relieff": {"k": 75}}),
    ):
        show(method, method.table, name, steps, settings, lambda y: [hold_out(y, 0.4, 0)])


def lcp(cohort, config):
    method = METHODS["lcp"](cohort, config)
    features = method.feature_set("lcp")
    short = FeatureTable.of(method.each(lambda clip: features.transform(cut(clip.signal, 640))))
    for length, table in (("25 s", method.table), ("5 s", short)):
        for kept in (100, 1000):
            name, settings = f"LCP, {length} segments, {kept} features", {"ttest": {"k": kept}}
            show(method, table, name, ["ttest", "knn"], settings, lambda y: folds(y, None, 0, 10))


def nsugbe(cohort, config):
    method = METHODS["nsugbe"](cohort, config)
    found = [
        method.paper_protocol(cohort.labels, seed, True)["k-means on LSDL features"].accuracy
        for seed in range(30)
    ]
    low, median, high = np.percentile(found, [0, 50, 100])
    print(f"k-means on LSDL, 30 draws of 10 + 10: {low:.1%} to {high:.1%}, median {median:.1%}")
    y, lsdl = cohort.labels, method.feature_set("lsdl")
    for region in ("lower1", "lower2", "lower3"):
        lsdl.set_params(region=region)
        X = np.stack([lsdl.segment_rows(m.clip.signal[None])[0] for m in cohort.members])
        found = []
        for seed in range(30):
            random = np.random.default_rng(seed)
            drawn = np.hstack([random.permutation(np.flatnonzero(y == c))[:10] for c in (0, 1)])
            rows, labels = np.vstack(X[drawn]), np.repeat(y[drawn], X.shape[1])
            found.append(KMeansLabeller().fit(rows, labels).score(rows, labels))
        print(f"the same on {region}, not standardised: {min(found):.1%} to {max(found):.1%}")


def din(cohort, config):
    method = METHODS["din-cnn"](cohort, config, max_rows=10**6)
    order = np.random.default_rng(0).permutation(len(method.table.X))
    for rows in (order[:3000], order):
        table = FeatureTable(method.table.X[rows], method.table.owners[rows])
        name = f"scattering frames, 1-NN, {len(rows):,} rows"
        show(method, table, name, ["pca", "knn"], {}, lambda y: [hold_out(y, 0.2, 0)])


def main():
    config = load_config(None, [])
    cohort = open_cohort(Path(sys.argv[1]) / "moscow", config)
    for experiment in (anfis, lcp, nsugbe, din):
        if experiment.__name__ in sys.argv[2:] or not sys.argv[2:]:
            experiment(cohort, config)


if __name__ == "__main__":
    main()
