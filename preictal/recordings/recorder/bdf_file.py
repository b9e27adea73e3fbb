"""One of the recorder's BDF+ files, which is whole after every step that changes it.

edfio and MNE write a file in one go, so a killed process would lose the hour.
"""

import math
import os
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from io import FileIO
from itertools import count
from pathlib import Path
from urllib.parse import quote

import numpy as np

from preictal.platforms import host
from preictal.recordings.formats.edf.header import (
    BDF_MAGIC,
    COUNT_FIELD,
    MONTHS,
    NAN_COUNT,
    RECORDER,
    RECORDER_VERSION,
    RECORDING_FIELD,
    SIGNAL_FIELD_BYTES,
)
from preictal.signal.types import Signal

FULL_COUNT = 2**23 - 1
RANGES_UV = (187_500, 750_000, 4_500_000, 9_999_999)
"""A Cyton's full scale at gains 24, 6 and 1, then the most that the header can state."""
_ANNOTATION_BYTES = 255
_TEXT_BYTES = 190
_SEARCH_RECORDS = 60


@dataclass(frozen=True)
class BdfLayout:
    labels: tuple[str, ...]
    rate_hz: float
    per_record: int
    rail_uv: float | None
    range_uv: int
    simulated: bool


def range_for(peak_uv: float) -> int:
    # The negative rail is one count beyond the positive one, and needs no wider range.
    return next((top for top in RANGES_UV if peak_uv <= top * (1 + 2.5e-7)), RANGES_UV[-1])


