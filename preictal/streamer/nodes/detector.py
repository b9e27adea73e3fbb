"""The detector process: feature rows in, votes out. The hub keeps its state for a restart."""

import numpy as np

from preictal.detectors.detector import Detector
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink
from preictal.streamer.nodes.models import BedModels


def run_detector(link: HubLink, setup: wire.Setup, models: BedModels) -> None:
    detectors: dict[str, Detector] = {}
    link.ready()
    for job, frames in link.messages():
        if isinstance(job, wire.ModelOffer):
            models.consider(job, frames[0], Detector)
        elif isinstance(job, wire.ModelChange):
            models.take(job.stream)
        if not isinstance(job, wire.VoteJob):
            continue
        if job.restart:
            detectors[job.stream] = Detector(
                models[job.stream], job.state, job.history, job.history_s
            )
        rows = [
            np.frombuffer(frame.buffer, "<f4").reshape(count, -1)
            for count, frame in zip(job.rows, frames, strict=True)
        ]
        detector = detectors[job.stream]
        with link.busy():
            decision = detector.step(job.elapsed_s, rows, np.frombuffer(job.quality, np.uint8))
        link.send(
            wire.Vote(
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
        )
