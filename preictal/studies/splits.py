"""Who is held out, and labels that carry no information."""

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold, StratifiedKFold

from preictal.arrays import Indices
from preictal.errors import InputError
from preictal.recordings.datasets.cohort import Cohort

Split = tuple[Indices, Indices]
"""Training, then test."""

FOLDS = 5


def grouping(cohort: Cohort) -> tuple[str, Indices, list[str]]:
    """What a held-out split keeps together, each member's group, and what to tell the user."""
    people = [member.person for member in cohort.members]
    kind, notes = cohort.source_kind, []
    if all(people):
        groups = _codes(people)
        if fewest_groups(cohort.labels, groups) >= 2:
            return "person", groups, []
        notes.append(f"A class has only one person, so the split is by {kind}, not by person.")
    elif kind == "seizure":
        notes.append("This is one person, so the split holds out a seizure's pair of blocks.")
    else:
        lack = "Some recordings have no person id" if any(people) else "There are no person ids"
        notes.append(
            f"{lack}, so the split is by {kind}. If a person gave several, they may be on both "
            "sides of it, and the figure is too high for new people."
        )
        if any(people):
            return kind, _codes([m.person or m.source for m in cohort.members]), notes
    return kind, _codes([member.source for member in cohort.members]), notes


def fewest_groups(y: Indices, groups: Indices) -> int:
    """In any class."""
    return min(len(set(groups[y == label])) for label in np.unique(y))


def folds(y: Indices, groups: Indices | None, seed: int, count: int = FOLDS) -> list[Split]:
    """Stratified folds that part no group. Empty if a class has only one group."""
    count = min(count, fewest_groups(y, np.arange(len(y)) if groups is None else groups))
    if count < 2:
        return []
    maker = StratifiedKFold if groups is None else StratifiedGroupKFold
    splits = maker(count, shuffle=True, random_state=seed).split(y, y, groups)
    return [(train, test) for train, test in splits if len(test)]


def hold_out(y: Indices, share: float, seed: int) -> Split:
    """A random `share` of each class for testing, and at least one row on each side."""
    random, test = np.random.default_rng(seed), np.zeros(len(y), bool)
    for label in np.unique(y):
        rows = np.flatnonzero(y == label)
        if len(rows) < 2:
            raise InputError("a class has one row, too few to train and test on. Add recordings.")
        test[random.choice(rows, np.clip(round(share * len(rows)), 1, len(rows) - 1), False)] = True
    return np.flatnonzero(~test), np.flatnonzero(test)


def shuffled(y: Indices, groups: Indices, seed: int) -> Indices:
    """Deal the groups' labels out again. A group with several classes shuffles its own."""
    # A stream of its own, so that the deal has nothing in common with the seed's folds.
    random, result = np.random.default_rng([seed, 1]), y.copy()
    members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
    pure = [rows for rows in members if len(set(y[rows])) == 1]
    for rows, label in zip(pure, random.permutation([y[rows[0]] for rows in pure]), strict=True):
        result[rows] = label
    for rows in members:
        if len(set(y[rows])) > 1:
            result[rows] = random.permutation(y[rows])
    return result


def _codes(names: list[str | None] | list[str]) -> Indices:
    return np.unique(np.array(names, str), return_inverse=True)[1]
