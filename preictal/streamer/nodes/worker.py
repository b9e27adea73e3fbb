"""A feature worker: windows in, feature rows out. It keeps nothing but caches."""

from functools import cache

import numpy as np

from preictal.detectors.model.model import Model
from preictal.signal.types import Window
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink
from preictal.streamer.overlap import WindowAssembler


def run_worker(link: HubLink, setup: wire.Setup, models: dict[str, Model]) -> None:

    extractors = cache(lambda stream: models[stream].extractors())
    assemblers = {stream: WindowAssembler() for stream in models}
    for model in {id(model): model for model in models.values()}.values():
        _compile(model)
    link.ready()
    for job, frames in link.messages():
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
                rows = [extractors(header.stream)[voter](window) for voter in job.voters]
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
