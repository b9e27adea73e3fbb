"""A recording as an MNE `Raw` that reads on demand: a patient's days would not fit in memory."""

import warnings
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from datetime import UTC
from typing import Any, NamedTuple

import mne
import numpy as np

from preictal.recordings.assembly import UNDATED
from preictal.recordings.formats.through_mne import GAP, SIMULATED
from preictal.recordings.recording import Record, Recording
from preictal.signal.channels import canonical


class _Part(NamedTuple):
    """A record in its place. Its `rows` give the Raw's `channels`."""

    first: int
    record: Record
    channels: list[int]
    rows: list[int]


class RecordingRaw(mne.io.BaseRaw):
    """Has the channels and the rate that last longest. What a record lacks of them is zero."""

    def __init__(self, recording: Recording) -> None:
        labels, rate_hz, _ = recording.montages()[0]
        names = _numbered(labels)
        notes: list[tuple[float, float, str, Sequence[str]]] = []
        parts, end = [], 0
        for record in recording.records:
            if record.rate_hz != rate_hz:
                warnings.warn(
                    f"{record.name} has another rate than {rate_hz:g} Hz, and is left out.",
                    RuntimeWarning,
                    stacklevel=3,
                )
                continue
            part = _place(record, max(round(record.start_s * rate_hz), end), labels)
            if part.first > end:
                notes.append((end / rate_hz, (part.first - end) / rate_hz, GAP, ()))
            if absent := [name for k, name in enumerate(names) if k not in part.channels]:
                notes.append((part.first / rate_hz, record.duration_s, "BAD_absent", absent))
            parts.append(part)
            end = part.first + record.samples
        notes += [
            (one.onset_s, min(one.duration_s, end / rate_hz - one.onset_s), "seizure", ())
            for one in recording.seizures
            if 0 <= one.onset_s < end / rate_hz
        ]
        info = mne.create_info(names, rate_hz, "eeg")
        info["description"] = SIMULATED if recording.simulated else None
        if (start := recording.start) is not UNDATED:
            info.set_meas_date(start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC))
            if start.tzinfo:
                with info._unlock():
                    info["utc_offset"] = start.isoformat(timespec="seconds")[19:25]
        extras = [{"parts": _Parts(parts), "n_channels": len(names)}]
        super().__init__(info, last_samps=[end - 1], raw_extras=extras, verbose="error")
        if notes:
            onsets, durations, texts, channels = zip(*notes, strict=True)
            annotations = mne.Annotations(onsets, durations, texts, ch_names=channels)
            self.set_annotations(annotations, emit_warning=False)

    def _read_segment_file(
        self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        extras = self._raw_extras[fi]
        volts = np.zeros((extras["n_channels"], stop - start))
        for first, record, channels, rows in extras["parts"].between(start, stop):
            a, b = max(start, first), min(stop, first + record.samples)
            if a < b:
                volts[channels, a - start : b - start] = record.read(a - first, b - first)[rows]
        volts /= 1e6
        data[:] = volts[idx] * cals if mult is None else mult @ volts[idx]


class _Parts:
    """Never changed, so the copies that MNE makes of a Raw share it."""

    def __init__(self, parts: list[_Part]) -> None:
        self._parts, self._firsts = parts, [part.first for part in parts]

    def between(self, start: int, stop: int) -> list[_Part]:
        firsts = self._firsts
        return self._parts[max(bisect_right(firsts, start) - 1, 0) : bisect_right(firsts, stop)]

    def __deepcopy__(self, memo: object) -> "_Parts":
        return self


def _place(record: Record, first: int, labels: Sequence[str]) -> _Part:
    if record.labels == labels:
        return _Part(first, record, [*range(len(labels))], [*range(len(labels))])
    own = [canonical(label) for label in record.labels]
    channels = [k for k, label in enumerate(labels) if canonical(label) in own]
    return _Part(first, record, channels, [own.index(canonical(labels[k])) for k in channels])


def _numbered(labels: Sequence[str]) -> list[str]:
    """A label that repeats is numbered from 0, as MNE's own readers do."""
    counts = Counter(labels)
    return [
        f"{label}-{labels[:k].count(label)}" if counts[label] > 1 else label
        for k, label in enumerate(labels)
    ]
