"""A feature worker: windows in, feature rows out. It keeps nothing but caches."""

from collections import defaultdict

import numpy as np

from preictal.detectors.model.model import Model
from preictal.features.base import Extractor
from preictal.signal.types import Window
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink
from preictal.streamer.nodes.models import BedModels
from preictal.streamer.overlap import WindowAssembler


def run_worker(link: HubLink, setup: wire.Setup, models: BedModels) -> None:
    extractors: dict[str, list[Extractor]] = {}
    assemblers = defaultdict[str, WindowAssembler](WindowAssembler)
    for model in {id(model): model for model in models.values()}.values():
        _compile(model)
    link.ready()
    for job, frames in link.messages():
        if isinstance(job, wire.ModelOffer):
            models.consider(job, frames[0], _compile)
        elif isinstance(job, wire.ModelChange):
            extractors[job.stream] = models.take(job.stream).extractors()
        if not isinstance(job, wire.FeatureJob):
            continue
        header = job.window
        window = Window(
            assemblers[header.stream].join(header, frames),
            header.rate_hz,
            header.segment_start_s,
            header.end,
            np.frombuffer(header.quality, np.uint8),
        )
        try:
            with link.busy():
                if header.stream not in extractors:
                    extractors[header.stream] = models[header.stream].extractors()
                rows = [extractors[header.stream][voter](window) for voter in job.voters]
        except Exception as error:  # One bed's window must not take down every bed's worker.
            link.send(wire.Features(header.stream, job.number, (), (), repr(error)))
        else:
            link.send(
                wire.Features(header.stream, job.number, job.voters, tuple(map(len, rows))),
                *(np.asarray(part, "<f4").tobytes() for part in rows),
            )


def _compile(model: Model) -> None:
    """Run every extractor once, so that no real window waits for Numba."""
    conditions, n_channels = model.conditions, len(model.conditions.channels)
    for extractor in model.extractors():
        shape = (n_channels, extractor.lead_in + conditions.window_samples)
        noise = 20 * np.random.default_rng(0).standard_normal(shape, np.float32)
        noise.flags.writeable = False
        good = np.zeros(n_channels, np.uint8)
        extractor(Window(noise, conditions.rate_hz, 0.0, conditions.window_samples, good))
