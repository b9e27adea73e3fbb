"""SzCORE's event scoring, and its file of events."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from preictal.detectors.ictal.trigger import Finding
from preictal.recordings.recording import Recording, Seizure

Span = tuple[int, int]
"""In tenths of a second, which is the scoring's resolution."""

_EARLY, _LATE = 300, 600
_JOIN, _LONGEST = 900, 3000
_COLUMNS = "onset duration eventType confidence channels dateTime recordingDuration"


@dataclass(frozen=True)
class EventScores:
    """They add up over recordings."""

    seizures: int = 0
    found: int = 0
    false: int = 0
    hours: float = 0.0
    delays_s: tuple[float, ...] = ()
    """From each seizure that was found to the decision. Negative if that came first."""

    def __add__(self, other: "EventScores") -> "EventScores":
        return EventScores(*(value + getattr(other, name) for name, value in vars(self).items()))

    @property
    def sensitivity(self) -> float | None:
        return self.found / self.seizures if self.seizures else None

    @property
    def false_per_hour(self) -> float:
        return self.false / self.hours if self.hours else 0.0

    @property
    def f1(self) -> float | None:
        wrong = self.false + self.seizures - self.found
        return 2 * self.found / (2 * self.found + wrong) if self.found + wrong else None

    @property
    def median_delay_s(self) -> float | None:
        return median(self.delays_s) if self.delays_s else None


def score_events(
    seizures: Sequence[Seizure], findings: Sequence[Finding], hours: float
) -> EventScores:
    """Any overlap counts, from 30 s before a seizure to 60 s after it.

    On both sides, events under 90 s apart are joined, and those over 5 min are split.
    """
    targets = [_widened(span) for span in _split(_joined(seizures))]
    claims = _split(_joined(findings))
    found = [target for target in targets if any(_overlap(target, claim) for claim in claims)]
    false = sum(not any(_overlap(target, claim) for target in found) for claim in claims)
    delays_s = []
    for span in _joined(seizures):
        if times_s := [one.detected_s for one in findings if _overlap(_widened(span), _span(one))]:
            delays_s.append(min(times_s) - span[0] / 10)
    return EventScores(len(targets), len(found), false, hours, tuple(delays_s))


def matches(seizure: Seizure, finding: Finding) -> bool:
    return _overlap(_widened(_span(seizure)), _span(finding))


def events_tsv(recording: Recording, findings: Sequence[Finding]) -> str:
    """A recording without a detection has one row of background, as the format asks."""
    length_s = recording.records[-1].end_s
    rows = [(one.onset_s, one.duration_s, "sz", f"{one.confidence:.2f}") for one in findings]
    shared = f"n/a\t{recording.start:%Y-%m-%d %H:%M:%S}\t{length_s:.2f}"
    lines = [
        f"{onset_s:.2f}\t{duration_s:.2f}\t{kind}\t{confidence}\t{shared}\n"
        for onset_s, duration_s, kind, confidence in rows or [(0, length_s, "bckg", "n/a")]
    ]
    return "\t".join(_COLUMNS.split()) + "\n" + "".join(lines)


def _span(event: Seizure | Finding) -> Span:
    return round(10 * event.onset_s), round(10 * event.end_s)


def _joined(events: Iterable[Seizure | Finding]) -> list[Span]:
    spans: list[Span] = []
    for start, stop in sorted(map(_span, events)):
        if spans and start - spans[-1][1] < _JOIN:
            spans[-1] = (spans[-1][0], max(stop, spans[-1][1]))
        else:
            spans.append((start, stop))
    return spans


def _split(spans: Iterable[Span]) -> list[Span]:
    return [
        (at, min(at + _LONGEST, stop))
        for start, stop in spans
        for at in range(start, max(stop, start + 1), _LONGEST)
    ]


def _widened(span: Span) -> Span:
    return span[0] - _EARLY, span[1] + _LATE


def _overlap(one: Span, other: Span) -> bool:
    return max(one[0], other[0]) < min(one[1], other[1])
