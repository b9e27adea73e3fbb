"""EDF, EDF+, BDF and BDF+, read on demand.

MNE closes the gaps of EDF+D, resamples mixed rates and takes a blank unit for volts. edfio maps
the file, whose pages then stay resident for a whole replay. Hence this reader.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.contents import Annotation, FileContents, Stretches, split
from preictal.recordings.formats.edf.header import (
    NAN_COUNT,
    RECORDER,
    RECORDER_VERSION,
    EdfHeader,
    EmptyFile,
    SignalHeader,
    damaged,
    decode,
    read_header,
)
from preictal.recordings.formats.edf.openbci_gui import gui_start, holds_microvolts, is_gui_file
from preictal.recordings.formats.records import Channels, check_annotations, eeg_record
from preictal.recordings.recording import Record
from preictal.recordings.text_files import number
from preictal.signal.inputs import Input, check_rate
from preictal.signal.inputs.judgement import Reason
from preictal.signal.types import Signal
from preictal.times import zone_named

_LEAST_PAUSE_S = 2.0
_READ_BYTES = 2**21
_TAL = re.compile(rb"([+-]\d{1,9}(?:\.\d*)?)(?:\x15(\d{1,9}(?:\.\d*)?))?\x14([^\0]*)")


@dataclass(frozen=True, eq=False)
class _Samples:
    """Reads channels that share a rate. The file is open only during a call."""

    path: Path
    header: EdfHeader
    per_record: int
    firsts: list[int]
    """Where each channel starts in a data record, in samples."""
    gains: Floats
    offsets: Floats
    has_nan: bool

    def __call__(self, start: int, stop: int) -> Signal:
        out = np.empty((len(self.firsts), stop - start), np.float32)
        step = max(1, _READ_BYTES // self.header.record_bytes)
        last = -(-stop // self.per_record)
        for record in range(start // self.per_record, last, step):
            at = record * self.per_record
            counts = self._counts(record, min(step, last - record))
            counts = counts[:, max(start - at, 0) : stop - at]
            values = counts * self.gains[:, None]
            values += self.offsets[:, None]
            if self.has_nan:
                values[counts == NAN_COUNT] = np.nan
            to = max(at - start, 0)
            out[:, to : to + values.shape[1]] = values
        return out

    def _counts(self, record: int, count: int) -> NDArray[np.integer]:
        width, record_bytes = self.header.sample_bytes, self.header.record_bytes
        size = count * record_bytes
        # A 24-bit value is read as the top of a 32-bit one, which starts a byte earlier.
        early = width - 2
        try:
            with self.path.open("rb") as file:
                file.seek(self.header.size + record * record_bytes - early)
                raw = file.read(size + early)
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}.") from error
        if len(raw) < size + early:
            raise InputError(f"{self.path} has become shorter since it was opened.")
        # Row k is the channel that would start at sample k of each record.
        shape = (record_bytes // width - self.per_record + 1, count, self.per_record)
        rows: NDArray[np.integer] = np.ndarray(
            shape, "<i4" if early else "<i2", raw, strides=(width, record_bytes, width)
        )
        counts = rows[self.firsts].reshape(len(self.firsts), -1)
        return counts >> 8 if early else counts


def read_edf(path: Path, data: DataSettings, copies: bool = True) -> FileContents:
    """Without `copies`, a recorder's file is not searched for what its folder's list has too."""
    header = read_header(path)
    notes = _recorder_notes(path, header)
    warnings: list[str] = []
    channels, per_record = _pick_channels(path, header, data, notes is not None, warnings)
    indices = [k for k, signal in enumerate(header.signals) if _holds_samples(signal)]
    picked = [indices[row] for row in channels.rows]
    signals = [header.signals[index] for index in picked]
    rate_hz = round(per_record / header.record_s, 9)
    records = _count_records(path, header, warnings)
    gains, offsets = np.array([signal.calibration() for signal in signals]).T
    firsts = [header.edges[index] for index in picked]
    read = _Samples(path.absolute(), header, per_record, firsts, gains, offsets, notes is not None)
    if notes is not None:
        whole = _recorded(path, header, notes, read, rate_hz, records * per_record, data, warnings)
    else:
        if is_gui_file(header):
            header = replace(header, start=gui_start(path, header, warnings))
            counts = replace(read, gains=np.ones_like(gains), offsets=np.zeros_like(gains))
            if holds_microvolts(counts(0, min(records, 30) * per_record), data, warnings):
                read = counts
        whole = eeg_record(path, channels, rate_hz, records * per_record, read, data, warnings)

    searched = records if copies or notes is None or header.discontinuous else 1
    times, annotations = _read_annotations(path, header, searched)
    first_s = 0.0 if is_gui_file(header) else np.nan_to_num(times[0]).item()
    starts = _stretches(path, header, times) if header.discontinuous else _pauses(header, times)
    start = header.start and header.start + timedelta(seconds=first_s)
    if start and notes and re.fullmatch(r"[+-][01]\d[0-5]\d", notes.get("utc", "")):
        start = start.replace(tzinfo=zone_named(notes["utc"]))
    return FileContents(
        path,
        start,
        split(whole, [(record * per_record, start_s) for record, start_s in starts]),
        tuple(replace(one, onset_s=round(one.onset_s - first_s, 7)) for one in annotations),
        tuple(warnings),
        from_recorder=notes is not None,
        simulated="sim" in (notes or {}),
    )


def _recorded(
    path: Path,
    header: EdfHeader,
    notes: dict[str, str],
    read: _Samples,
    rate_hz: float,
    samples: int,
    data: DataSettings,
    warnings: list[str],
) -> Record:
    """One of the recorder's files, whose channels were judged when they were live."""
    signals = [signal for signal in header.signals if _holds_samples(signal)]
    rate_hz = _positive(signals[0].reserved.removeprefix("rate=")) or rate_hz
    check_rate(path, rate_hz)
    if stated := _positive(notes.get("n", "")):
        samples = max(1, min(samples, int(stated)))
    rail_uv = _positive(header.signals[-1].reserved.removeprefix("rail="))
    inputs = [Input(unquote(one.transducer) or one.label, "uV") for one in signals]
    if len(inputs) != len(read.firsts):
        raise damaged(path, "its channels differ in rate or range, as the recorder's never do")
    if data.labels or data.channels:
        channels = Channels(inputs, {})
        return eeg_record(path, channels, rate_hz, samples, read, data, warnings, rail_uv)
    labels = tuple(one.label for one in inputs)
    return Record(path.name, 0.0, labels, rate_hz, samples, read, (path,), rail_uv)


