"""What differs between operating systems: one module for each, and `host` for the one at hand."""

import sys

from preictal.platforms.linux import Linux
from preictal.platforms.macos import MacOs
from preictal.platforms.posix import Posix
from preictal.platforms.windows import Windows

PLATFORMS: dict[str, type[Posix]] = {"linux": Linux, "darwin": MacOs, "win32": Windows}

host = PLATFORMS.get(sys.platform, Posix)()
