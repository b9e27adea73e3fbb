"""A live source: a driver's samples, checked and placed in time."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from preictal.config.source import SourceSettings
from preictal.signal.gaps import Run
from preictal.signal.inputs import check_rate
from preictal.signal.types import Chunk, Signal
from preictal.streamer.sources.drivers.device import (
    Batch,
    Device,
    DeviceInfo,
    SourceFault,
    check_same_device,
    check_unchanged,
)
from preictal.streamer.sources.inputs import StreamInputs
from preictal.streamer.sources.segments import Segmenter
from preictal.streamer.sources.timing import SampleClock
from preictal.streamer.sources.watchdogs import FreezeWatch, RateWatch, SilenceWatch, StampWatch

_LOOK_S = 0.05
_EARLY_S, _LATE_S = 0.1, 0.15
"""Gathered samples are awaited from before they are due until after, to see when they arrive."""
_RATE_CHECKS = ((2.0, 0.1), (20.0, 0.02))  # span and tolerance: a quick one, and one for 250 or 256

COMPUTING = threading.Lock()
"""A process's beds compute in turn, never while they wait for a driver. If a whole ward fought
for the interpreter at once, the thread that tells the hub that the process lives would starve."""


@runtime_checkable
class StampingDevice(Protocol):
    """Its own stamps show where samples are missing, however late they are fetched."""

    def pull_many(self, count: int, timeout_s: float) -> Batch | None:
        """What has come, once that is `count` samples or at the timeout. Raises SourceFault."""


class LiveSource:
    """After a fault the caller closes the source and opens the same object again."""

    def __init__(
        self,
        name: str,
        device: Device,
        settings: SourceSettings,
        clock: Callable[[], float],
        speed: float = 1.0,
        monotonic: Callable[[], float] = time.monotonic,
    ) -> None:
        self.lost_samples = 0
        """Samples known to be lost so far, over all openings."""
        self._name, self._device = name, device
        self._inputs = StreamInputs(name, settings, monotonic)
        self._clock, self._speed, self._monotonic = clock, speed, monotonic
        self.info: DeviceInfo | None = None
        self.identity = ""
        """Of the bed's own device, once it is known. No other is taken after that."""
        self._stamping = device if isinstance(device, StampingDevice) else None
        self._in_step_at: float | None = None
        """When the last pull ended, if its samples came when expected and could be passed on."""
        self._stamps_refused = False
        self._suspect: int | None = None
        """The watch that raised the last fault. Nothing is passed on until it is content again."""

    @property
    def real_time(self) -> bool:
        """Whether the open source keeps pace with the wall clock."""
        return self._timing.real_time

    def open(self) -> None:
        """Connect and validate, or raise InputError. Each opening starts a new segment."""
        try:
            self._begin(self._device.connect(self.identity))
        except BaseException:
            self._device.disconnect()
            raise

    def read(self, timeout_s: float) -> Sequence[Chunk]:
        """Return as soon as there are samples, or nothing at the timeout. Raises SourceFault."""
        deadline = self._monotonic() + timeout_s
        while True:
            batch = self._device.pull(min(max(deadline - self._monotonic(), 0.0), _LOOK_S))
            now_s = self._monotonic()
            with COMPUTING:
                chunks = self._take(batch, now_s)
            if chunks or now_s >= deadline:
                return chunks

    def gather(self, count: int, rest: Callable[[float], object]) -> Sequence[Chunk]:
        """Wait for `count` samples, mostly in `rest(seconds)`, and take them in one pass.

        A pass costs about the same for one sample as for many. Where every arrival must be seen,
        as with a board or a stream that is out of step, this is a short `read`.
        """
        if self._stamping is None or self._in_step_at is None or not self.real_time:
            return self.read(2 * _LOOK_S)
        assert self.info is not None
        rate_hz = self.info.rate_hz
        rest(self._in_step_at + count / rate_hz - _EARLY_S - self._monotonic())
        batch = self._stamping.pull_many(count, _EARLY_S + _LATE_S)
        now_s = self._monotonic()
        with COMPUTING:
            chunks = self._take(batch, now_s)
        if (lacking := count - (batch.data.shape[1] if batch else 0)) > 0:
            self._silence.has_lasted(lacking / rate_hz)
            self._in_step_at = None
        return chunks

    def close(self) -> None:
        """Release the device. Never raises, whatever state it is in."""
        self._device.disconnect()

    def _begin(self, new: DeviceInfo) -> None:
        name, old, rate_hz = self._name, self.info, new.rate_hz
        check_same_device(name, self.identity, new.identity)
        if old is not None:
            check_unchanged(name, old, new)
        check_rate(name, rate_hz)
        new = self._inputs.choose(self._device, new)
        if old is None:
            self._segmenter = Segmenter(self._inputs.eeg.labels, rate_hz, new.rail_uv)
        self._segmenter.interrupt()
        self._in_step_at = None
        same_replay = old is not None and new.replay_id and new.replay_id == old.replay_id
        if not same_replay or self._suspect is not None:
            self._timing = SampleClock(new, self._segmenter, self._clock, self._speed)
        self._silence = SilenceWatch(name, self._monotonic())
        self.info, self.identity = new, new.identity or self.identity
        self._stamp_watch = StampWatch(name, rate_hz, self._stamps_refused)
        self._watch_afresh(new)

    def _watch_afresh(self, info: DeviceInfo) -> None:
        name, rate_hz = self._name, info.rate_hz
        self._watches: list[FreezeWatch | RateWatch] = [FreezeWatch(name, rate_hz, info.rail_uv)]
        if self.real_time:
            self._watches += [RateWatch(name, rate_hz, *check) for check in _RATE_CHECKS]

    def _take(self, batch: Batch | None, now_s: float) -> list[Chunk]:
        self._in_step_at = None
        if batch is None:
            self._silence.nothing(now_s)
            return []
        data = self._inputs.eeg.microvolts(batch.data)
        run = Run(data, np.zeros(data.shape[1]) if batch.missing is None else batch.missing)
        if batch.missing is not None and (repeated := np.isnan(run.missing)).any():
            run = run[~repeated]
        if not len(run):
            self._silence.nothing(now_s, repeats=True)
            return []
        self._silence.heard(now_s)
        if not self._inputs.admits(run.data):
            return []
        assert self.info is not None
        if batch.stamps_s is not None and self.real_time and not self.info.replay_id:
            self._stamps_refused = True  # Unless the watch returns.
            believed, self._stamps_refused = self._stamp_watch.push(batch.stamps_s), False
            if not believed:
                return []
        placed = self._timing.find_gaps(run, batch.stamps_s)
        lost = float(placed.missing.sum())
        self.lost_samples += round(lost)
        if batch.stamps_s is not None:
            lost = self._timing.stamped_loss  # Gaps by arrival would cover up too slow a rate.
        if self._timing.catching_up:
            self._watch_afresh(self.info)  # A backlog is no wrong rate.
        if not self._trusted(run.data, lost, now_s) or not len(placed):
            return []
        self._timing.advance(placed)
        self._in_step_at = now_s
        return self._segmenter.push(placed)

    def _trusted(self, data: Signal, lost: float, now_s: float) -> bool:
        for index, watch in enumerate(self._watches):
            try:
                watch.push(data, lost, now_s)
            except SourceFault:
                self._suspect = index
                raise
        if self._suspect is not None and all(
            watch.cleared for watch in self._watches[self._suspect : self._suspect + 1]
        ):
            self._suspect = None
        return self._suspect is None
