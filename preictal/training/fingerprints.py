"""Recognising the EEG that a model was trained on, also under another name or format."""

from datetime import datetime, timedelta

import numpy as np

from preictal.detectors.model.manifest import TrainedRecord, Training
from preictal.extraction.selection import Selection
from preictal.recordings.recording import Record
from preictal.signal.montage import derivation

_SECONDS = 12
_TOLERANCE = 0.005  # well above what storing in 16 bits changes, and far below chance


def trained_records(selection: Selection) -> tuple[TrainedRecord, ...]:
    start = selection.recording.start
    return tuple(
        TrainedRecord(
            record.name,
            (start + timedelta(seconds=record.start_s)).isoformat(),
            record.end_s - record.start_s,
            _fingerprint(record, selection),
        )
        for record in selection.records
    )


def seen_until_s(selection: Selection, training: Training) -> float | None:
    """The end of the last stretch that the training also held. None if there is none.

    A record counts if it begins with the same signal as a trained one. So does one from a
    recording of the same name that shares clock time with a trained one, unless they start
    together and differ.
    """
    same_name = selection.recording.name == training.recording
    ends_s = []
    for record, ours in zip(selection.records, trained_records(selection), strict=True):
        for theirs in training.records:
            if _alike(ours.fingerprint, theirs.fingerprint):
                ends_s.append(record.start_s + min(ours.duration_s, theirs.duration_s))
            elif same_name and (later_s := _seconds_between(ours.start, theirs.start)):
                end_s = min(ours.duration_s, later_s + theirs.duration_s)
                if end_s - max(later_s, 0) > 1:
                    ends_s.append(record.start_s + end_s)
    return max(ends_s, default=None)


def _fingerprint(record: Record, selection: Selection) -> tuple[float, ...]:
    second = round(record.rate_hz)
    count = min(_SECONDS, record.samples // second)
    raw = np.nan_to_num(record.read(0, count * second), posinf=0, neginf=0)
    signal = derivation(record.labels, selection.conditions.channels) @ raw
    amplitudes = signal.reshape(len(signal), count, second).std(axis=2).mean(axis=0)
    return tuple(float(f"{amplitude:.5g}") for amplitude in amplitudes)


def _alike(ours: tuple[float, ...], theirs: tuple[float, ...]) -> bool:
    pairs = list(zip(ours, theirs, strict=False))
    # Two flat starts say nothing about what follows.
    return sum(a > 0 for a, _ in pairs) >= 4 and all(abs(a - b) <= _TOLERANCE * a for a, b in pairs)


def _seconds_between(earlier: str, later: str) -> float | None:
    try:
        return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()
    except (TypeError, ValueError):  # only one of the clocks has a zone
        return None
