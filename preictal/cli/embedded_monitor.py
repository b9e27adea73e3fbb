"""The process behind `preictal.Monitor`: `monitor --json`, configured on standard input."""

import os
import signal
import sys
import threading

import msgspec

from preictal.cli.display.views import JsonView
from preictal.cli.options import note, parse_speed
from preictal.config import Config
from preictal.errors import InputError
from preictal.platforms import host
from preictal.streamer.monitor import run_monitor


def main() -> None:
    config = msgspec.json.decode(sys.stdin.buffer.readline(), type=Config)
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    try:
        with JsonView() as view:
            run_monitor(config, parse_speed(sys.argv[1]), view)
    except (InputError, OSError) as error:
        note(f"error: {error}")
        sys.exit(2)
    except KeyboardInterrupt:  # It was stopped as it started or ended.
        os._exit(0)


def _stop_with_parent() -> None:
    """Standard input closes when the parent says stop, and when it ends."""
    host.wait_for_close(sys.stdin.fileno())
    signal.raise_signal(signal.SIGINT)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A parent may have ignored it.
    main()
