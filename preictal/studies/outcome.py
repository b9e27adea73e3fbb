"""Predictions, votes over them, and their scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from preictal.arrays import Floats, Indices


@dataclass(frozen=True)
class Outcome:
    truth: Indices
    scores: Floats
    """(cases, classes). The largest is the prediction."""

    @classmethod
    def joined(cls, parts: Iterable["Outcome"]) -> "Outcome":
        truths, scores = zip(*((part.truth, part.scores) for part in parts), strict=True)
        return cls(np.concatenate(truths), np.concatenate(scores))

    @property
    def accuracy(self) -> float:
        return float(np.mean(self.scores.argmax(axis=1) == self.truth))

    def voted(self, owners: Indices) -> "Outcome":
        """One case per owner, by a majority of its rows. Their mean score settles a tie."""
        _, first, index = np.unique(owners, return_index=True, return_inverse=True)
        votes, totals = np.zeros((2, len(first), self.scores.shape[1]))
        np.add.at(votes, (index, self.scores.argmax(axis=1)), 1)
        np.add.at(totals, index, self.scores)
        rows = np.bincount(index)[:, None]
        less_than_half_a_vote = 0.49 * totals / (rows + np.abs(totals))
        return Outcome(self.truth[first], (votes + less_than_half_a_vote) / rows)


class Spread(Struct):
    mean: float
    sd: float | None
    """Over seeds. None for one seed."""


class Scores(Struct):
    """With more than two classes, sensitivity, specificity, F1 and AUC are means over classes."""

    name: str
    cases: int
    """Scored with the first seed."""
    accuracies: list[float]
    """One per seed."""
    accuracy: Spread
    sensitivity: Spread
    specificity: Spread
    f1: Spread
    mcc: Spread
    auc: Spread
    confusion: list[list[int]]
    """[true][predicted], summed over the seeds."""


METRICS = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "mcc": "MCC",
    "auc": "AUC",
}


def score(name: str, outcomes: Sequence[Outcome]) -> Scores:
    """Of one outcome per seed."""
    values = np.array([_metrics(outcome) for outcome in outcomes])
    spreads = {
        metric: Spread(float(column.mean()), float(column.std(ddof=1)) if len(column) > 1 else None)
        for metric, column in zip(METRICS, values.T, strict=True)
    }
    confusion = np.sum([_confusion(outcome) for outcome in outcomes], axis=0).tolist()
    return Scores(
        name, len(outcomes[0].truth), values[:, 0].tolist(), **spreads, confusion=confusion
    )


def _confusion(outcome: Outcome) -> Indices:
    n = outcome.scores.shape[1]
    cells = outcome.truth * n + outcome.scores.argmax(axis=1)
    return np.bincount(cells, minlength=n * n).reshape(n, n)


def _metrics(outcome: Outcome) -> list[float]:
    from sklearn.metrics import matthews_corrcoef, roc_auc_score

    truth, scores, confusion = outcome.truth, outcome.scores, _confusion(outcome)
    actual, called, hits = confusion.sum(axis=1), confusion.sum(axis=0), confusion.diagonal()
    present = np.flatnonzero(actual)
    if len(present) < 2:
        return [outcome.accuracy, *[np.nan] * (len(METRICS) - 1)]
    positive = [1] if len(confusion) == 2 else present
    actual, called, hits = actual[positive], called[positive], hits[positive]
    leads = [scores[:, c] - np.delete(scores, c, axis=1).max(axis=1) for c in positive]
    return [
        outcome.accuracy,
        np.mean(hits / actual),
        np.mean(1 - (called - hits) / (len(truth) - actual)),
        np.mean(2 * hits / (actual + called)),
        matthews_corrcoef(truth, scores.argmax(axis=1)),
        np.mean([roc_auc_score(truth == c, lead) for c, lead in zip(positive, leads, strict=True)]),
    ]
