"""Sending a playback to a virtual device on time, with faults on request."""

import math
import threading
import time
from dataclasses import dataclass
from itertools import chain, islice
from typing import Protocol

import numpy as np

from preictal.arrays import Floats, Mask
from preictal.errors import InputError, unknown_name
from preictal.replay.playback import Playback
from preictal.signal.channels import canonical
from preictal.signal.types import Signal
from preictal.signal.units import OPENBCI_RAIL_UV

_TICK_S = 0.002
_IDLE_S = 0.02
_LONGEST_GAP_S = 0.5
"""Of wall time. The stamps keep the whole gap; nobody wants to sit through it."""
_LINGER_S = 3.0


class Outlet(Protocol):
    def plug(self) -> None: ...

    def unplug(self) -> None: ...

    def attend(self) -> bool:
        """Answer whatever the other side has asked. Returns whether anyone is receiving."""

    def send(self, data: Signal, times_s: Floats, kept: Mask) -> None:
        """Send samples; those not `kept` are lost on the way."""

    def backlog(self) -> bool:
        """Whether the receiver has yet to make room for what was sent."""


@dataclass(frozen=True)
class Faults:
    """Times are on the playback's clock."""

    loss: float = 0.0
    burst_s: float = 0.0
    railed: tuple[str, ...] = ()
    drift_ppm: float = 0.0
    unplug_at_s: float | None = None
    unplug_for_s: float = 10.0

    def __post_init__(self) -> None:
        for flag, value, low, high in (
            ("--loss", self.loss, 0, 0.9),
            ("--burst-s", self.burst_s, 0, 60),
            ("--drift-ppm", self.drift_ppm, -300_000, 300_000),
            ("--unplug-at-s", self.unplug_at_s or 0, 0, math.inf),
            ("--unplug-for-s", self.unplug_for_s, 0, math.inf),
        ):
            if not low <= value <= high:
                raise InputError(f"{flag} must lie between {low} and {high}, got {value:g}.")

    @property
    def clock_rate(self) -> float:
        return 1 + self.drift_ppm / 1e6


class Player:
    def __init__(
        self, playback: Playback, outlet: Outlet, speed: float, faults: Faults, wait: bool = True
    ) -> None:
        """With `wait`, time stands still while nobody is receiving."""
        self.position_s = 0.0
        self.state = "waiting"
        self.stop = threading.Event()
        self._playback, self._outlet, self._faults, self._wait = playback, outlet, faults, wait
        self._pace = speed * faults.clock_rate
        names = [canonical(label) for label in playback.labels]
        for label in faults.railed:
            if canonical(label) not in names:
                raise unknown_name("channel", label, playback.labels)
        self._railed = [names.index(canonical(label)) for label in faults.railed]
        self._rng = np.random.default_rng(0)
        self._origin = 0.0
        # The first block pays for imports and filters. A driver would not wait that long.
        blocks = playback.blocks()
        self._blocks = chain(list(islice(blocks, 1)), blocks)

    def run(self) -> None:
        """Play to the end, or until `stop` is set. The caller plugs in first, and unplugs after."""
        rate_hz, faults = self._playback.rate_hz, self._faults
        away_s = math.inf if faults.unplug_at_s is None else faults.unplug_at_s
        self._origin = time.monotonic()
        for start_s, data in self._blocks:
            gap_s = (start_s - self.position_s) / self._pace
            self._origin -= max(gap_s - _LONGEST_GAP_S, 0)
            if self._railed:
                data[self._railed] = OPENBCI_RAIL_UV
            times_s = start_s + np.arange(data.shape[1]) / rate_hz
            edges = np.searchsorted(times_s, [away_s, away_s + faults.unplug_for_s])
            self._play(data[:, : edges[0]], times_s[: edges[0]])
            if edges[0] < len(times_s):
                self._stay_away(times_s[min(edges[1], len(times_s) - 1)])
                if edges[1] < len(times_s):
                    self._outlet.plug()
                    away_s, self.state = math.inf, "waiting"
                    self._play(data[:, edges[1] :], times_s[edges[1] :])
            if self.stop.is_set():
                return
            self.position_s = start_s + data.shape[1] / rate_hz
        self._linger()

    def _play(self, data: Signal, times_s: Floats) -> None:
        burst_s = self._faults.burst_s
        due_s = np.ceil(times_s / burst_s) * burst_s if burst_s else times_s
        done = 0
        while done < len(times_s) and not self.stop.is_set():
            began = time.monotonic()
            if not self._outlet.attend() and self._wait:
                self.state = "waiting"
                self.stop.wait(_IDLE_S)
                self._origin += time.monotonic() - began
                continue
            self.state = "playing"
            due = int(np.searchsorted(due_s, (began - self._origin) * self._pace, "right"))
            if due > done and not self._outlet.backlog():
                kept = self._rng.random(due - done) >= self._faults.loss
                self._outlet.send(data[:, done:due], times_s[done:due], kept)
                done, self.position_s = due, float(times_s[due - 1])
            if done < len(times_s):
                next_s = self._origin + due_s[done] / self._pace - time.monotonic()
                time.sleep(min(max(next_s, _TICK_S), _IDLE_S))

    def _stay_away(self, until_s: float) -> None:
        if self.state != "unplugged":
            self._drain()
            self._outlet.unplug()
            self.state = "unplugged"
        self.stop.wait(self._origin + until_s / self._pace - time.monotonic())

    def _drain(self) -> None:
        while self._outlet.attend() and self._outlet.backlog() and not self.stop.wait(_TICK_S):
            pass

    def _linger(self) -> None:
        """A receiver loses what it has not yet read when its device goes."""
        if self.state == "unplugged":
            return
        self._drain()
        deadline = time.monotonic() + _LINGER_S
        while self._outlet.attend() and time.monotonic() < deadline and not self.stop.wait(_IDLE_S):
            pass
