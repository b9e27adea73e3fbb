"""The program that every child process runs: join the hub, then play one role."""

import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import msgspec

from preictal.errors import InputError
from preictal.platforms import host
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink, NodeLaunch
from preictal.streamer.nodes.models import BedModels

ROLES = {
    "acquisition": "acquisition.main:run_acquisition",
    "worker": "worker:run_worker",
    "detector": "detector:run_detector",
    "dashboard": "services:run_dashboard",
    "outputs": "services:run_outputs",
}
_GRACE_S = 1.3


def main() -> None:
    launch = msgspec.json.decode(sys.stdin.buffer.readline(), type=NodeLaunch)
    stop = threading.Event()
    _end_with_parent(stop)
    link, code = HubLink(launch, stop), 0
    try:
        for message, frames in link.messages():
            if isinstance(message, wire.Setup):
                _play(link, message, frames)
                break
    except InputError as error:
        link.send(wire.Refusal(str(error)))
        # Stay until the hub has acted on it, or the exit would be reported instead of the cause.
        stop.wait(_GRACE_S)
        code = 2
    except Exception:
        traceback.print_exc()
        code = 1
    stop.set()
    link.close()
    sys.stderr.flush()
    os._exit(code)  # A driver's thread may never return, and must not hold the process.


def _play(link: HubLink, setup: wire.Setup, model_files: Sequence[Any]) -> None:
    module, _, function = ROLES[link.launch.role].partition(":")
    run = getattr(import_module(f"preictal.streamer.nodes.{module}"), function)
    run(link, setup, BedModels(link, setup, model_files))


def _end_with_parent(stop: threading.Event) -> None:
    """Standard input closes when the parent ends, however it ends."""
    host.wake_when_orphaned()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())

    def watch() -> None:
        host.wait_for_close(sys.stdin.fileno())
        stop.set()
        time.sleep(_GRACE_S)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    main()
