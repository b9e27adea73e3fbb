"""One bed's detections: from the detector's findings to events, and what stands meanwhile."""

from typing import TYPE_CHECKING

from msgspec import structs

from preictal.alarms.events import Detection
from preictal.detectors.ictal.trigger import JOIN_S, Finding
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed_state import StoredHistory

if TYPE_CHECKING:
    from preictal.streamer.hub.beds.bed import Bed

_PATIENCE_S = 60.0
"""Windows end a detection. Where none come, the clock does, this much later."""


class BedDetections:
    def __init__(self, bed: "Bed") -> None:
        self._bed, self._state = bed, bed.state
        self.energies = StoredHistory(bed.stream, bed.state.energies)
        self.judging: bool | None = False if bed.plan.spec.detects else None
        """Whether the last window was judged. None where the detector does not run."""

    def on_window(self, elapsed_s: float, report: wire.DetectorReport | None) -> None:
        self.judging = report.judging if report else None
        if report:
            self._state.seizure_detector = report.state
            self.energies.update(report.parts)
            for finding in report.findings:
                self._take(finding)
        self.advance(elapsed_s, patience_s=0.0)

    def advance(self, elapsed_s: float, patience_s: float = _PATIENCE_S) -> None:
        detection = self._state.detection
        if detection is None:
            return
        if elapsed_s >= detection.end_s + JOIN_S + patience_s:
            self.end(elapsed_s)
        if elapsed_s >= detection.stands_until_s:
            self._state.detection = None

    def end(self, elapsed_s: float) -> None:
        detection = self._state.detection
        if detection is not None and not detection.ended:
            finding = Finding(
                detection.onset_s, detection.end_s, detection.detected_s, detection.confidence
            )
            self._emit(min(elapsed_s, finding.end_s + JOIN_S), detection.id, finding, ended=True)
            self._retire()

    def acknowledge(self) -> None:
        self._state.detection_acknowledged = True
        self._retire()

    def _take(self, finding: Finding) -> None:
        known = self._state.detection
        if known is not None and not known.ended and known.onset_s == finding.onset_s:
            self._state.detection = structs.replace(
                known, duration_s=finding.duration_s, confidence=finding.confidence
            )
            return
        self.end(finding.detected_s)
        self._state.detection_acknowledged = False
        self._emit(finding.detected_s, self._bed.id("detection", finding.onset_s), finding)

    def _emit(self, elapsed_s: float, id: str, finding: Finding, ended: bool = False) -> None:
        self._state.detection = self._bed.emit(
            Detection,
            elapsed_s,
            id=id,
            onset=self._bed.time(finding.onset_s),
            onset_s=finding.onset_s,
            duration_s=finding.duration_s,
            detected_s=finding.detected_s,
            confidence=finding.confidence,
            ended=ended,
        )

    def _retire(self) -> None:
        state = self._state
        if state.detection and state.detection.ended and state.detection_acknowledged:
            state.detection = None
