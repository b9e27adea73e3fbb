"""The detector process: feature rows in, votes and findings out. The hub keeps its state."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import structs

from preictal.detectors.ictal.detector import SeizureDetector
from preictal.detectors.ictal.energy import N_BANDS, Seconds
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink
from preictal.streamer.nodes.models import BedModels

if TYPE_CHECKING:
    from preictal.detectors.detector import Detector
    from preictal.detectors.model.model import Model


def run_detector(link: HubLink, setup: wire.Setup, models: BedModels) -> None:
    beds: dict[str, _BedDetectors] = {}
    link.ready()
    for job, frames in link.messages():
        if isinstance(job, wire.ModelOffer):
            models.consider(job, frames[0], _warning_detector)
        elif isinstance(job, wire.ModelChange):
            models.take(job.stream)
        if not isinstance(job, wire.VoteJob):
            continue
        if job.restart:
            threshold = setup.config.detection.threshold
            beds[job.stream] = _BedDetectors(job, models.get(job.stream), threshold)
        with link.busy():
            vote = beds[job.stream].step(job, frames)
        link.send(vote)


def _warning_detector(model: "Model", *state: Any) -> "Detector":
    from preictal.detectors.detector import Detector  # Without a model it is never loaded.

    return Detector(model, *state)


class _BedDetectors:
    def __init__(self, job: wire.VoteJob, model: "Model | None", threshold: float) -> None:
        network = model.network if model else None
        self._seizures = SeizureDetector(
            network, threshold, job.seizure_detector, job.recent_energies
        )
        state = job.state, job.history, job.history_s
        self._warnings = _warning_detector(model, *state) if model else None

    def step(self, job: wire.VoteJob, frames: Sequence[Any]) -> wire.Vote:
        vote = self._vote(job, frames)
        if job.energies is None:
            return vote
        return structs.replace(vote, report=self._report(job.energies, job.elapsed_s))

    def _vote(self, job: wire.VoteJob, frames: Sequence[Any]) -> wire.Vote:
        if (detector := self._warnings) is None:
            return wire.Vote(job.stream, job.number)
        rows = [
            np.frombuffer(frame.buffer, "<f4").reshape(count, -1)
            for count, frame in zip(job.rows, frames, strict=True)
        ]
        decision = detector.step(job.elapsed_s, rows, np.frombuffer(job.quality, np.uint8))
        return wire.Vote(
            job.stream,
            job.number,
            decision.voters,
            decision.channel_shares,
            decision.preictal,
            decision.share,
            decision.alarm,
            detector.state(),
            decision.continues,
            decision.probability,
            detector.take_history_changes(),
        )

    def _report(self, sent: wire.BandEnergies, now_s: float) -> wire.DetectorReport:
        energies = np.frombuffer(sent.values, "<f2").reshape(-1, len(sent.channels), N_BANDS)
        detector = self._seizures
        findings = detector.step(Seconds(sent.channels, energies, sent.end_s), now_s)
        return wire.DetectorReport(
            findings, detector.is_judging, detector.state(), detector.take_changes()
        )
