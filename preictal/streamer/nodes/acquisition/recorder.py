"""Writing a bed's EEG from a thread of its own, so that a slow or full disk delays nothing."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from preictal.config import Config
from preictal.errors import InputError
from preictal.files import is_disk_full
from preictal.signal.types import Chunk
from preictal.streamer import wire
from preictal.streamer.clock import SystemClock
from preictal.streamer.computer import SpaceWatch

_LIVE_BACKLOG = 3000
"""Chunks that may wait for the disk: ten minutes of a live source."""
_OVERHEAD_BYTES_PER_S = 350
"""Each data record's annotations, and the journal if it is on the same disk."""
_RETRY_S = 1.0
_HEALED_S = 5.0
"""Writes must succeed for this long to end a fault, as most of them only fill a buffer."""


class Recorder:
    def __init__(
        self,
        config: Config,
        bed: wire.BedSpec,
        start: datetime,
        simulated: bool,
        send: Callable[[wire.Message], None],
    ) -> None:
        from preictal.recordings.recorder.writer import RecordingWriter

        folder = Path(bed.record_folder or "").expanduser()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            if not is_disk_full(error):  # That shows as a fault, at the first write.
                raise InputError(f"cannot record to {folder}: {error.strerror}.") from error
        rotate_s = 60 * config.record.rotate_min
        self._writer = RecordingWriter(folder, start, rotate_s, simulated=simulated)
        self._folder, self._bed, self._send = folder, bed, send
        self._space, self._beds = SpaceWatch(folder), max(1, len(config.beds))
        self._clock = SystemClock()
        self._unconfirmed: list[wire.Annotation] = []
        self._failed_at: float | None = None
        self._queue: queue.Queue[Chunk | wire.Annotation | None] = queue.Queue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        self._report(None)  # Ends a fault that an earlier process left open.

    def put(self, item: Chunk | wire.Annotation) -> None:
        if isinstance(item, Chunk):
            if not self._bed.live:
                self.drain()
            elif self._queue.qsize() > _LIVE_BACKLOG:
                return self._fail("the disk does not keep up")
        self._queue.put(item)

    def drain(self) -> None:
        self._queue.join()

    def close(self, timeout_s: float) -> None:
        self._queue.put(None)
        self._thread.join(timeout_s)

    def _run(self) -> None:
        while True:
            try:
                item = self._queue.get(timeout=None if self._failed_at is None else _RETRY_S)
            except queue.Empty:
                self._try(None)
                continue
            if item is None:
                break
            self._try(item)
            self._queue.task_done()
        with suppress(OSError):
            self._writer.close()

    def _try(self, item: Chunk | wire.Annotation | None) -> None:
        try:
            self._write(item)
        except Exception as error:  # Whatever the cause, the user must hear of it.
            return self._fail(getattr(error, "strerror", None) or str(error))
        while self._unconfirmed:
            self._send(self._unconfirmed.pop(0))
        if self._failed_at is not None and time.monotonic() - self._failed_at > _HEALED_S:
            self._failed_at = None
            self._report(None)

    def _write(self, item: Chunk | wire.Annotation | None) -> None:
        # Files follow the wall clock. After it has been set, a new one begins.
        if self._bed.live:
            self._clock.look()
        stepped_s = self._clock.stepped_s
        if item is None:
            self._writer.flush()
        elif isinstance(item, wire.Annotation):
            self._unconfirmed.append(item)
            self._writer.annotate(item.onset_s + stepped_s, item.duration_s, item.text)
        else:
            bytes_per_s = self._beds * (3 * len(item.labels) * item.rate_hz + _OVERHEAD_BYTES_PER_S)
            if self._bed.live and self._space.has_changed(bytes_per_s):
                self._send(wire.Problem("disk", self._space.warning, "degraded", self._bed.stream))
            self._writer.write(replace(item, segment_start_s=item.segment_start_s + stepped_s))

    def _fail(self, reason: str) -> None:
        if self._failed_at is None:
            self._report(f"EEG is not being recorded to {self._folder}: {reason}")
        self._failed_at = time.monotonic()

    def _report(self, cause: str | None) -> None:
        self._send(wire.Problem("recorder", cause, "degraded", self._bed.stream))
