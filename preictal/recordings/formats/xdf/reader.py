"""One stream of an XDF file as EEG, read on demand, and its marker streams as annotations."""

import struct
from array import array
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from preictal.arrays import Floats
from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.contents import Annotation, FileContents, split
from preictal.recordings.formats.records import (
    Channels,
    check_annotations,
    eeg_record,
    given_rate,
    numbered,
)
from preictal.recordings.formats.timestamps import StampedSamples, rate_from, stamp_unit_s
from preictal.recordings.formats.xdf.chunks import (
    Damaged,
    Stream,
    XdfIndex,
    index_of,
    numeric_batches,
    read_batch,
    text_samples,
)
from preictal.recordings.formats.xdf.clocks import StreamClock, foreign_shift_s
from preictal.signal.inputs import Input, check_channels, check_rate
from preictal.signal.inputs.judgement import Reason
from preictal.signal.types import Signal

_BLOCK_SAMPLES = 2**14


@dataclass(eq=False)
class _Samples:
    """Batch k starts at places[k] in the file, and holds samples edges[k] to edges[k+1]."""

    path: Path
    dtype: str | None
    channels: int
    rows: list[int]
    places: "array[int]" = field(default_factory=lambda: array("q"))
    edges: "array[int]" = field(default_factory=lambda: array("q", [0]))

    def __call__(self, start: int, stop: int) -> Signal:
        out = np.empty((len(self.rows), stop - start), np.float32)
        index, at = bisect_right(self.edges, start) - 1, start
        try:
            with self.path.open("rb") as file, np.errstate(over="ignore", invalid="ignore"):
                while at < stop:
                    first, last = self.edges[index], min(self.edges[index + 1], stop)
                    place = self.places[index]
                    _, values, _ = read_batch(file, place, last - first, self.dtype, self.channels)
                    out[:, at - start : last - start] = values[at - first :, self.rows].T
                    index, at = index + 1, last
        except (OSError, Damaged) as error:
            raise InputError(f"{self.path} has changed or gone since it was opened.") from error
        return out


def read_xdf(path: Path, data: DataSettings) -> FileContents:
    index, warnings = index_of(path), list[str]()
    stream = _choose(path, list(index.streams.values()), data, warnings)
    check_channels(path, stream.channels)
    channels = Channels.judged(path, _inputs(stream), data)
    _keep_aux(channels, warnings)
    read = _Samples(path.absolute(), stream.dtype, stream.channels, channels.rows)
    latest_s = array("d")
    with path.open("rb") as file, np.errstate(over="ignore", invalid="ignore"):
        blocks = _stamp_blocks(file, stream, index, read, latest_s)
        if (first := next(blocks, None)) is None:
            raise InputError(f"{path} is damaged: stream {stream} has no whole sample.")
        unit_s = stamp_unit_s(first, stream.rate_hz or data.rate_hz) or 1.0
        rate_hz = (
            stream.rate_hz or data.rate_hz or rate_from(first * unit_s) or given_rate(path, data)
        )
        check_rate(path, rate_hz)
        clock = StampedSamples(
            (block * unit_s for block in chain([first], blocks)), rate_hz, warnings
        )
        for _ in blocks:  # Unreadable stamps end the clock's reading early.
            pass
        shift_s = foreign_shift_s(stream, np.array(read.places), np.array(latest_s) * unit_s)
        markers = _markers(path, file, index, stream)
    if unit_s != 1:
        warnings.append(f"its time stamps are not in seconds. They are read as {unit_s:g} s each.")
    stamps = np.array([stamp for stamp, _ in markers])
    onsets = np.array(clock.times_at(stamps))
    if shift_s and markers:
        aligned = np.array(clock.times_at(stamps - shift_s))
        if (is_nearer := np.abs(aligned) < np.abs(onsets)).any():
            onsets = np.where(is_nearer, aligned, onsets)
            warnings.append("its markers are on another clock, and are aligned to within a second.")
    if index.is_damaged:
        warnings.append("the file is damaged or was not closed. What could be recovered is read.")
    whole = eeg_record(path, channels, rate_hz, read.edges[-1], read, data, warnings)
    notes = [
        Annotation(at_s, 0.0, text)
        for at_s, (_, text) in zip(onsets.tolist(), markers, strict=True)
    ]
    start = None
    with suppress(ValueError):
        start = datetime.fromisoformat(index.start)
    return FileContents(path, start, split(whole, clock.stretches), tuple(notes), tuple(warnings))


