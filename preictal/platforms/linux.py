"""Linux, with systemd."""

import os
import re
import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from preictal.platforms.posix import Posix

_PR_SET_PDEATHSIG = 1
_UNIT = """\
[Unit]
Description=preictal seizure monitor
# Never give up: the board may be switched on hours later.
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={command}
WorkingDirectory={folder}
Restart=always
RestartSec=5
# The monitor reports once a second. One that hangs is killed and started again.
WatchdogSec=30
WatchdogSignal=SIGKILL
# The monitor ends its own children, in order.
KillMode=mixed

[Install]
WantedBy=default.target
"""
_STEPS = """\
Save it as ~/.config/systemd/user/{name}.service, then run:
  systemctl --user enable --now {name}
  loginctl enable-linger    # so that it runs from boot, with nobody logged in"""


class Linux(Posix):
    service_manager = "systemd"

    def uptime_s(self) -> float:
        return time.clock_gettime(time.CLOCK_BOOTTIME)

    def wake_when_orphaned(self) -> None:
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGCONT)

    def return_free_memory(self) -> None:
        import ctypes

        # glibc keeps what a peak took, such as a ward's first windows. musl has no such call.
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)

    def tell_service_manager(self, state: str) -> None:
        # The protocol is one datagram, and systemd's own Python library needs a C compiler.
        if address := os.environ.get("NOTIFY_SOCKET"):
            import socket

            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(state.encode(), socket.MSG_DONTWAIT, re.sub("^@", "\0", address))

    def service(self, name: str, command: Sequence[str], folder: Path) -> tuple[str, str]:
        words = " ".join(map(_quoted, command))
        unit = _UNIT.format(command=words, folder=str(folder).replace("%", "%%"))
        return unit, _STEPS.format(name=name)


def _quoted(word: str) -> str:
    """systemd is no shell: it has its own escapes, and expands % and $ even within quotes."""
    if re.fullmatch(r"[\w@+=:,./-]+", word):
        return word
    escapes = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "%": "%%", "$": "$$"}
    return f'"{word.translate(str.maketrans(escapes))}"'
