"""A live source: a driver's samples, checked and placed in time."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from preictal.config.source import SourceSettings
from preictal.signal.gaps import GapFinder, Run
from preictal.signal.inputs import check_rate, select_eeg
from preictal.signal.types import Chunk, Signal
from preictal.streamer.sources.drivers.device import (
    Batch,
    Device,
    DeviceInfo,
    SourceFault,
    check_unchanged,
)
from preictal.streamer.sources.segments import Segmenter
from preictal.streamer.sources.watchdogs import FreezeWatch, RateWatch, SilenceWatch

_LOOK_S = 0.05
_LEAST_GAP_BY_ARRIVAL_S = 0.5
_RATE_CHECKS = ((2.0, 0.1), (20.0, 0.02))  # span and tolerance: a quick one, and one for 250 or 256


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
        self._name, self._device, self._settings = name, device, settings
        self._clock, self._speed, self._monotonic = clock, speed, monotonic
        self._description: DeviceInfo | None = None
        self._anchored = False
        self._suspect: int | None = None
        """The watch that raised the last fault. Nothing is passed on until it is content again."""

    def open(self) -> None:
        """Connect and validate, or raise InputError. Each opening starts a new segment."""
        try:
            self._begin(self._device.connect())
        except BaseException:
            self._device.disconnect()
            raise

    def read(self, timeout_s: float) -> Sequence[Chunk]:
        """Return as soon as there are samples, or nothing at the timeout. Raises SourceFault."""
        deadline = self._monotonic() + timeout_s
        while True:
            batch = self._device.pull(min(max(deadline - self._monotonic(), 0.0), _LOOK_S))
            now_s = self._monotonic()
            if batch is None:
                self._silence.nothing(now_s)
            elif chunks := self._take(batch, now_s):
                return chunks
            if now_s >= deadline:
                return ()

    def close(self) -> None:
        """Release the device. Never raises, whatever state it is in."""
        self._device.disconnect()

    def _begin(self, new: DeviceInfo) -> None:
        name, old, rate_hz = self._name, self._description, new.rate_hz
        if old is not None:
            check_unchanged(name, old, new)
        check_rate(name, rate_hz)
        self._eeg = select_eeg(name, new.inputs, self._settings)
        if old is None:
            self._segmenter = Segmenter(self._eeg.labels, rate_hz, new.rail_uv)
        self._segmenter.interrupt()
        same_replay = old is not None and new.replay_id and new.replay_id == old.replay_id
        if not same_replay or self._suspect is not None:
            self._anchored = False
            self._stamps = GapFinder(rate_hz, exact=new.replay_id is not None)
            self._arrivals = GapFinder(rate_hz, _LEAST_GAP_BY_ARRIVAL_S)
        # A virtual device at speed keeps time only as well as the machine lets it.
        self._real_time = (new.replay_speed or self._speed) == 1
        self._silence = SilenceWatch(name, self._monotonic())
        self._watches: list[FreezeWatch | RateWatch] = [FreezeWatch(name, rate_hz, new.rail_uv)]
        if self._real_time:
            self._watches += [RateWatch(name, rate_hz, *check) for check in _RATE_CHECKS]
        self._description, self._rate_hz = new, rate_hz
        self._stamp_scale = new.replay_speed or 1.0

    def _take(self, batch: Batch, now_s: float) -> list[Chunk]:
        data = self._eeg.microvolts(batch.data)
        run = Run(data, np.zeros(data.shape[1]) if batch.missing is None else batch.missing)
        if (repeated := np.isnan(run.missing)).any():
            run = run[~repeated]
        if not len(run):
            self._silence.nothing(now_s, repeats=True)
            return []
        self._silence.heard(now_s)
        placed = run
        if batch.stamps_s is not None:
            placed = self._stamps.push(run, batch.stamps_s * self._stamp_scale)
        elif self._real_time:
            # By the monitor's clock, which unlike the monotonic one runs on while a laptop sleeps.
            placed = self._arrivals.push(run, np.full(len(run), self._clock()))
        lost = float(placed.missing.sum())
        self.lost_samples += round(lost)
        if not self._trusted(run.data, lost, now_s) or not len(placed):
            return []
        if not self._anchored:
            self._segmenter.interrupt(self._clock() - (len(placed) + lost) / self._rate_hz)
            self._anchored = True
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
