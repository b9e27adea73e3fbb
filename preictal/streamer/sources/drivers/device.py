"""What a driver gives, before any of it is trusted."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.signal.types import Signal


class SourceFault(Exception):
    """The source cannot be trusted or reached any more. The message is the cause, in words."""


@dataclass(frozen=True)
class Input:
    """One channel as the device describes it. What it does not state is empty."""

    label: str = ""
    unit: str = ""
    kind: str = ""


@dataclass(frozen=True)
class DeviceInfo:
    inputs: tuple[Input, ...]
    rate_hz: float
    rail_uv: float | None = None
    replay_id: str | None = None
    """Set by our own replay, whose stamps are exact and continue across connections."""
    replay_speed: float | None = None


@dataclass(frozen=True)
class Batch:
    """Samples as they came, in the device's units."""

    data: NDArray
    stamps_s: Floats | None = None
    """On the device's clock, where it has one."""
    missing: Floats | None = None
    """Samples lost before each one, where a counter tells. NaN marks a row that is no sample."""


@dataclass(frozen=True)
class Run:
    """Samples in microvolts, and how many are missing before each."""

    data: Signal
    missing: Floats

    def __len__(self) -> int:
        return len(self.missing)

    def __getitem__(self, samples: slice | NDArray[np.bool_]) -> "Run":
        return Run(self.data[:, samples], self.missing[samples])

    def __add__(self, later: "Run") -> "Run":
        if not len(self):
            return later
        return Run(
            np.concatenate([self.data, later.data], axis=1),
            np.concatenate([self.missing, later.missing]),
        )


class Device(Protocol):
    def connect(self) -> DeviceInfo:
        """Start the stream, or raise InputError."""

    def pull(self, timeout_s: float) -> Batch | None:
        """What has come, as soon as there is any. Raises SourceFault."""

    def disconnect(self) -> None:
        """Never raises."""