@lru_cache(maxsize=16)
def record_samples(rate_hz: float) -> int:
    """The size of a data record, at most a second long, whose microseconds best give the rate."""
    most = max(1, math.floor(rate_hz))
    shapes = [(n, round(n * 1e6 / rate_hz)) for n in range(most, most // 2, -1)]
    return min(shapes, key=lambda shape: round(abs(shape[0] * 1e6 / shape[1] / rate_hz - 1), 12))[0]


class BdfFile:
    """Holds no file handle: each step opens the file, so a removed disk shows at once."""

    def __init__(self, folder: Path, start: datetime, layout: BdfLayout, first: Signal) -> None:
        """Create the file with its first data record."""
        self.start, self.layout = start, layout
        self.per_record = layout.per_record
        self._record_us = round(layout.per_record * 1e6 / layout.rate_hz)
        self._header_bytes = 256 * (len(layout.labels) + 2)
        self._record_bytes = 3 * self.per_record * len(layout.labels) + _ANNOTATION_BYTES
        self._records = 0
        self.samples = first.shape[1]
        content = self._header() + self._encode(first)
        self.path = _create(folder, f"{start:%Y-%m-%d_%H-%M-%S}", content)
        self._records = 1

    def append(self, data: Signal) -> None:
        """Add data records. Only the file's last may be short of samples, and is padded."""
        content = self._encode(data)
        records = self._records + len(content) // self._record_bytes
        samples = self.samples + data.shape[1]
        size = self._header_bytes + self._records * self._record_bytes
        with FileIO(self.path, "r+") as file:
            if samples % self.per_record:
                _write_at(file, RECORDING_FIELD.start, self._recording_field(samples))
            try:
                _write_at(file, size, content)
                _write_at(file, COUNT_FIELD.start, _field(records, 8))
            except OSError:
                file.truncate(size)
                raise
        self._records, self.samples = records, samples

    def annotate(self, onset_s: float, duration_s: float, text: str) -> None:
        """Use the spare room of a data record near `onset_s`, which counts from the start."""
        # Cut to the data, or MNE warns.
        length_s = self._records * self._record_us / 1e6
        onset_s = min(max(onset_s, 0), length_s - 2e-6)
        duration_s = min(duration_s, length_s - 2e-6 - onset_s)
        timing = f"+{onset_s + self.start.microsecond / 1e6:.6f}"
        timing += f"\x15{duration_s:.6f}" if duration_s > 0 else ""
        short = text.encode(errors="replace")[:_TEXT_BYTES].decode(errors="ignore")
        entry = f"{timing}\x14{short}\x14\0".encode()
        own = int(onset_s * 1e6 // self._record_us)
        near = range(max(0, own - _SEARCH_RECORDS), min(self._records, own + _SEARCH_RECORDS))
        with FileIO(self.path, "r+") as file:
            for record in sorted(near, key=lambda record: abs(record - own)):
                at = self._header_bytes + (record + 1) * self._record_bytes - _ANNOTATION_BYTES
                file.seek(at)
                used = len(file.read(_ANNOTATION_BYTES).rstrip(b"\0")) + 1
                if used + len(entry) <= _ANNOTATION_BYTES:
                    _write_at(file, at + used, entry)
                    return

    def sync(self) -> None:
        with FileIO(self.path, "r+") as file:
            os.fsync(file.fileno())

    def _encode(self, data: Signal) -> bytes:
        channels, samples = data.shape
        records = -(-samples // self.per_record)
        scaled = np.rint(data * np.float64(FULL_COUNT / self.layout.range_uv))
        counts = np.where(np.isfinite(scaled), scaled.clip(-FULL_COUNT, FULL_COUNT), NAN_COUNT)
        if padding := records * self.per_record - samples:
            counts = np.pad(counts, ((0, 0), (0, padding)), mode="edge")
        by_record = counts.reshape(channels, records, -1).swapaxes(0, 1).astype("<i4", order="C")
        rows = by_record.view(np.uint8).reshape(records, -1, 4)[:, :, :3]
        parts = []
        for index, row in enumerate(rows, self._records):
            seconds, micros = divmod(self.start.microsecond + index * self._record_us, 10**6)
            stamp = f"+{seconds}.{micros:06}\x14\x14".encode()
            parts += [row.tobytes(), stamp.ljust(_ANNOTATION_BYTES, b"\0")]
        return b"".join(parts)

    def _recording_field(self, samples: int) -> bytes:
        start, layout = self.start, self.layout
        notes = [
            f"Startdate {start.day:02}-{MONTHS[start.month - 1]}-{start.year} X X",
            f"{RECORDER}/{RECORDER_VERSION}",
            f"n={samples}" if samples % self.per_record else "",
            f"utc={start:%z}"[:9] if start.tzinfo else "",
            "sim" if layout.simulated else "",
        ]
        return _field(" ".join(filter(None, notes)), 80)

    def _header(self) -> bytes:
        layout = self.layout
        top = layout.range_uv
        exact = f"rate={layout.rate_hz!r}"
        rail = f"rail={layout.rail_uv!r}" if layout.rail_uv else ""
        # The label field is 16 ASCII characters, so the whole label goes in the transducer field.
        signals: list[tuple[object, ...]] = [
            (
                *(label, quote(label, safe=" -+()/:"), "uV", -top, top, -FULL_COUNT, FULL_COUNT),
                *("", self.per_record, exact),
            )
            for label in layout.labels
        ]
        room = _ANNOTATION_BYTES // 3
        signals.append(("BDF Annotations", "", "", -1, 1, NAN_COUNT, FULL_COUNT, "", room, rail))
        record_s = f"{self._record_us / 1e6:.6f}".rstrip("0").rstrip(".")
        fields = [
            BDF_MAGIC,
            _field("X X X X", 80),
            self._recording_field(self.samples),
            _field(f"{self.start:%d.%m.%y%H.%M.%S}", 16),
            _field(self._header_bytes, 8),
            _field("BDF+C", 44),
            _field(1, 8),
            _field(record_s, 8),
            _field(len(signals), 4),
        ]
        for column, width in enumerate(SIGNAL_FIELD_BYTES):
            fields += [_field(signal[column], width) for signal in signals]
        return b"".join(fields)


def _field(value: object, width: int) -> bytes:
    text = "".join(char if " " <= char <= "~" else "?" for char in str(value))
    return text[:width].ljust(width).encode()


def _write_at(file: FileIO, at: int, content: bytes) -> None:
    file.seek(at)
    rest = memoryview(content)
    while rest:
        rest = rest[file.write(rest) :]


def _create(folder: Path, stem: str, content: bytes) -> Path:
    """Give `content` a name that no file has. It appears whole or not at all."""
    folder.mkdir(parents=True, exist_ok=True)
    names = (stem if attempt == 1 else f"{stem}_{attempt}" for attempt in count(1))
    while True:
        name = next(names)
        path, partial = folder / f"{name}.bdf", folder / f".{name}.partial"
        try:
            # While the partial file exists, it keeps other writers off this name.
            partial.touch(exist_ok=False)
        except FileExistsError:
            continue
        try:
            if not path.exists():
                partial.write_bytes(content)
                host.replace(partial, path)
                return path
        finally:
            partial.unlink(missing_ok=True)
