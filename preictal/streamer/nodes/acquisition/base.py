"""What live sources and recordings share on their way to the hub."""

import threading
import time
from datetime import datetime
from typing import TYPE_CHECKING, TypeVar

from msgspec import structs

from preictal.alarms.messages import Trace
from preictal.config.data import DataSettings
from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.limits import MAX_MESSAGE_BYTES
from preictal.signal.conditions import Conditions
from preictal.signal.montage import MissingChannels
from preictal.signal.types import Chunk, Window
from preictal.signal.windows import WindowCutter
from preictal.streamer import wire
from preictal.streamer.nodes.acquisition.recorder import Recorder
from preictal.streamer.nodes.hub_link import HubLink
from preictal.streamer.overlap import Place, lacking, place_of

if TYPE_CHECKING:
    from preictal.detectors.model.model import Model

_LONGEST_TRACE_S = 10
Settings = TypeVar("Settings", DataSettings, SourceSettings)


class Acquisition:
    """One bed's signal. Subclasses implement `run`, which returns when the bed or node ends."""

    def __init__(
        self, link: HubLink, setup: wire.Setup, bed: wire.BedSpec, model: "Model | None"
    ) -> None:
        self.link, self.config, self.bed, self.model = link, setup.config, bed, model
        self.resume = setup.resumes[bed.stream]
        self.prepared = threading.Event()
        """Set once the source has been looked at, and the recorder runs."""
        self.credit = threading.Semaphore(0)
        self.recorder: Recorder | None = None
        self.lead_in = max(part.lead_in for part in model.extractors()) if model else 0
        self._sent: Place | None = None
        self._reported_at = 0.0
        self._traced: tuple[float, int] = (-1.0, 0)

    def run(self) -> None:
        raise NotImplementedError

    def taken_at(self, elapsed_s: float) -> float | None:
        """The Unix time of a sample, if the source runs in real time."""
        return None

    def receive(self, message: wire.Credit | wire.Annotation) -> None:
        if isinstance(message, wire.Credit):
            self.credit.release(message.windows)
        elif self.recorder:
            self.recorder.put(message)

    def close(self, timeout_s: float) -> None:
        if self.recorder:
            self.recorder.close(timeout_s)

    def prepare(self, start: datetime, simulated: bool) -> None:
        if self.bed.record_folder is not None:
            self.recorder = Recorder(self.config, self.bed, start, simulated, self.link.send)
        self.prepared.set()

    def conditions(self, labels: tuple[str, ...], rate_hz: float) -> Conditions:
        if self.model:
            conditions = self.model.conditions
        else:
            conditions = Conditions.resolve(self.config.signal, self.config.window, labels, rate_hz)
        size = 4 * len(conditions.channels) * (self.lead_in + conditions.window_samples)
        if size > MAX_MESSAGE_BYTES:
            raise InputError(
                f"one window would take {size >> 20} MiB, and the limit is "
                f"{MAX_MESSAGE_BYTES >> 20}. Lower window.length_s or signal.rate_hz."
            )
        return conditions

    def with_bed(self, settings: Settings) -> Settings:
        """The bed's own labels and unit win over those of the whole monitor."""
        labels, unit = self.bed.labels or settings.labels, self.bed.unit or settings.unit
        return structs.replace(settings, labels=labels, unit=unit)

    def refuse(self, error: Exception) -> None:
        self.link.send(wire.Refusal(self.explain(error), self.bed.stream))

    def explain(self, error: Exception) -> str:
        if not isinstance(error, MissingChannels):
            return str(error)
        needs = f"model {self.model.name} needs" if self.model else "signal.channels names"
        fix = "Train a model for them (see `preictal configs`)" if self.model else "Name those"
        labels = "source.labels" if self.bed.live else "data.labels"
        return (
            f"{needs} channels that {self.bed.source} cannot give: {', '.join(error.missing)}.\n"
            f"It has {' '.join(error.labels)}. {fix}, or correct the names with {labels}."
        )

    def send_window(self, window: Window, conditions: Conditions) -> None:
        header = wire.WindowMessage(
            stream=self.bed.stream,
            channels=conditions.channels,
            rate_hz=window.rate_hz,
            segment_start_s=window.segment_start_s,
            end=window.end,
            samples=window.data.shape[1],
            window_samples=conditions.window_samples,
            quality=window.quality.tobytes(),
            correction_s=window.correction_s,
            taken_at=self.taken_at(window.elapsed_s),
        )
        new, self._sent = lacking(header, self._sent), place_of(header)
        piece = window.data[:, header.samples - new :].astype("<f4", copy=False).tobytes()
        self.link.send(structs.replace(header, new=new), piece)

    @property
    def report_s(self) -> float:
        """Wall time between reports: shorter while someone watches the signal scroll."""
        return 0.2 if self.link.traces_wanted else 0.45

    def report_due(self) -> bool:
        return time.monotonic() - self._reported_at >= self.report_s

    def report(self, cutter: WindowCutter, chunk: Chunk, lost_samples: int = 0) -> None:
        self._reported_at = time.monotonic()
        stream, channels = self.bed.stream, cutter.conditions.channels
        quality = cutter.recent_quality().tobytes()
        taken_at = self.taken_at(chunk.end_s)
        self.link.send(
            wire.Progress(stream, chunk.end_s, channels, quality, lost_samples, taken_at)
        )
        segment, position = self._traced
        new = cutter.position - (position if segment == chunk.segment_start_s else 0)
        self._traced = (chunk.segment_start_s, cutter.position)
        if self.link.traces_wanted and new > 0:
            rate_hz = cutter.conditions.rate_hz
            data = cutter.recent_signal(min(new, int(_LONGEST_TRACE_S * rate_hz)))
            trace = Trace(
                stream=stream,
                channels=channels,
                rate_hz=rate_hz,
                end_s=chunk.segment_start_s + chunk.correction_s + cutter.position / rate_hz,
                data=data.astype("<f4").tobytes(),
            )
            self.link.send(wire.TraceMessage(trace))
