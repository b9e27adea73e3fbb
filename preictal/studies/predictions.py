"""Predictions, votes over them, and their scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from sklearn import metrics

from preictal.arrays import Floats, Indices


@dataclass(frozen=True)
class Predictions:
    truth: Indices
    scores: Floats
    """(cases, classes). The largest is the prediction."""

    @classmethod
    def joined(cls, parts: Iterable["Predictions"]) -> "Predictions":
        truths, scores = zip(*((part.truth, part.scores) for part in parts), strict=True)
        return cls(np.concatenate(truths), np.concatenate(scores))

    @property
    def accuracy(self) -> float:
        return float(np.mean(self.scores.argmax(axis=1) == self.truth))

    def voted(self, owners: Indices) -> "Predictions":
        """One case per owner, by a majority of its rows. Their mean score settles a tie."""
        _, first, index = np.unique(owners, return_index=True, return_inverse=True)
        votes, totals = np.zeros((2, len(first), self.scores.shape[1]))
        np.add.at(votes, (index, self.scores.argmax(axis=1)), 1)
        np.add.at(totals, index, self.scores)
        rows = np.bincount(index)[:, None]
        less_than_half_a_vote = 0.49 * totals / (rows + np.abs(totals))
        return Predictions(self.truth[first], (votes + less_than_half_a_vote) / rows)


class Spread(Struct):
    mean: float
    sd: float | None
    """Over seeds. None for one seed."""


class Metrics(Struct):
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


def score(name: str, results: Sequence[Predictions]) -> Metrics:
    """Of one result per seed."""
    values = np.array([_metrics(result) for result in results])
    spreads = {
        metric: Spread(float(column.mean()), float(column.std(ddof=1)) if len(column) > 1 else None)
        for metric, column in zip(METRICS, values.T, strict=True)
    }
    confusion = np.sum([_confusion(result) for result in results], axis=0).tolist()
    return Metrics(
        name, len(results[0].truth), values[:, 0].tolist(), **spreads, confusion=confusion
    )


def _confusion(result: Predictions) -> Indices:
    classes = np.arange(result.scores.shape[1])
    return metrics.confusion_matrix(result.truth, result.scores.argmax(axis=1), labels=classes)


def _metrics(result: Predictions) -> list[float]:
    truth, scores, called = result.truth, result.scores, result.scores.argmax(axis=1)
    if len(present := np.unique(truth)) < 2:
        return [result.accuracy, *[np.nan] * (len(METRICS) - 1)]
    positive = [1] if scores.shape[1] == 2 else present
    leads = {c: scores[:, c] - np.delete(scores, c, axis=1).max(axis=1) for c in positive}
    return [
        result.accuracy,
        metrics.recall_score(truth, called, labels=positive, average="macro"),
        np.mean([metrics.recall_score(truth != c, called != c) for c in positive]),
        metrics.f1_score(truth, called, labels=positive, average="macro"),
        metrics.matthews_corrcoef(truth, called),
        np.mean([metrics.roc_auc_score(truth == c, lead) for c, lead in leads.items()]),
    ]
