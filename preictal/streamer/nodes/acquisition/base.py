"""What live sources and recordings share on their way to the hub."""

import threading
import time
from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from msgspec import structs

from preictal.alarms.messages import Trace
from preictal.config.data import DataSettings
from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.limits import MAX_MESSAGE_BYTES
from preictal.signal.conditioner import check_source
from preictal.signal.conditions import Conditions
from preictal.signal.electrodes import ElectrodeWatch
from preictal.signal.montage import MissingChannels
from preictal.signal.quality import Grades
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


class _Offer(NamedTuple):
    number: int
    model: "Model"
    lead_in: int
    cutter: WindowCutter
    """It runs beside the one in use until it has a window."""


class Acquisition:
    """One bed's signal. Subclasses implement `run`, which returns when the bed or node ends."""

    def __init__(
        self, link: HubLink, setup: wire.Setup, bed: wire.BedSpec, model: "Model | None"
    ) -> None:
        self.link, self.config, self.bed, self.model = link, setup.config, bed, model
        self.resume = setup.resumes[bed.stream]
        self.place = setup.beds.index(bed)
        """Among the beds of this process."""
        self.prepared = threading.Event()
        """Set once the source has been looked at, and the recorder runs."""
        self.credit = threading.Semaphore(0)
        self.recorder: Recorder | None = None
        self.lead_in = _lead_in(model) if model else 0
        self.cutter: WindowCutter | None = None
        self.source_format: tuple[tuple[str, ...], float] | None = None
        """The labels and rate of the last samples."""
        self._offer: _Offer | None = None
        self._sent_s = 0.0
        self._electrodes: ElectrodeWatch | None = None
        self._electrode_grades: dict[str, int] | None = None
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

    def cut(self, chunk: Chunk) -> Iterator[Window]:
        """The windows that a chunk completes. Send each before taking the next."""
        self.source_format = chunk.labels, chunk.rate_hz
        if self.cutter is None or chunk.offset == 0:
            self.change_model_now()
        if self.cutter is None:
            self.cutter = WindowCutter(self.conditions(*self.source_format), self.lead_in)
        yield from self.cutter.push(chunk)
        if offer := self._fitting_offer():
            if (offer.model.conditions, offer.lead_in) == (self.cutter.conditions, self.lead_in):
                self._change_model(offer, self.cutter)
            elif windows := offer.cutter.push(chunk):
                self._change_model(offer, offer.cutter)
                yield from (window for window in windows if window.elapsed_s > self._sent_s)

    def offer_model(self, number: int, model: "Model") -> None:
        """From any thread. The bed's own takes it up."""
        lead_in = _lead_in(model)
        _check_size(model.conditions, lead_in)
        self._offer = _Offer(number, model, lead_in, WindowCutter(model.conditions, lead_in))

    def change_model_now(self) -> None:
        """Where the signal has a gap anyway, a new model need not wait for its first window."""
        if offer := self._fitting_offer():
            self._change_model(offer, None)

    def _fitting_offer(self) -> _Offer | None:
        if (offer := self._offer) is None:
            return None
        try:
            if self.source_format is None:
                raise InputError(f"{self.bed.source} has given no signal to check the model with.")
            check_source(offer.model.conditions, *self.source_format)
        except InputError as error:
            self._offer, cause = None, self.explain(error, offer.model)
            self.link.send(wire.ModelAnswer(self.bed.stream, offer.number, cause))
            return None
        return offer

    def _change_model(self, offer: _Offer, cutter: WindowCutter | None) -> None:
        if cutter is not self.cutter:
            self._sent = None
            self._traced = (self._traced[0], cutter.position) if cutter else self._traced
        self.model, self.lead_in, self.cutter = offer.model, offer.lead_in, cutter
        self._offer = None
        self.link.send(wire.ModelChange(self.bed.stream, offer.number))

    def conditions(self, labels: tuple[str, ...], rate_hz: float) -> Conditions:
        if self.model:
            conditions = self.model.conditions
        else:
            conditions = Conditions.resolve(self.config.signal, self.config.window, labels, rate_hz)
        _check_size(conditions, self.lead_in)
        return conditions

    def with_bed(self, settings: Settings) -> Settings:
        """The bed's own labels and unit win over those of the whole monitor."""
        labels, unit = self.bed.labels or settings.labels, self.bed.unit or settings.unit
        return structs.replace(settings, labels=labels, unit=unit)

    def refuse(self, error: Exception) -> None:
        self.link.send(wire.Refusal(self.explain(error), self.bed.stream))

    def explain(self, error: Exception, model: "Model | None" = None) -> str:
        model = model or self.model
        if not isinstance(error, MissingChannels):
            return str(error)
        needs = f"model {model.name} needs" if model else "signal.channels names"
        fix = "Train a model for them (see `preictal configs`)" if model else "Name those"
        labels = "source.labels" if self.bed.live else "data.labels"
        return (
            f"{needs} channels that {self.bed.source} cannot give: {', '.join(error.missing)}.\n"
            f"It has {' '.join(error.labels)}. {fix}, or correct the names with {labels}."
        )

    def send_window(self, window: Window) -> None:
        assert self.cutter is not None
        conditions, self._sent_s = self.cutter.conditions, window.elapsed_s
        header = wire.WindowMessage(
            stream=self.bed.stream,
            channels=conditions.channels,
            rate_hz=window.rate_hz,
            segment_start_s=window.segment_start_s,
            end=window.end,
            samples=self.cutter.span,
            window_samples=conditions.window_samples,
            quality=window.quality.tobytes(),
            correction_s=window.correction_s,
            taken_at=self.taken_at(window.elapsed_s),
        )
        new, self._sent = lacking(header, self._sent), place_of(header)
        piece = window.data[:, -new:].astype("<f4", copy=False).tobytes()
        self.link.send(structs.replace(header, new=new), piece)
        # The hub has the overlap from now on.
        self.cutter.shorten(max(conditions.hop_samples, int(_LONGEST_TRACE_S * window.rate_hz)))

    @property
    def is_traced(self) -> bool:
        return self.bed.stream in self.link.traced

    @property
    def report_s(self) -> float:
        """Wall time between reports: shorter while someone watches the signal scroll."""
        return 0.2 if self.is_traced else 0.45

    def report_due(self) -> bool:
        return time.monotonic() - self._reported_at >= self.report_s

    def report(self, chunk: Chunk, lost_samples: int = 0) -> None:
        assert self.cutter is not None
        self._reported_at, cutter = time.monotonic(), self.cutter
        stream, channels = self.bed.stream, cutter.conditions.channels
        quality = cutter.recent_quality()
        self.link.send(
            wire.Progress(
                stream,
                chunk.end_s,
                channels,
                quality.tobytes(),
                lost_samples,
                self.taken_at(chunk.end_s),
                chunk.end_s + (cutter.next_end - cutter.position) / cutter.conditions.rate_hz,
                self._changed_electrodes(cutter.conditions, chunk, quality),
            )
        )
        segment, position = self._traced
        new = cutter.position - (position if segment == chunk.segment_start_s else 0)
        self._traced = (chunk.segment_start_s, cutter.position)
        if self.is_traced and new > 0:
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

    def _changed_electrodes(
        self, conditions: Conditions, chunk: Chunk, quality: Grades
    ) -> dict[str, int] | None:
        watch = self._electrodes
        if watch is None or (watch.conditions, watch.labels) != (conditions, chunk.labels):
            watch = self._electrodes = ElectrodeWatch(conditions, chunk.labels)
        watch.push(chunk)
        before, self._electrode_grades = self._electrode_grades, watch.grades(quality)
        return None if before == self._electrode_grades else self._electrode_grades


def _lead_in(model: "Model") -> int:
    return max(part.lead_in for part in model.extractors())


def _check_size(conditions: Conditions, lead_in: int) -> None:
    size = 4 * len(conditions.channels) * (lead_in + conditions.window_samples)
    if size > MAX_MESSAGE_BYTES:
        raise InputError(
            f"one window would take {size >> 20} MiB, and the limit is "
            f"{MAX_MESSAGE_BYTES >> 20}. Lower window.length_s or signal.rate_hz."
        )
