"""Small helpers that tests share."""

import io
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from itertools import cycle, islice
from unittest.mock import patch

import pytest

from preictal.cli.main import main

PREICTAL = (sys.executable, "-m", "preictal")
# The system could give one of its own ports to another socket before the test binds it. So each
# test process takes turns through a range below those.
_FIRST_PORT = 20_000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 12)
_PORTS = cycle(range(_FIRST_PORT, _FIRST_PORT + 1000))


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


def run_here(*arguments, expect=0):
    """`run` in this process, which saves a second of imports. For commands that start no other."""
    out, err = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["preictal", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert ended.value.code == expect, err.getvalue()
    return subprocess.CompletedProcess(arguments, expect, out.getvalue(), err.getvalue())


def wait_until(condition, timeout=60):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true"
        time.sleep(0.02)
    return value


@contextmanager
def berlin_time():
    """Gives this process a zone with summer time."""
    try:
        with patch.dict(os.environ, TZ="CET-1CEST,M3.5.0,M10.5.0/3"):
            time.tzset()
            yield
    finally:
        time.tzset()


def free_port():
    for port in islice(_PORTS, 1000):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError("no port is free")
