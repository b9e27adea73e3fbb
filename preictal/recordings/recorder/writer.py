"""Recording raw EEG to rotating BDF+ files."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from preictal.errors import InputError
from preictal.platforms import host
from preictal.recordings.contents import Annotation
from preictal.recordings.recorder.annotation_log import LogEntry, append_to_log, read_log
from preictal.recordings.recorder.bdf_file import BdfFile, BdfLayout, range_for, record_samples
from preictal.recordings.recorder.file_clock import FileClock
from preictal.signal.types import Chunk, Signal
from preictal.times import moment_after

_HELD_WHILE_FAILING_S = 30.0
_SLACK_S = 1e-5


class RecordingWriter:
    """Writes chunks as they come, a data record of at most a second at a time.

    `start` is the time at elapsed 0. Every method may raise OSError, as on a full disk. The
    files then stay whole, the annotations and the last 30 s of signal are kept, and the next
    call tries again. Call it from one thread.
    """

    def __init__(
        self, folder: str | Path, start: datetime, rotate_s: float, *, simulated: bool = False
    ) -> None:
        self._folder = Path(folder).expanduser()
        self._start, self._rotate_s, self._simulated = start, rotate_s, simulated
        self._held: Chunk | None = None
        """The segment's samples that are not on disk yet."""
        self._files: list[tuple[float, BdfFile]] = []
        self._open: BdfFile | None = None
        self._clock = FileClock()
        self._unlogged: list[LogEntry] = []
        self._unplaced: list[Annotation] = []

    def write(self, chunk: Chunk) -> None:
        held = self._held
        if held is not None and _continues(held, chunk):
            data = np.concatenate([held.data, chunk.data], axis=1)
            self._held = replace(chunk, data=data, offset=held.offset)
        elif chunk.data.size:
            try:
                self._finish_segment()
            finally:
                self._held = replace(chunk, data=chunk.data.copy())
        self.flush()

    def flush(self) -> None:
        """Store whatever an earlier call could not."""
        self._store(partial=False)
        self._store_annotations()

    def annotate(self, onset_s: float, duration_s: float, text: str) -> None:
        """List `text` in the folder's log at once, and in the file that covers its time.

        One that an earlier process has listed, but had no time to confirm, is not listed again.
        """
        text = re.sub(r"[\x00-\x20\x7f-\x9f\u2028\u2029]+", " ", text).strip() or "mark"
        duration_s = max(duration_s, 0.0)
        entry = LogEntry(moment_after(self._start, onset_s), duration_s, text)
        if not any(_is_same(entry, known) for known in self._listed_before):
            self._unlogged.append(entry)
            self._unplaced.append(Annotation(onset_s, duration_s, text))
        self._store_annotations()

    def close(self) -> None:
        try:
            self._finish_segment()
        finally:
            self._store_annotations()

    @cached_property
    def _listed_before(self) -> list[LogEntry]:
        with suppress(InputError, OSError):
            return read_log(self._folder) or []
        return []

    def _finish_segment(self) -> None:
        try:
            self._store(partial=True)
        finally:
            self._held = None
            self._finish_file()

    def _finish_file(self) -> None:
        file, self._open = self._open, None
        if file is not None:
            with suppress(FileNotFoundError):
                file.sync()

    def _store(self, *, partial: bool) -> None:
        """Write the whole data records that are held, and with `partial` the rest too."""
        while (held := self._held) is not None:
            per_record = record_samples(held.rate_hz)
            samples = held.data.shape[1]
            if samples < (1 if partial else per_record):
                return
            try:
                written = self._write_some(held, per_record, partial)
            except OSError as error:
                excess = samples - round(_HELD_WHILE_FAILING_S * held.rate_hz)
                if excess > 0:
                    self._held = _after(held, excess)
                if excess > 0 or isinstance(error, FileNotFoundError):
                    self._open = None
                raise
            self._held = _after(held, written)

    def _write_some(self, held: Chunk, per_record: int, partial: bool) -> int:
        limit = per_record * max(1, round(self._rotate_s * held.rate_hz / per_record))
        file = self._open
        end_s = self._end_s()
        if (
            file is not None
            and file.samples < limit
            and not self._clock.is_astray(held, end_s or 0)
        ):
            samples = min(held.data.shape[1], limit - file.samples)
            data = held.data[:, : samples if partial else samples - samples % per_record]
            if _range(held, data) <= file.layout.range_uv:
                file.append(data)
                return data.shape[1]
        self._finish_file()
        start_s, rate_hz = self._clock.begin(held, end_s)
        rail_uv = float(held.rail_uv) if held.rail_uv else None
        range_uv = _range(held, held.data[:, :limit])
        layout = BdfLayout(
            held.labels, float(rate_hz), per_record, rail_uv, range_uv, self._simulated
        )
        self._open = BdfFile(
            self._folder, moment_after(self._start, start_s), layout, held.data[:, :per_record]
        )
        self._files.append((start_s, self._open))
        return self._open.samples

    def _end_s(self) -> float | None:
        """Where the newest file ends, by the start and rate that it states."""
        for start_s, file in self._files[-1:]:
            return start_s + file.samples / file.layout.rate_hz
        return None

    def _store_annotations(self) -> None:
        if self._unlogged:
            self._folder.mkdir(parents=True, exist_ok=True)
            append_to_log(self._folder, self._unlogged)
            host.sync_folder(self._folder)
            self._unlogged = []
        for annotation in list(self._unplaced):
            if self._place(annotation):
                self._unplaced.remove(annotation)

    def _place(self, annotation: Annotation) -> bool:
        """Copy an annotation into its file. False while its samples are still to come."""
        onset_s = annotation.onset_s
        for start_s, file in reversed(self._files):
            if onset_s < start_s - _SLACK_S:
                continue
            end_s = start_s + file.samples / file.layout.rate_hz + _SLACK_S
            if file is self._open and onset_s + annotation.duration_s > end_s:
                return False
            if onset_s > end_s:
                return file is not self._files[-1][1]
            with suppress(FileNotFoundError):
                file.annotate(onset_s - start_s, annotation.duration_s, annotation.text)
            return True
        return bool(self._files)


def _is_same(one: LogEntry, other: LogEntry) -> bool:
    alike = (one.text, round(one.duration_s, 6)) == (other.text, other.duration_s)
    return alike and abs(host.unix_time(one.time) - host.unix_time(other.time)) < 0.01


def _continues(held: Chunk, chunk: Chunk) -> bool:
    return (
        (held.segment_start_s, held.labels) == (chunk.segment_start_s, chunk.labels)
        and (held.rate_hz, held.rail_uv) == (chunk.rate_hz, chunk.rail_uv)
        and held.offset + held.data.shape[1] == chunk.offset
    )


def _after(held: Chunk, samples: int) -> Chunk:
    return replace(held, data=held.data[:, samples:], offset=held.offset + samples)


def _range(held: Chunk, data: Signal) -> int:
    peak_uv = float(np.abs(data).max(initial=0, where=np.isfinite(data)))
    return range_for(max(peak_uv, held.rail_uv or 0))
