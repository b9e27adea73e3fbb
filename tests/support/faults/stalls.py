"""Stopping every process of a live monitor, continuing them, and seeing what it then says."""

import signal
import time
from contextlib import ExitStack
from dataclasses import dataclass

import psutil

from preictal.alarms.journal.database import JournalReader
from preictal.recordings.open import open_recording
from tests.support.common import wait_until
from tests.support.faults.mishaps import family, signal_all, unix
from tests.support.live import Monitor


@dataclass
class Stall:
    faults: dict
    """Causes by id, from the stall on."""
    clock_error_s: float
    """Of a status, against the wall clock as it arrives, at worst."""
    signal_error_s: float
    """Of the newest window once the backlog is over, at best: delay can only add to it."""
    stale_as_fresh: int
    """Statuses that give a risk while the newest window is over 3 s and a hop old."""
    lost_samples: int
    gaps_s: list
    unwatched_s: float


def stall(folder, model, seconds, *options, device=None, after_s=5):
    """`device` is the process of a virtual device, if that is to stand still too."""
    with ExitStack() as stack:
        options = ("--model", model, "--record", folder / "eeg", *options)
        monitor = stack.enter_context(Monitor(folder, *options))
        wait_until(lambda: any(s["risk"] != "unknown" for s in monitor.of("status")), 120)
        processes = family(monitor) + ([psutil.Process(device.pid)] if device else [])
        signal_all(processes, signal.SIGSTOP)
        stopped_at = time.time()
        time.sleep(seconds)
        seen, continued_at = len(monitor.events), time.time()
        signal_all(processes, signal.SIGCONT)
        wait_until(lambda: unix(monitor.of("score")[-1]) > continued_at + after_s, 120)
        assert monitor.interrupt() == 0

    later = list(zip(monitor.events, monitor.arrived_at, strict=False))[seen:]
    newest, stale = stopped_at, 0
    for event, at in later:
        if event["type"] == "score":
            newest = unix(event)
        elif event["type"] == "status" and event["risk"] != "unknown":
            stale += at - newest > 3.5
    recording = open_recording(folder / "eeg")
    pairs = zip(recording.records, recording.records[1:], strict=False)
    with JournalReader(monitor.state_dir) as journal:
        (spans,) = journal.coverage().values()
    return Stall(
        faults={e["id"]: e["cause"] for e, _ in later if e["type"] == "fault"},
        clock_error_s=max(abs(at - unix(e)) for e, at in later if e["type"] == "status"),
        signal_error_s=min([at - unix(e) for e, at in later if e["type"] == "score"][-4:]),
        stale_as_fresh=stale,
        lost_samples=monitor.of("status")[-1]["lost_samples"],
        gaps_s=[round(gap, 2) for a, b in pairs if (gap := b.start_s - a.end_s) > 0.01],
        unwatched_s=sum(s.until - s.since for s in spans if s.cause and s.until > stopped_at),
    )
