"""Writing a bed's EEG from a thread of its own, so that a slow or full disk delays nothing."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from preictal.errors import InputError
from preictal.signal.types import Chunk
from preictal.streamer import wire

_LIVE_BACKLOG = 3000
"""Chunks that may wait for the disk: ten minutes of a live source."""
_HEALED_S = 5.0
"""Writes must succeed for this long to end a fault, as most of them only fill a buffer."""


class Recorder:
    def __init__(
        self,
        folder: Path,
        start: datetime,
        rotate_s: float,
        simulated: bool,
        bed: wire.BedSpec,
        send: Callable[[wire.Message], None],
    ) -> None:
        from preictal.recordings.recorder.writer import RecordingWriter

        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot record to {folder}: {error.strerror}.") from error
        self._writer = RecordingWriter(folder, start, rotate_s, simulated=simulated)
        self._folder, self._bed, self._send = folder, bed, send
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
        while (item := self._queue.get()) is not None:
            try:
                self._write(item)
            except Exception as error:  # Whatever the cause, the user must hear of it.
                self._fail(getattr(error, "strerror", None) or str(error))
            self._queue.task_done()
        with suppress(OSError):
            self._writer.close()

    def _write(self, item: Chunk | wire.Annotation) -> None:
        if isinstance(item, wire.Annotation):
            self._writer.annotate(item.onset_s, item.duration_s, item.text)
            return self._send(item)
        self._writer.write(item)
        if self._failed_at is not None and time.monotonic() - self._failed_at > _HEALED_S:
            self._failed_at = None
            self._report(None)

    def _fail(self, reason: str) -> None:
        if self._failed_at is None:
            self._report(f"EEG is not being recorded to {self._folder}: {reason}")
        self._failed_at = time.monotonic()

    def _report(self, cause: str | None) -> None:
        self._send(wire.Problem("recorder", cause, "degraded", self._bed.stream))