def _holds_samples(signal: SignalHeader) -> bool:
    return number(signal.samples) > 0 and not signal.is_annotation


def _positive(text: str) -> float | None:
    return value if (value := number(text)) > 0 else None


def _recorder_notes(path: Path, header: EdfHeader) -> dict[str, str] | None:
    """The `key=value` notes in the header of one of the recorder's files."""
    found = re.search(rf" {RECORDER}/(\d+)(.*)", header.recording)
    if not found:
        return None
    if int(found[1]) > RECORDER_VERSION:
        raise InputError(
            f"{path} is a recording of format {found[1]}, and this release reads format "
            f"{RECORDER_VERSION}. Upgrade preictal."
        )
    return {key: value for key, _, value in (note.partition("=") for note in found[2].split())}


def _pick_channels(
    path: Path, header: EdfHeader, data: DataSettings, all_eeg: bool, warnings: list[str]
) -> tuple[Channels, int]:
    """The signals that hold samples, and the samples per data record of those to read."""
    signals = list(filter(_holds_samples, header.signals))
    if not signals:
        raise EmptyFile(f"{path} holds no signals, at most annotations. Give the EEG's own file.")
    if not header.record_s > 0:
        raise damaged(path, "it does not say how long a data record lasts")
    inputs = [Input(signal.label, signal.unit) for signal in signals]
    channels = Channels(inputs, {}) if all_eeg else Channels.judged(path, inputs, data)
    if broken := [k for k in channels.rows if signals[k].calibration() is None]:
        names = some(signals[k].label for k in broken)
        if broken == channels.rows:
            raise damaged(path, f"{names} have no usable physical or digital range")
        warnings.append(f"left out for want of a usable physical or digital range: {names}.")
        channels.reasons |= dict.fromkeys(broken, Reason.RANGE)
    size = {k: int(number(signals[k].samples)) for k in channels.rows}
    shared = Counter(size.values())
    asked = (data.rate_hz or 0) * header.record_s
    per_record = max(shared, key=lambda n: (abs(n - asked) < 0.01, shared[n], n))
    if others := [k for k in size if size[k] != per_record]:
        names = some(f"{signals[k].label} ({size[k] / header.record_s:g} Hz)" for k in others)
        warnings.append(
            f"left out, as they are not at {per_record / header.record_s:g} Hz: {names}. "
            "To read the channels of another rate, set data.rate_hz."
        )
        channels.reasons |= dict.fromkeys(others, Reason.RATE)
    return channels, per_record


