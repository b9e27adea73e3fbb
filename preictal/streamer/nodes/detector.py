"""The detector process: feature rows in, votes out. The hub keeps its state for a restart."""

from collections.abc import Sequence

import numpy as np

from preictal.detectors.detector import Detector
from preictal.detectors.model.model import Model
from preictal.streamer import wire
from preictal.streamer.nodes.link import Link


def run_detector(link: Link, setup: wire.Setup, models: Sequence[Model]) -> None:
    model_of = {bed.stream: models[bed.model] for bed in setup.beds if bed.model is not None}
    detectors: dict[str, Detector] = {}
    link.ready()
    for job, frames in link.messages():
        if not isinstance(job, wire.VoteJob):
            continue
        if job.restart:
            detectors[job.stream] = Detector(model_of[job.stream], job.state)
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
            )
        )
