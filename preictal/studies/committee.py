"""A committee of SVMs, chosen by cross-validation within the training rows.

With under a hundred people, the single best candidate is mostly the luckiest one. The mean of
the best quarter depends less on luck.
"""

from collections.abc import Sequence

import numpy as np
from sklearn.metrics.pairwise import linear_kernel, rbf_kernel
from sklearn.svm import SVC

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.rows import moments, standardise
from preictal.features.base import Rows
from preictal.studies.splits import folds

COSTS = (1.0, 10.0, 100.0)
KEPT_SHARE = 0.25
INNER_REPEATS = 2


def committee_decisions(
    views: Sequence[tuple[Rows, Rows]], y: Indices, groups: Indices, seed: int
) -> Floats:
    """Decision values for the test rows. Each view is (training rows, test rows)."""
    candidates = [(*kernel, cost) for view in views for kernel in _kernels(*view) for cost in COSTS]
    inner = [
        (train, test)
        for repeat in range(INNER_REPEATS)
        for train, test in folds(y, groups, INNER_REPEATS * seed + repeat)
        if len(set(y[train])) == len(set(y))
    ]
    merits = np.zeros(len(candidates))
    weights = 1 / np.bincount(y)[y]
    for index, (gram, _, cost) in enumerate(candidates):
        for train, test in inner:
            called = _fit(gram[np.ix_(train, train)], y[train], cost).predict(
                gram[np.ix_(test, train)]
            )
            merits[index] += weights[test] @ (called == y[test])
    # Ties stay in, so where there are too few groups to compare on, every candidate votes.
    bar = np.quantile(merits, 1 - KEPT_SHARE) - 1e-9
    decisions = [
        _fit(gram, y, cost).decision_function(unseen)
        for (gram, unseen, cost), merit in zip(candidates, merits, strict=True)
        if merit >= bar
    ]
    return np.mean(decisions, axis=0)


def _kernels(train: Rows, test: Rows) -> list[tuple[Floats, Floats]]:
    """The linear and the Gaussian kernel on z-scores, as (train × train, test × train)."""
    mean, spread = moments(train)
    rows = standardise(np.vstack([train, test]), mean, np.where(spread > 0, spread, np.inf), np.inf)
    n, width = train.shape
    kernels = linear_kernel(rows, rows[:n]) / width, rbf_kernel(rows, rows[:n], gamma=0.5 / width)
    return [(kernel[:n], kernel[n:]) for kernel in kernels]


def _fit(gram: Floats, y: Indices, cost: float) -> SVC:
    return SVC(C=cost, kernel="precomputed", class_weight="balanced").fit(gram, y)
