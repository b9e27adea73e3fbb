"""Small helpers that tests share."""

import os
import socket
import subprocess
import sys
import time

import pytest

PREICTAL = (sys.executable, "-m", "preictal")


def require(present, reason):
    """Skip for something that a user's machine may lack. A full run may not skip."""
    if not present:
        (pytest.fail if os.environ.get("PREICTAL_NO_SKIP") else pytest.skip)(reason)


def run(*arguments, expect=0, timeout=240, **options):
    """Run the real command and check its exit code."""
    result = subprocess.run(
        [*PREICTAL, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
    assert result.returncode == expect, result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result


def wait_until(condition, timeout=60):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
