"""Where an XDF file keeps what, and the samples of a chunk.

pyxdf holds a whole file in memory, several times over. A night does not fit, hence this reader.
"""

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.limits import MAX_HEADER_BYTES
from preictal.recordings.text_files import number

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_FORMATS = {
    **{"float32": "<f4", "double64": "<f8", "int8": "i1"},
    **{"int16": "<i2", "int32": "<i4", "int64": "<i8"},
}
_MOST_STREAMS = 1000
_BATCH = 2048
"""Samples that are parsed at once, however many a chunk holds."""


class Damaged(ValueError):
    pass


@dataclass
class Stream:
    id: int
    info: ElementTree.Element
    chunks: "array[int]" = field(default_factory=lambda: array("q"))
    """Three numbers each: where its samples start and end in the file, and how many they are."""
    offsets: "array[float]" = field(default_factory=lambda: array("d"))
    """Three numbers each: a place in the file, a time on the stream's clock, and its offset."""

    def text(self, name: str) -> str:
        return (self.info.findtext(name) or "").strip()

    @property
    def channels(self) -> int:
        return int(max(0, np.nan_to_num(number(self.text("channel_count")))))

    @property
    def rate_hz(self) -> float:
        return max(0.0, float(np.nan_to_num(number(self.text("nominal_srate")))))

    @property
    def dtype(self) -> str | None:
        """None for text."""
        return _FORMATS.get(self.text("channel_format"))

    @property
    def samples(self) -> int:
        return sum(self.chunks[2::3])

    def __str__(self) -> str:
        return f"{self.id} ({self.text('name')}, type {self.text('type') or 'none'})"


@dataclass
class XdfIndex:
    streams: dict[int, Stream] = field(default_factory=dict)
    start: str = ""
    is_damaged: bool = False


def index_of(path: Path) -> XdfIndex:
    index, size = XdfIndex(), path.stat().st_size
    with path.open("rb") as file:
        file.seek(4)
        while (place := file.tell()) < size:
            try:
                length = _count(file)
                end = file.tell() + length
                if end > size or length < 2:
                    raise Damaged
                _note_chunk(path, index, file, end)
                file.seek(end)
            except (Damaged, struct.error, ElementTree.ParseError):
                index.is_damaged = True
                _skip_to_boundary(file, place + 1)
    return index


def numeric_batches(file: BinaryIO, stream: Stream) -> Iterator[tuple[int, Floats, NDArray]]:
    """The place, stamps and values of each batch. A stamp that the file leaves out is NaN."""
    for at in range(0, len(stream.chunks), 3):
        place, end, left = stream.chunks[at : at + 3]
        while left:
            count = min(left, _BATCH)
            stamps, values, size = read_batch(file, place, count, stream.dtype, stream.channels)
            if place + size > end:
                raise Damaged
            yield place, stamps, values
            place, left = place + size, left - count


def read_batch(
    file: BinaryIO, place: int, count: int, dtype: str | None, channels: int
) -> tuple[Floats, NDArray, int]:
    """The stamps, the (samples, channels) values, and the bytes that they take."""
    width = np.dtype(dtype).itemsize * channels
    file.seek(place)
    raw = file.read(count * (width + 9))
    content = np.frombuffer(raw, np.uint8)
    if len(raw) == count * (width + 9) and (content[:: width + 9] == 8).all():
        rows = np.frombuffer(raw, [("", "u1"), ("stamp", "<f8"), ("values", dtype, (channels,))])
        return rows["stamp"].copy(), rows["values"], len(raw)
    ends, at = [], 0
    for _ in range(count):
        if at >= len(raw) or raw[at] not in (0, 8):
            raise Damaged
        at += 1 + raw[at] + width
        ends.append(at)
    if at > len(raw):
        raise Damaged
    firsts = np.array(ends) - width
    stamped = np.diff(ends, prepend=0) > width + 1
    stamps = np.full(count, np.nan)
    stamps[stamped] = content[firsts[stamped, None] + np.arange(-8, 0)].view("<f8").ravel()
    values = np.lib.stride_tricks.sliding_window_view(content, width)[firsts]
    return stamps, np.ascontiguousarray(values).view(np.dtype(dtype)), at


def text_samples(file: BinaryIO, stream: Stream) -> Iterator[tuple[int, float, str]]:
    """The place, stamp and text of each sample."""
    for at in range(0, len(stream.chunks), 3):
        place, end, count = stream.chunks[at : at + 3]
        file.seek(place)
        for _ in range(count):
            stamp = struct.unpack("<d", file.read(8))[0] if file.read(1) == b"\x08" else np.nan
            texts = []
            for _ in range(stream.channels):
                if (length := _count(file)) > end - file.tell():
                    raise Damaged
                texts.append(file.read(min(length, 1000)).decode(errors="replace"))
                file.seek(max(length - 1000, 0), 1)
            yield place, stamp, " ".join(texts)


def _note_chunk(path: Path, index: XdfIndex, file: BinaryIO, end: int) -> None:
    (tag,) = struct.unpack("<H", file.read(2))
    if tag == _FILE_HEADER:
        index.start = (_xml(path, file, end).findtext("datetime") or "").strip()
    elif tag in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET):
        (stream_id,) = struct.unpack("<I", file.read(4))
        if tag == _STREAM_HEADER:
            index.streams[stream_id] = Stream(stream_id, _xml(path, file, end))
            if len(index.streams) > _MOST_STREAMS:
                raise InputError(f"{path} is over the limit of {_MOST_STREAMS} streams.")
        elif stream_id not in index.streams:
            raise Damaged
        elif tag == _SAMPLES:
            if (count := _count(file)) > end - file.tell():
                raise Damaged
            index.streams[stream_id].chunks.extend((file.tell(), end, count))
        else:
            time_s, offset_s = struct.unpack("<dd", file.read(16))
            if abs(time_s) < 1e15 and abs(offset_s) < 1e15:
                index.streams[stream_id].offsets.extend((end, time_s, offset_s))


def _xml(path: Path, file: BinaryIO, end: int) -> ElementTree.Element:
    if not 0 <= end - file.tell() <= MAX_HEADER_BYTES:
        raise InputError(f"{path} has a header over the limit of {MAX_HEADER_BYTES >> 20} MB.")
    text = file.read(end - file.tell()).decode(errors="replace")
    if "<!DOCTYPE" in text:  # Its entities could expand without bound.
        raise Damaged
    return ElementTree.fromstring(text)


def _count(file: BinaryIO) -> int:
    size = file.read(1)
    if size not in (b"\x01", b"\x04", b"\x08"):
        raise Damaged
    return int.from_bytes(file.read(size[0]), "little")


def _skip_to_boundary(file: BinaryIO, place: int) -> None:
    """Recorders write a known mark every few seconds, after which chunks start again."""
    file.seek(place)
    while len(block := file.read(2**16)) >= len(_BOUNDARY_MARK):
        if (found := block.find(_BOUNDARY_MARK)) >= 0:
            file.seek(found + len(_BOUNDARY_MARK) - len(block), 1)
            return
        file.seek(1 - len(_BOUNDARY_MARK), 1)
    file.seek(0, 2)
