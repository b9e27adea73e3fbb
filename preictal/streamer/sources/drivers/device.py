"""What a driver gives, before any of it is trusted."""

from dataclasses import dataclass
from typing import Protocol

from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.signal.channels import canonical
from preictal.signal.inputs import Input, select_eeg
from preictal.signal.montage import electrodes_of


class SourceFault(Exception):
    """The source cannot be trusted or reached any more. The message is the cause, in words."""


@dataclass(frozen=True)
class DeviceInfo:
    inputs: tuple[Input, ...]
    rate_hz: float
    rail_uv: float | None = None
    replay_id: str | None = None
    """Set by our own replay, whose stamps are exact and continue across connections."""
    replay_speed: float | None = None
    identity: str = ""
    """What tells this device from another of its kind, in words. Empty if nothing does."""
    warnings: tuple[str, ...] = ()
    pins: tuple[str, ...] = ()
    """What is printed on the board at each input, where that is known."""


@dataclass(frozen=True)
class Batch:
    """Samples as they came, in the device's units."""

    data: NDArray
    stamps_s: Floats | None = None
    """On the device's clock, where it has one."""
    missing: Floats | None = None
    """Samples lost before each one, where a counter tells. NaN marks a row that is no sample."""


class Device(Protocol):
    def connect(self, identity: str) -> DeviceInfo:
        """Start the stream, or raise InputError. Among several, take the one with `identity`."""

    def pull(self, timeout_s: float) -> Batch | None:
        """What has come, as soon as there is any. Raises SourceFault."""

    def disconnect(self) -> None:
        """Never raises."""


def check_same_device(name: str, known: str, found: str) -> None:
    if known and found != known:
        raise InputError(
            f"{name} is now another device: it had {known}, and has {found or 'no identity'}. It "
            "may be someone else's. If it is this bed's, stop the monitor and start it again."
        )


def pins_by_electrode(info: DeviceInfo, settings: SourceSettings) -> dict[str, str]:
    if not info.pins:
        return {}
    eeg = select_eeg("the board", info.inputs, settings)
    inputs = zip(eeg.labels, eeg.rows, strict=True)
    return {name: info.pins[row] for label, row in inputs for name in electrodes_of(label)[:1]}


def check_unchanged(name: str, before: DeviceInfo, after: DeviceInfo) -> None:
    """Refuse a device that came back as another: its samples would be read as the old ones."""
    old, new = ([canonical(each.label) for each in d.inputs] for d in (before, after))
    changes = []
    if len(old) != len(new):
        changes.append(f"{len(new)} channels instead of {len(old)}")
    if gone := [label for label in old if label and label not in new]:
        changes.append(f"without {' '.join(gone)}")
    if added := [label for label in new if label and label not in old]:
        changes.append(f"with {' '.join(added)} added")
    if old != new and not changes:
        changes.append(f"channels in the order {' '.join(new)} instead of {' '.join(old)}")
    if before.rate_hz != after.rate_hz:
        changes.append(f"{after.rate_hz:g} Hz instead of {before.rate_hz:g} Hz")
    if changes:
        raise InputError(
            f"{name} came back changed: {', '.join(changes)}. Restore it, or restart the monitor."
        )
