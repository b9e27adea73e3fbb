"""What became of each annotation, event, diary row and file that might name a seizure."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum

from preictal.errors import some

TAKEN_BACK = "it was withdrawn"


class Outcome(StrEnum):
    COUNTED = "counted"
    LEFT_OUT = "left_out"
    NOT_UNDERSTOOD = "not_understood"


@dataclass(frozen=True, slots=True)
class Label:
    source: str
    """The name of the file that holds it."""
    place: str
    """Such as `line 7` or `70 s`. Empty for a whole file."""
    text: str
    outcome: Outcome
    reason: str
    onset_s: float | None = None
    """Elapsed time, where it has one on this recording."""
    duration_s: float = 0.0

    @property
    def is_taken_back(self) -> bool:
        return self.reason == TAKEN_BACK

    def judged(self, outcome: Outcome, reason: str) -> "Label":
        return replace(self, outcome=outcome, reason=reason)

    def moved(self, by_s: float) -> "Label":
        return self if self.onset_s is None else replace(self, onset_s=self.onset_s + by_s)


def by_reason(account: Iterable[Label], outcome: Outcome) -> dict[str, list[Label]]:
    groups: dict[str, list[Label]] = {}
    for label in account:
        if label.outcome is outcome:
            groups.setdefault(label.reason, []).append(label)
    return groups


def quoted(labels: Iterable[Label], most: int = 12) -> str:
    """Their different texts, for a message."""
    return some(dict.fromkeys(repr(label.text[:60]) for label in labels), most)


def doubts(account: Iterable[Label]) -> list[str]:
    """A warning for each reason why something was not understood."""
    warnings = []
    for reason, labels in by_reason(account, Outcome.NOT_UNDERSTOOD).items():
        sources = dict.fromkeys(label.source for label in labels if label.place)
        where = f"{some(sources, 2)}: " if sources else ""
        warnings.append(f"{where}not understood, so not counted: {quoted(labels)}: {reason}.")
    return warnings


def of_missing_file(account: Iterable[Label]) -> list[Label]:
    """The labels of a recording that is not there, and that no EEG is known to lie near."""
    reason = "its recording is missing"
    return [
        replace(label, outcome=Outcome.LEFT_OUT, reason=reason, onset_s=None) for label in account
    ]
