"""macOS, with launchd. Written from its documentation, and tested only by imitation."""

import time
from collections.abc import Sequence
from pathlib import Path

from preictal.platforms.posix import Posix

_STEPS = """\
Save it as ~/Library/LaunchAgents/{name}.plist, then run:
  launchctl bootstrap gui/$(id -u) ~/Library/LaunchAgents/{name}.plist
launchd restarts a monitor that ends. It has no watchdog for one that hangs."""


class MacOs(Posix):
    service_manager = "launchd"
    has_own_authorities = False  # The Python of python.org does not read the keychain.

    def uptime_s(self) -> float:
        # Here it is `time.monotonic` that stands still in sleep, and this clock that does not.
        return time.clock_gettime(time.CLOCK_MONOTONIC)

    def service(self, name: str, command: Sequence[str], folder: Path) -> tuple[str, str]:
        import plistlib

        log = str(Path.home() / "Library" / "Logs" / f"{name}.log")
        agent = {
            "Label": name,
            "ProgramArguments": list(command),
            "WorkingDirectory": str(folder),
            "KeepAlive": True,
            "ThrottleInterval": 5,
            "ProcessType": "Interactive",  # Others are throttled.
            "StandardOutPath": log,
            "StandardErrorPath": log,
        }
        return plistlib.dumps(agent).decode(), _STEPS.format(name=name)
