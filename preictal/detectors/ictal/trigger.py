"""From each second's log-odds to detections. A pure state machine."""

import math

from msgspec import Struct, structs

from preictal.detectors.ictal import NO_EVIDENCE

JOIN_S = 90.0
"""Evidence that returns within this time belongs to the same detection, as in SzCORE's scoring."""
_RELEASE = 1.5
"""A run of evidence lasts while the log-odds are within this of the threshold."""
_FEATURE_LAG_S = 4.0
"""Features are averages, so they rise this long after the signal."""


class Finding(Struct, frozen=True):
    """A detection, as far as it has come."""

    onset_s: float
    end_s: float
    detected_s: float
    """When it was decided."""
    confidence: float
    """The highest score so far, from 0 to 1. It is not a calibrated probability."""

    @property
    def duration_s(self) -> float:
        return self.end_s - self.onset_s


class Trigger(Struct):
    end_s: float = 0.0
    previous: float = NO_EVIDENCE
    run_from_s: float | None = None
    run_counts: bool = False
    """Whether the present run has reached the threshold."""
    finding: Finding | None = None

    def step(self, end_s: float, log_odds: float, threshold: float, now_s: float) -> Finding | None:
        """The detection that the second up to `end_s`, judged at `now_s`, begins or extends."""
        if end_s - self.end_s > 2:  # No run lasts across a gap.
            self.previous, self.run_from_s, self.run_counts = NO_EVIDENCE, None, False
        self.end_s = end_s
        evidence, self.previous = (log_odds + self.previous) / 2, log_odds
        line = math.log(threshold / (1 - threshold))
        if evidence <= line - _RELEASE:
            self.run_from_s, self.run_counts = None, False
            return None
        if self.run_from_s is None:
            self.run_from_s = end_s - _FEATURE_LAG_S
        self.run_counts |= evidence > line
        if not self.run_counts:
            return None
        confidence, last = round(1 / (1 + math.exp(-evidence)), 2), self.finding
        if last and end_s - last.end_s < JOIN_S:
            confidence = max(confidence, last.confidence)
            self.finding = structs.replace(last, end_s=end_s, confidence=confidence)
        else:
            self.finding = Finding(self.run_from_s, end_s, now_s, confidence)
        return self.finding