def _count_records(path: Path, header: EdfHeader, warnings: list[str]) -> int:
    """The file's size decides: a recorder that was cut off leaves -1 or a stale count."""
    records = (path.stat().st_size - header.size) // header.record_bytes
    if records < 1:
        raise EmptyFile(f"{path} has a header but no samples. Copy or export it again.")
    if header.stated_records not in (records, -1):
        warnings.append(
            f"the header counts {header.stated_records:g} data records and the file holds "
            f"{records}, which are read."
        )
    return records


def _read_annotations(
    path: Path, header: EdfHeader, records: int
) -> tuple[Floats, list[Annotation]]:
    """The start time of each data record, or NaN, and the annotations."""
    areas = [
        (header.edges[k] * header.sample_bytes, header.edges[k + 1] * header.sample_bytes)
        for k, signal in enumerate(header.signals)
        if signal.is_annotation
    ]
    times = np.full(records if areas else 1, np.nan)
    annotations: list[Annotation] = []
    with path.open("rb", buffering=0) as file:
        for first, last in areas:
            for record in range(records):
                file.seek(header.size + record * header.record_bytes + first)
                for onset, duration, texts in _TAL.findall(file.read(last - first)):
                    if texts.startswith(b"\x14") and math.isnan(times[record]):
                        times[record] = float(onset)
                    annotations += [
                        Annotation(float(onset), float(duration or 0), decode(text))
                        for text in texts.split(b"\x14")
                        if text
                    ]
                check_annotations(path, len(annotations))
    return times, annotations


def _stretches(path: Path, header: EdfHeader, times: Floats) -> Stretches:
    """The first data record and the start time of each stretch of an EDF+D file."""
    starts = [(0, 0.0)]
    # Exporters round these times, commonly to a millisecond.
    slack_s = min(0.002, header.record_s / 2)
    for record, start_s in enumerate((times - times[0]).tolist()):
        if math.isnan(start_s):
            raise damaged(path, f"it may have gaps, but data record {record + 1} has no time")
        late_s = start_s - starts[-1][1] - (record - starts[-1][0]) * header.record_s
        if late_s < -slack_s:
            raise damaged(path, f"data record {record + 1} starts before the one before it ends")
        if late_s > slack_s:
            starts.append((record, start_s))
    return starts


def _pauses(header: EdfHeader, times: Floats) -> Stretches:
    """The same for a file that calls itself continuous, and whose times may be whole seconds.

    The OpenBCI GUI writes such files, with the time at which each data record was full.
    """
    lag = times - np.arange(len(times)) * header.record_s
    jumps = np.flatnonzero(np.diff(lag) >= _LEAST_PAUSE_S) + 1
    starts = [(0, 0.0)]
    if np.isfinite(lag).all() and len(jumps) <= max(1, len(lag) // 2):
        for record, until in pairwise([*jumps.tolist(), len(lag)]):
            first, start_s = starts[-1]
            before, after = lag[max(first, record - 5) : record], lag[record:until][:5]
            if (pause_s := float(after.min() - before.min())) >= _LEAST_PAUSE_S:
                starts.append((record, start_s + (record - first) * header.record_s + pause_s))
    return starts
