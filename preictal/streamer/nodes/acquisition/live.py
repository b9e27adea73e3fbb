"""Reading a live source, and reconnecting to it for as long as it takes."""

import math
import time
from dataclasses import replace

import numpy as np

from preictal.errors import InputError
from preictal.signal.types import Chunk
from preictal.streamer import wire
from preictal.streamer.clock import SystemClock
from preictal.streamer.nodes.acquisition.base import Acquisition
from preictal.streamer.sources.drivers.device import SourceFault, pins_by_electrode
from preictal.streamer.sources.live import COMPUTING, LiveSource
from preictal.streamer.sources.registry import make_source

_FIRST_RETRY_S, _LAST_RETRY_S = 0.5, 8.0
_LAST_BURST_S = 0.2
_STAGGER_S = 0.03
"""Between the first connections of a process's beds, which also spreads out their windows."""
_STEADY_S = 30.0
"""A connection that lasted this long resets the back-off."""


class LiveAcquisition(Acquisition):
    _lost_reported = 0

    def run(self) -> None:
        settings = self.with_bed(self.config.source)
        self._set_clock()
        try:
            source = make_source(self.bed.source, settings, self._clock, self.bed.speed)
            self._source, source.identity = source, self.resume.device
            self.prepare(self.resume.start, simulated=self.bed.source == "synthetic")
        except InputError as error:
            return self.refuse(error)
        self.link.stop.wait(_STAGGER_S * self.place)
        retry_s = _FIRST_RETRY_S
        while not self.link.stop.is_set():
            opened = time.monotonic()
            try:
                source.open()
                opened = time.monotonic()
                assert source.info is not None
                warnings, pins = source.info.warnings, pins_by_electrode(source.info, settings)
                self.link.send(wire.Connected(self.bed.stream, source.identity, warnings, pins))
                self._stream(source)
            except InputError as error:
                self.refuse(error)
                opened = time.monotonic()
            except SourceFault as fault:
                self.link.send(wire.Problem("source", str(fault), stream=self.bed.stream))
            finally:
                with self.link.busy():
                    source.close()
            if time.monotonic() - opened > _STEADY_S:
                retry_s = _FIRST_RETRY_S
            self.change_model_now()
            self.link.stop.wait(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def taken_at(self, elapsed_s: float) -> float | None:
        return time.time() - (self._clock() - elapsed_s) if self._source.real_time else None

    def _set_clock(self) -> None:
        # A fast replay may have run ahead, so the end of what the hub already has is a floor.
        self._system = SystemClock()
        floor_s = max(self.resume.signal_s, self.resume.window_s) / self.bed.speed
        self._zero_at = min(self.resume.start.timestamp(), self._system.steady() - floor_s)

    def _clock(self) -> float:
        return (self._system.steady() - self._zero_at) * self.bed.speed

    def _stream(self, source: LiveSource) -> None:
        """Filtering costs the same per call for one sample as for many, so samples gather until
        they complete a window or a report is due."""
        gathered: list[Chunk] = []
        step = 0
        try:
            while not self.link.stop.is_set():
                with self.link.busy():
                    chunks = source.gather(step, self._rest) if step else source.read(0.1)
                for chunk in chunks:
                    if gathered and chunk.segment_start_s != gathered[0].segment_start_s:
                        self._process(gathered, source)
                    gathered.append(chunk)
                if gathered and (
                    self.cutter is None
                    or not self.cutter.samples_to_window(gathered[-1])
                    or self.report_due()
                ):
                    self._process(gathered, source)
                step = self._next_step(chunks[-1]) if chunks else 0
        finally:
            if gathered:
                self._process(gathered, source)

    @property
    def _is_prompt(self) -> bool:
        """Whether samples are taken as they come. A ward cannot afford that for every bed."""
        return len(self.config.beds) < 2 or self.is_traced

    def _rest(self, seconds: float) -> None:
        if not self._is_prompt:
            self.link.stop.wait(seconds)

    def _next_step(self, last: Chunk) -> int:
        """Samples to take in one pass: about a second's, in steps that end on each window."""
        remaining = self.cutter.samples_to_window(last) if self.cutter else 0
        if self._is_prompt:  # A pass over a part of the window's last burst would delay the rest.
            return remaining if remaining <= _LAST_BURST_S * last.rate_hz else 0
        return math.ceil(remaining / max(1, math.ceil(remaining / last.rate_hz - 0.1)))

    def _process(self, gathered: list[Chunk], source: LiveSource) -> None:
        chunk = gathered[-1]
        if len(gathered) > 1:
            data = np.concatenate([part.data for part in gathered], axis=1)
            chunk = replace(chunk, data=data, offset=gathered[0].offset)
        gathered.clear()
        lost, self._lost_reported = source.lost_samples - self._lost_reported, source.lost_samples
        with COMPUTING:
            for window in self.cut(chunk):
                self.send_window(window)
            if self.recorder:
                self.recorder.put(chunk)
            self.report(chunk, lost)
