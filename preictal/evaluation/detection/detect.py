"""Finding the seizures in a recording, as the monitor would have."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from preictal.config import Config
from preictal.detectors.ictal.features import WARM_UP_S
from preictal.detectors.ictal.network import Network, shipped_network
from preictal.detectors.ictal.trigger import Finding
from preictal.evaluation.detection.scan import Scan, Step, findings_in
from preictal.evaluation.detection.szcore import EventScores, matches, score_events
from preictal.extraction.progress import Progress, silent
from preictal.recordings.labels.reviews import Reviews
from preictal.recordings.recording import Recording, Seizure
from preictal.reports.table import Table
from preictal.signal.conditions import Conditions

_WORTH_A_WARNING = 0.1
"""The share of a recording that may pass unjudged without a word."""


@dataclass(frozen=True)
class Detections:
    recording: Recording
    reviews: Reviews
    scan: Scan
    findings: list[Finding]
    seizures: list[Seizure]
    """The labelled ones that fall within the EEG."""
    judged_hours: float

    @property
    def scores(self) -> EventScores:
        return score_events(self.seizures, self.findings, self.scan.hours)

    @property
    def missed(self) -> list[Seizure]:
        return [one for one in self.seizures if not any(matches(one, f) for f in self.findings)]

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.recording.warnings, *self.scan.warnings]
        if (unjudged := 1 - self.judged_hours / self.scan.hours) > _WORTH_A_WARNING:
            warnings.append(
                f"{unjudged:.0%} of the EEG could not be judged: the detector first needs "
                f"{WARM_UP_S} s of signal, and then a channel that is not flat, railed or missing."
            )
        return warnings

    @property
    def summary(self) -> str:
        count, scores = len(self.findings), self.scores
        found = f"{count or 'No'} detection{'s' * (count > 1)} in {scores.hours:.3g} h of EEG."
        if not self.seizures:
            return found + " A detection is a candidate until someone confirms it." * bool(count)
        delay = f", after a median of {scores.median_delay_s:.0f} s" if scores.delays_s else ""
        return (
            f"{found} Labelled seizures found: {scores.found} of {scores.seizures}{delay}. "
            f"False detections: {scores.false} ({scores.false_per_hour:.2f} an hour). "
            f"F1 {scores.f1:.2f}."
        )

    def time(self, elapsed_s: float) -> datetime:
        return self.recording.start + timedelta(seconds=elapsed_s)

    def status(self, finding: Finding) -> str:
        return self.reviews.status(Seizure(finding.onset_s, finding.duration_s))

    def table(self) -> Table:
        header = ("onset", "elapsed s", "lasted s", "decided after s", "confidence", "status")
        rows = [
            (
                self.time(one.onset_s).isoformat(timespec="seconds"),
                *(f"{s:.0f}" for s in (one.onset_s, one.duration_s, one.detected_s - one.onset_s)),
                f"{one.confidence:.2f}",
                self.status(one),
            )
            for one in self.findings
        ]
        return Table("Detections", header, rows)

    def to_json(self) -> dict[str, Any]:
        detections = [
            {
                "onset": self.time(one.onset_s).isoformat(timespec="milliseconds"),
                "onset_s": one.onset_s,
                "duration_s": one.duration_s,
                "detected_s": one.detected_s,
                "confidence": one.confidence,
                "status": self.status(one),
            }
            for one in self.findings
        ]
        scores = self.scores
        scored = {
            "n_seizures": scores.seizures,
            "n_detected": scores.found,
            "n_false_detections": scores.false,
            "sensitivity": scores.sensitivity,
            "false_detections_per_hour": scores.false_per_hour,
            "f1": scores.f1,
            "median_delay_s": scores.median_delay_s,
        }
        return {
            "recording": self.recording.name,
            "simulated": self.recording.simulated,
            "hours": scores.hours,
            "judged_hours": self.judged_hours,
            "detections": detections,
            **(scored if self.seizures else {}),
            "summary": self.summary,
            "warnings": self.warnings,
        }


def detect(
    recording: Recording,
    config: Config,
    progress: Progress = silent,
    conditions: Conditions | None = None,
    network: Network | None = None,
) -> Detections:
    """`conditions` and `network` are a model's, for the detections of a monitor that has it."""
    scan, judged_s = Scan(recording, config, conditions), 0

    def counted() -> Iterator[Step]:
        nonlocal judged_s
        for step in scan.steps(progress):
            judged_s += int(np.isfinite(step.features[:, -1]).sum())
            yield step

    findings = findings_in(counted(), network or shipped_network(), config.detection.threshold)
    seizures = [one for one in recording.seizures if scan.covers(one.onset_s, one.end_s)]
    return Detections(recording, Reviews(recording), scan, findings, seizures, judged_s / 3600)
