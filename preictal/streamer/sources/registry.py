"""Source addresses, and the live source that each one names."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from preictal.config.source import SourceSettings
from preictal.errors import InputError, unknown_name

if TYPE_CHECKING:
    from preictal.streamer.sources.live import LiveSource

ADDRESSES = {
    "synthetic": "synthetic",
    "cyton": "cyton:PORT",
    "cyton-daisy": "cyton-daisy:PORT",
    "ganglion": "ganglion[:PORT]",
    "brainflow": "brainflow:BOARD",
    "lsl": "lsl[:NAME]",
}


def is_live(address: str) -> bool:
    """Whether an address names a device. Anything else is a path; write a file `lsl` as `./lsl`."""
    return address.partition(":")[0] in ADDRESSES


def make_source(
    address: str, settings: SourceSettings, clock: Callable[[], float], speed: float = 1.0
) -> "LiveSource":
    """An unopened source. `clock` gives the elapsed time; `speed` is a virtual device's."""
    from preictal.streamer.sources.drivers.boards import BoardDevice
    from preictal.streamer.sources.drivers.lsl import LslDevice
    from preictal.streamer.sources.live import LiveSource

    kind, _, detail = address.partition(":")
    if kind not in ADDRESSES:
        raise unknown_name("source", address, ADDRESSES.values())
    if not math.isfinite(speed):
        raise InputError(
            f"{address} sets its own pace, so --speed max does not apply. "
            "Leave --speed out, or give the speed of the replay behind it."
        )
    if kind == "lsl":
        return LiveSource(address, LslDevice(detail, settings), settings, clock, speed)
    return LiveSource(address, BoardDevice(kind, detail, settings, speed), settings, clock, speed)
