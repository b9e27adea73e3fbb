"""Scripted and virtual devices for the tests of sources and replay."""

import threading
import time
from collections import deque
from contextlib import contextmanager
from datetime import datetime

import numpy as np

from preictal.config import Config
from preictal.config.source import SourceSettings
from preictal.recordings.recording import Record, Recording
from preictal.replay.player import Faults, Player
from preictal.replay.targets import make_target
from preictal.signal.inputs import Input
from preictal.streamer.sources.drivers.device import Batch, DeviceInfo
from preictal.streamer.sources.live import LiveSource
from preictal.streamer.sources.registry import make_source

RATE_HZ = 250


def noise(samples, channels=3, seed=0):
    return np.random.default_rng(seed).normal(0, 30, (channels, samples)).astype(np.float32)


def joined(chunks):
    return np.concatenate([chunk.data for chunk in chunks], axis=1)


def segments(chunks):
    """Samples by segment start. Checks that the chunks follow each other without overlap."""
    found, end_s = {}, 0.0
    for chunk in chunks:
        parts = found.setdefault(chunk.segment_start_s, [])
        assert chunk.offset == sum(part.data.shape[1] for part in parts)
        assert chunk.offset or chunk.segment_start_s >= end_s
        parts.append(chunk)
        end_s = chunk.end_s
    return {start_s: joined(parts) for start_s, parts in found.items()}


class Script:
    """A device and a clock in one: batches arrive at set times, and waiting takes no time."""

    def __init__(self, labels=("C3", "C4", "CZ"), speed=1.0):
        self.now_s = 0.0
        self.arrivals = deque()
        self.description = DeviceInfo(tuple(Input(label, "uV") for label in labels), RATE_HZ)
        clock = lambda: self.now_s  # noqa: E731
        self.source = LiveSource("the device", self, SourceSettings(), clock, speed, clock)
        self.source.open()

    def send(self, data, times_s, stamps_s=None, missing=None):
        """Samples with equal `times_s` arrive as one batch."""
        for rows in np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(times_s)) + 1):
            extras = (None if each is None else each[rows] for each in (stamps_s, missing))
            self.arrivals.append((times_s[rows[0]], Batch(data[:, rows], *extras)))

    def read_all(self, stall=None):
        """`stall` is from when until when this process stands still."""
        chunks = []
        while self.arrivals:
            if stall and self.now_s >= stall[0] - 1e-6:
                self.now_s, stall = stall[1], None
            chunks += self.source.read(0.1)
        return chunks

    def connect(self, identity):
        return self.description

    def pull(self, timeout_s):
        if self.arrivals and self.arrivals[0][0] <= self.now_s + timeout_s:
            time_s, batch = self.arrivals.popleft()
            self.now_s = max(self.now_s, time_s)
            return batch
        self.now_s += timeout_s + 1e-9
        return None

    def disconnect(self):
        pass


def recording_of(*parts, seizures=(), name="case"):
    """From (start_s, labels, rate_hz, data) for each record."""
    records = tuple(
        Record("part", start_s, labels, rate_hz, x.shape[1], lambda a, b, x=x: x[:, a:b])
        for start_s, labels, rate_hz, x in parts
    )
    return Recording(name, datetime(2020, 1, 1), records, tuple(seizures))


@contextmanager
def playing(recording, kind, speed, config=None, name=None, link=None, **faults):
    """A replay in a thread. Yields its programme and its outlet."""
    faults = Faults(**faults)
    programme, outlet = make_target(kind, recording, config or Config(), speed, faults, name, link)
    player = Player(programme, outlet, speed, faults)
    thread = threading.Thread(target=player.run)
    outlet.plug()
    thread.start()
    try:
        yield programme, outlet
    finally:
        player.stop.set()
        thread.join()
        outlet.unplug()


@contextmanager
def opened(address, speed=1.0, **settings):
    start = time.monotonic()
    source = make_source(
        address, SourceSettings(**settings), lambda: (time.monotonic() - start) * speed, speed
    )
    source.open()
    try:
        yield source
    finally:
        source.close()


def read_samples(source, count, chunks=None):
    chunks, deadline = [] if chunks is None else chunks, time.monotonic() + 60
    while count > 0:
        assert time.monotonic() < deadline, "the samples did not come"
        new = source.read(0.1)
        count -= sum(chunk.data.shape[1] for chunk in new)
        chunks += new
    return chunks
