"""Serial ports, looked at without opening any."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from preictal.errors import InputError

_DONGLES = {
    (0x0403, 0x6015): "cyton",  # FTDI's FT231X, which other products use too
    (0x2458, 0x0001): "ganglion",  # BLED112
}


@dataclass(frozen=True)
class SerialPort:
    port: str
    description: str
    source: str | None
    """The address to try, if the USB chip is that of an OpenBCI dongle."""


def serial_ports() -> list[SerialPort]:
    from serial.tools.list_ports import comports

    return [
        SerialPort(
            port.device,
            "" if port.description == "n/a" else port.description,
            f"{kind}:{port.device}" if (kind := _DONGLES.get((port.vid, port.pid))) else None,
        )
        for port in sorted(comports())
    ]


def ports_found() -> str:
    names = [f"{p.port} ({p.description})" if p.description else p.port for p in serial_ports()]
    return f"Serial ports found: {', '.join(names) or 'none'}."


def is_present(port: str) -> bool:
    """Windows has no path to look at, so there the driver finds out."""
    return os.name != "posix" or Path(port).exists()


def wait_for_port(port: str, timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    while not is_present(port):
        if time.monotonic() > deadline:
            raise InputError(
                f"there is no serial port {port}. {ports_found()} "
                "Check that the dongle is plugged in."
            )
        time.sleep(0.05)
    if os.name != "posix":
        return
    if not Path(port).is_char_device():
        raise InputError(f"{port} is not a serial port. {ports_found()}")
    if not os.access(port, os.R_OK | os.W_OK):
        raise InputError(
            f"no permission to open {port}. Join its group (on Debian: sudo adduser $USER dialout) "
            "and log in again."
        )