def _stamp_blocks(
    file: BinaryIO, stream: Stream, index: XdfIndex, read: _Samples, latest_s: "array[float]"
) -> Iterator[Floats]:
    """The corrected stamps. On the way, each batch is noted in `read` and `latest_s`."""
    clock, held, count = StreamClock(stream), [], 0
    try:
        for place, stamps, _ in numeric_batches(file, stream):
            held.append(clock.corrected(place, clock.filled(stamps)))
            read.places.append(place)
            read.edges.append(read.edges[-1] + len(stamps))
            latest_s.append(held[-1][-1])
            if (count := count + len(stamps)) >= _BLOCK_SAMPLES:
                yield np.concatenate(held)
                held, count = [], 0
    except Damaged:
        index.is_damaged = True
    if held:
        yield np.concatenate(held)


def _markers(path: Path, file: BinaryIO, index: XdfIndex, eeg: Stream) -> list[tuple[float, str]]:
    """The samples of text streams, and of numeric ones that call themselves markers."""
    markers: list[tuple[float, str]] = []
    for stream in index.streams.values():
        is_coded = stream.text("type").lower().startswith("marker") and not stream.rate_hz
        if stream is eeg or not 0 < stream.channels <= 1000 or (stream.dtype and not is_coded):
            continue
        check_annotations(path, len(markers) + stream.samples)
        clock = StreamClock(stream)
        try:
            for place, stamp, text in (_coded if stream.dtype else text_samples)(file, stream):
                (stamp,) = clock.corrected(place, clock.filled(np.array([stamp]))).tolist()
                markers.append((stamp if abs(stamp) < 1e15 else -1e15, text))
        except (Damaged, struct.error):
            index.is_damaged = True
    return markers


def _coded(file: BinaryIO, stream: Stream) -> Iterator[tuple[int, float, str]]:
    for place, stamps, values in numeric_batches(file, stream):
        for stamp, row in zip(stamps.tolist(), values.tolist(), strict=True):
            yield place, stamp, " ".join(f"{value:g}" for value in row)


def _choose(path: Path, streams: list[Stream], data: DataSettings, warnings: list[str]) -> Stream:
    usable = [stream for stream in streams if stream.dtype and stream.channels and stream.samples]
    if data.stream is None:
        fitting = [stream for stream in usable if stream.text("type").lower() in ("eeg", "exg")]
    else:
        fitting = [s for s in usable if data.stream in (str(s.id), s.text("name"))]
    if not usable:
        raise InputError(f"{path} holds no EEG: none of its XDF streams has numeric samples.")
    if not fitting:
        wanted = "of type EEG" if data.stream is None else repr(data.stream)
        raise InputError(
            f"{path} has no stream {wanted}. With numeric samples it has: {some(usable, 8)}. "
            "To read one, give --set data.stream=NUMBER."
        )
    if len(fitting) > 1:
        warnings.append(
            f"stream {fitting[0]} is read. For {some(fitting[1:])}, set data.stream to its number."
        )
    return fitting[0]


def _inputs(stream: Stream) -> list[Input]:
    described = stream.info.findall("desc/channels/channel")
    if len(described) != stream.channels:
        return list(map(Input, numbered(stream.channels)))
    fields = (
        [(one.findtext(key) or "").strip() for key in ("label", "unit", "type")]
        for one in described
    )
    return [
        Input(label or number, unit, kind)
        for (label, unit, kind), number in zip(fields, numbered(stream.channels), strict=True)
    ]


def _keep_aux(channels: Channels, warnings: list[str]) -> None:
    """A Muse has a socket for a fifth electrode, and its stream calls that input EEG."""
    for row, one in enumerate(channels.inputs):
        is_aux = one.label.upper().endswith(" AUX") and one.is_typed_eeg
        if is_aux and channels.reasons.get(row) is Reason.NAME:
            del channels.reasons[row]
            warnings.append(
                f"the stream calls {one.label} EEG. If no electrode was on it, name the others in "
                "data.channels."
            )
