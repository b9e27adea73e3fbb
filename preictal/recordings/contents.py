"""What one file holds, and the ways to read a part or a chain of its samples.

A reader is a partial of a plain function, so that other processes can be sent one.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from preictal.recordings.labels.account import Label
from preictal.recordings.recording import Read, Record, Seizure
from preictal.signal.types import Signal

Stretches = Sequence[tuple[int, float]]
"""The first sample and the start time of each stretch without a gap."""


@dataclass(frozen=True, slots=True)
class Annotation:
    onset_s: float
    duration_s: float
    text: str
    place: str = ""
    """Where a list has it, such as `line 7`."""


@dataclass(frozen=True)
class FileContents:
    """Its times count from its own first sample."""

    path: Path
    start: datetime | None
    records: tuple[Record, ...]
    annotations: tuple[Annotation, ...] = ()
    warnings: tuple[str, ...] = ()
    seizures: tuple[Seizure, ...] = ()
    from_recorder: bool = False
    simulated: bool = False
    account: tuple[Label, ...] = ()

    @property
    def duration_s(self) -> float:
        return self.records[-1].end_s


def read_array(data: Signal, start: int, stop: int) -> Signal:
    return data[:, start:stop].copy()


def read_joined(reads: Sequence[Read], edges: Sequence[int], start: int, stop: int) -> Signal:
    """Across parts that follow one another. Part k holds samples edges[k] to edges[k+1]."""
    index = min(bisect_right(edges, start), len(reads)) - 1
    parts: list[Signal] = []
    while not parts or (index < len(reads) and edges[index] < stop):
        first, last = edges[index : index + 2]
        parts.append(reads[index](max(start, first) - first, min(stop, last) - first))
        index += 1
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def split(record: Record, starts: Stretches) -> tuple[Record, ...]:
    """Cut a record at its gaps."""
    stops = [*(first for first, _ in starts[1:]), record.samples]
    return tuple(
        replace(record, start_s=at_s, samples=stop - first, read=partial(_from, record.read, first))
        for (first, at_s), stop in zip(starts, stops, strict=True)
    )


def _from(read: Read, first: int, start: int, stop: int) -> Signal:
    return read(first + start, first + stop)
