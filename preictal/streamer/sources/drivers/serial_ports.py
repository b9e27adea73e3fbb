"""Serial ports, and what is behind them."""

import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from preictal.errors import InputError
from preictal.platforms import host

_GREETING = re.compile(rb"OpenBCI V3.*?\$\$\$", re.DOTALL)
_GREETING_S = 2.0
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
    """Opens none of them."""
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
    return not host.has_device_files or Path(port).exists()


def wait_for_port(port: str, timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    while not is_present(port):
        if time.monotonic() > deadline:
            raise InputError(
                f"there is no serial port {port}. {ports_found()} "
                "Check that the dongle is plugged in."
            )
        time.sleep(0.05)
    if not host.has_device_files:
        return
    if not Path(port).is_char_device():
        raise InputError(f"{port} is not a serial port. {ports_found()}")
    if not os.access(port, os.R_OK | os.W_OK):
        raise InputError(
            f"no permission to open {port}. Join its group (on Debian: sudo adduser $USER dialout) "
            "and log in again."
        )


def dongle_identity(port: str) -> str:
    """Plugged in again, another bed's dongle may get this one's port."""
    from serial.tools.list_ports import comports

    names = (port, os.path.realpath(port))
    number = next((each.serial_number for each in comports() if each.device in names), None)
    return f"the dongle with serial number {number}" if number else ""


def cyton_has_daisy(port: str) -> bool | None:
    """From the board's greeting, which BrainFlow ignores. None if the board gives none."""
    import serial

    greeting, deadline = b"", time.monotonic() + _GREETING_S
    with suppress(OSError), serial.Serial(port, 115_200, timeout=0.05, write_timeout=1) as line:
        line.write(b"v")
        while not (match := _GREETING.search(greeting)) and time.monotonic() < deadline:
            greeting += line.read(4096)
        return b"Daisy" in match[0] if match else None
    return None
