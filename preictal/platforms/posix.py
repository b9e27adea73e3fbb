"""What holds on any Unix. The other platforms state only how they differ from it."""

import os
import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any


class Posix:
    service_manager = "unknown"
    has_device_files = True
    """Whether serial ports are paths, and pseudo-terminals exist."""
    has_own_authorities = True
    """Whether Python finds the system's certificate authorities."""

    def uptime_s(self) -> float:
        """A clock that runs on while the computer sleeps, and that nobody can set."""
        return time.monotonic()

    def unix_time(self, moment: datetime) -> float:
        return moment.timestamp()

    def local_time(self, moment: datetime) -> datetime:
        """With the offset that the computer's zone has at that moment."""
        return moment.astimezone()

    def stop_signals(self) -> tuple[int, ...]:
        """Those that ask a program to end in order. The first is Ctrl-C."""
        return signal.SIGINT, signal.SIGTERM

    def child_options(self) -> dict[str, Any]:
        """For `Popen`: Ctrl-C is for the parent, which ends its children in order."""
        return {"start_new_session": True}

    def wake_when_orphaned(self) -> None:
        """Have this process continued when its parent ends, so that it can notice."""

    def wait_for_close(self, pipe: int) -> None:
        os.read(pipe, 1)

    def is_closed_pipe(self, error: OSError) -> bool:
        return isinstance(error, BrokenPipeError)

    def replace(self, source: Path, target: Path) -> None:
        """Rename, in a way that outlasts a power cut."""
        source.replace(target)
        self.sync_folder(target.parent)

    def sync_folder(self, folder: Path) -> None:
        """A new name is on the disk only once its folder is."""
        with suppress(OSError):  # Some network and FUSE file systems cannot.
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def return_free_memory(self) -> None:
        """Hand the heap's unused pages back to the system, where that takes asking."""

    def tell_service_manager(self, state: str) -> None:
        """`READY=1` once, then `WATCHDOG=1` for as long as the monitor works."""

    def service(self, name: str, command: Sequence[str], folder: Path) -> tuple[str, str]:
        """A definition that keeps `command` running in `folder`, and how to install it."""
        raise NotImplementedError
