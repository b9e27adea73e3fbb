"""Starting child processes, and starting them again.

Not `multiprocessing`, which pickles, and whose children outlive a parent that is killed.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from preictal.platforms import host
from preictal.streamer.nodes.hub_link import NodeLaunch

_STEADY_S = 20.0
"""A child that ran this long is restarted at once. One that keeps dying waits longer each time."""
_LONGEST_WAIT_S = 4.0
_EXIT_S = 1.4


@dataclass
class _Child:
    launch: NodeLaunch
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0
    start_at: float = 0.0
    wait_s: float = 0.0


class Supervisor:
    def __init__(self, launches: Iterable[NodeLaunch]) -> None:
        self._children = {launch.name: _Child(launch) for launch in launches}

    def __contains__(self, name: str) -> bool:
        return name in self._children

    def add(self, launch: NodeLaunch) -> None:
        self._children[launch.name] = _Child(launch)

    def tend(self, now: float) -> Iterator[tuple[str, str]]:
        """Start what is due. Yields each child that has ended, with how."""
        for name, child in self._children.items():
            if child.process is None:
                if now >= child.start_at:
                    child.process, child.started_at = _spawn(child.launch), now
            elif (code := child.process.poll()) is not None:
                _release(child.process)
                if now - child.started_at > _STEADY_S:
                    child.wait_s = 0.0
                child.process, child.start_at = None, now + child.wait_s
                child.wait_s = min(2 * child.wait_s or 0.25, _LONGEST_WAIT_S)
                yield name, _describe_exit(code)

    def age_s(self, name: str, now: float) -> float:
        child = self._children[name]
        return now - child.started_at if child.process else 0.0

    def kill(self, name: str) -> bool:
        """False if no such child is running."""
        child = self._children.get(name)
        if child is None or child.process is None:
            return False
        child.process.kill()
        return True

    def close(self) -> None:
        processes = [child.process for child in self._children.values() if child.process]
        for process in processes:
            _release(process)
        deadline = time.monotonic() + _EXIT_S
        for process in processes:
            try:
                process.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _spawn(launch: NodeLaunch) -> subprocess.Popen[bytes]:
    # The name is there for `ps`. Drivers print, and standard output may be carrying JSON.
    arguments = ["preictal.streamer.nodes.main", launch.name]
    return start_module(arguments, msgspec.json.encode(launch), stdout=sys.__stderr__)


def start_module(arguments: list[str], line: bytes, **streams: Any) -> subprocess.Popen[bytes]:
    """Run a module with `line` on its standard input, which stays open until it should end."""
    process = subprocess.Popen(
        # -P keeps the user's own files from shadowing modules.
        [sys.executable, "-P", "-m", *arguments],
        stdin=subprocess.PIPE,
        bufsize=0,
        env=_environment(),
        **streams,
        **host.child_options(),
    )
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.write(line + b"\n")
    return process


def _environment() -> dict[str, str]:
    environment = dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    environment.setdefault("MALLOC_ARENA_MAX", "2")
    root = Path(__file__).parents[2]
    if not root.name.endswith("-packages"):  # Run from a checkout, perhaps without installing.
        paths = [str(root), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    return environment


def _release(process: subprocess.Popen[bytes]) -> None:
    if process.stdin:
        process.stdin.close()


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"ended with exit code {code}"
    names = {int(number): number.name for number in signal.Signals}
    return f"was ended by {names.get(-code, f'signal {-code}')}"
