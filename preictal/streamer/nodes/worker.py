"""A feature worker: windows in, feature rows out. It keeps nothing but caches."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from preictal.config.signal import WindowSettings
from preictal.detectors.ictal.energy import new_seconds
from preictal.signal.conditions import Conditions
from preictal.signal.types import Window
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink
from preictal.streamer.nodes.models import BedModels
from preictal.streamer.overlap import WindowAssembler

if TYPE_CHECKING:
    from preictal.detectors.model.model import Model


def run_worker(link: HubLink, setup: wire.Setup, models: BedModels) -> None:
    beds = defaultdict[str, dict[tuple[int, ...], _Lane]](dict)
    # A ward has a model for each bed, and few kinds of them.
    kinds = {(m.conditions, *(voter.name for voter in m.voters)): m for m in models.values()}
    for kind in kinds.values():
        _compile(kind)
    link.ready()
    for job, frames in link.messages():
        if isinstance(job, wire.ModelOffer):
            models.consider(job, frames[0], _compile)
        elif isinstance(job, wire.ModelChange):
            models.take(job.stream)
            beds.pop(job.stream, None)
        if not isinstance(job, wire.FeatureJob):
            continue
        header, lanes = job.window, beds[job.window.stream]
        try:
            with link.busy():
                model = models.get(header.stream)
                if job.voters not in lanes:
                    lanes[job.voters] = _Lane(model, job)
                lane = lanes[job.voters]
                window = lane.window(header, frames)
                rows = [extractor(window) for extractor in lane.extractors]
                timing = model.conditions if model else setup.config.window
                energies = _energies(window, header.channels, timing) if job.energies else None
        except Exception as error:  # One bed's window must not take down every bed's worker.
            link.send(wire.Features(header.stream, job.number, (), (), repr(error)))
        else:
            counts = tuple(map(len, rows))
            link.send(
                wire.Features(header.stream, job.number, job.voters, counts, energies=energies),
                *(np.asarray(part, "<f4").tobytes() for part in rows),
            )


class _Lane:
    """Some of a bed's voters, with as much of the last window as their caches still need."""

    def __init__(self, model: "Model | None", job: wire.FeatureJob) -> None:
        extractors = model.extractors() if model else []
        self.extractors = [extractors[voter] for voter in job.voters]
        look_backs = [getattr(each, "look_back", job.window.samples) for each in self.extractors]
        # The energies are of whole seconds, of which the first may have begun in the last window.
        self._assembler = WindowAssembler(max([round(job.window.rate_hz), *look_backs]))

    def window(self, header: wire.WindowMessage, pieces: Sequence[Any]) -> Window:
        return Window(
            self._assembler.join(header, pieces),
            header.rate_hz,
            header.segment_start_s,
            header.end,
            np.frombuffer(header.quality, np.uint8),
            header.correction_s,
        )


def _energies(
    window: Window, channels: tuple[str, ...], timing: Conditions | WindowSettings
) -> wire.BandEnergies:
    conditions = Conditions(channels, window.rate_hz, length_s=timing.length_s, hop_s=timing.hop_s)
    seconds = new_seconds(window, conditions)
    values = seconds.energies.astype("<f2").tobytes()
    return wire.BandEnergies(seconds.channels, values, seconds.end_s)


def _compile(model: "Model") -> None:
    """Run every extractor once, so that no real window waits for Numba."""
    conditions, n_channels = model.conditions, len(model.conditions.channels)
    for extractor in model.extractors():
        shape = (n_channels, extractor.lead_in + conditions.window_samples)
        noise = 20 * np.random.default_rng(0).standard_normal(shape, np.float32)
        noise.flags.writeable = False
        good = np.zeros(n_channels, np.uint8)
        extractor(Window(noise, conditions.rate_hz, 0.0, conditions.window_samples, good))
