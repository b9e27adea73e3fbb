"""What one file holds, and how several files become one timeline."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from preictal.recordings.recording import Record, Recording, Seizure
from preictal.signal.types import Signal

UNDATED = datetime(2000, 1, 1)
"""The start given to a recording that states none."""
UNKNOWN_GAP_S = 1.0
"""Put between files whose times are unknown, so that no window spans two of them."""
_CLOCK_SLACK_S = 5.0


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    duration_s: float
    text: str


@dataclass(frozen=True)
class Piece:
    """One file. Its times count from its own first sample."""

    path: Path
    start: datetime | None
    records: tuple[Record, ...]
    annotations: tuple[Annotation, ...] = ()
    warnings: tuple[str, ...] = ()
    seizures: tuple[Seizure, ...] = ()
    from_recorder: bool = False
    simulated: bool = False

    @property
    def duration_s(self) -> float:
        return self.records[-1].end_s


@dataclass(frozen=True)
class Shifted:
    """Reads from sample `first` on. Readers are classes so that other processes can be sent one."""

    read: Callable[[int, int], Signal]
    first: int

    def __call__(self, start: int, stop: int) -> Signal:
        return self.read(self.first + start, self.first + stop)


@dataclass(frozen=True)
class Scaled:
    read: Callable[[int, int], Signal]
    factor: float

    def __call__(self, start: int, stop: int) -> Signal:
        with np.errstate(over="ignore"):
            return self.read(start, stop) * np.float32(self.factor)


@dataclass(frozen=True, eq=False)
class InMemory:
    data: Signal

    def __call__(self, start: int, stop: int) -> Signal:
        return self.data[:, start:stop].copy()


@dataclass(frozen=True)
class Joined:
    """Reads across parts that follow one another. Part k holds samples edges[k] to edges[k+1]."""

    reads: tuple[Callable[[int, int], Signal], ...]
    edges: tuple[int, ...]

    def __call__(self, start: int, stop: int) -> Signal:
        index = min(bisect_right(self.edges, start), len(self.reads)) - 1
        parts: list[Signal] = []
        while not parts or (index < len(self.reads) and self.edges[index] < stop):
            first, last = self.edges[index : index + 2]
            parts.append(self.reads[index](max(start, first) - first, min(stop, last) - first))
            index += 1
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def split(record: Record, starts: Sequence[tuple[int, float]]) -> tuple[Record, ...]:
    """Cut a record at its gaps. `starts` holds each stretch's first sample and start time."""
    stops = [*(first for first, _ in starts[1:]), record.samples]
    return tuple(
        replace(record, start_s=start_s, samples=stop - first, read=Shifted(record.read, first))
        for (first, start_s), stop in zip(starts, stops, strict=True)
    )


def natural_order(path: Path) -> list[int | str]:
    """A sort key under which run-2 comes before run-10."""
    parts = re.split(r"([0-9]+)", str(path))
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(parts)]


def some(names: Iterable[object], most: int = 4) -> str:
    """A short list for a message."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def assemble(name: str, pieces: Sequence[Piece], *, distinct: bool = False) -> Recording:
    """Put files on one timeline by their start times.

    Where two cover the same time, the later one loses the overlap. With `distinct` the files
    are known to hold different EEG, so an overlap shows that their times are made up.
    """
    warnings = _grouped_warnings(pieces)
    start, placed, unplaced = _by_clock(pieces, distinct)
    if unplaced and len(pieces) > 1:
        warnings.append(
            f"no usable start time in {some(piece.path.name for piece in unplaced)}: put one "
            f"after another by name, {UNKNOWN_GAP_S:g} s apart. The true gaps are unknown."
        )
    for piece in unplaced:
        end_s = max((at + other.duration_s for at, other in placed), default=-UNKNOWN_GAP_S)
        placed.append((end_s + UNKNOWN_GAP_S, piece))

    runs: list[list[Record]] = []
    seizures: list[Seizure] = []
    for at_s, piece in placed:
        covered_s = runs[-1][-1].end_s if runs else 0.0
        seizures += [replace(one, onset_s=at_s + one.onset_s) for one in piece.seizures]
        lost_s = 0.0
        for record in piece.records:
            record = replace(record, start_s=at_s + record.start_s)
            overlap = min(round((covered_s - record.start_s) * record.rate_hz), record.samples)
            if overlap > 0:
                lost_s += overlap / record.rate_hz
                if overlap == record.samples:
                    continue
                (record,) = split(record, [(overlap, covered_s)])
            if runs and _continues(runs[-1][-1], record):
                runs[-1].append(record)
            else:
                runs.append([record])
        if lost_s:
            warnings.append(
                f"{piece.path.name}: {lost_s:.6g} s are left out, "
                "because an earlier file covers the same time."
            )
    records: list[Record] = []
    for record in map(_join, runs):
        # Start times are rounded, so neighbours may overlap by a part of a sample.
        earliest_s = records[-1].end_s if records else 0.0
        records.append(replace(record, start_s=max(record.start_s, earliest_s)))
    simulated = any(piece.simulated for piece in pieces)
    labelled = tuple(sorted(set(seizures)))
    return Recording(name, start, tuple(records), labelled, tuple(warnings), simulated)


def _by_clock(
    pieces: Sequence[Piece], distinct: bool
) -> tuple[datetime, list[tuple[float, Piece]], list[Piece]]:
    """The start, the pieces that have a time with their offsets, and those that have none."""
    dated = [(piece.start, piece) for piece in pieces if piece.start]
    if not dated:
        return UNDATED, [], list(pieces)
    zone = next((start.tzinfo for start, _ in dated if start.tzinfo), None)
    dated = [(start.replace(tzinfo=start.tzinfo or zone), piece) for start, piece in dated]
    dated.sort(key=lambda pair: pair[0])
    first = dated[0][0]
    placed = [((start - first) / timedelta(seconds=1), piece) for start, piece in dated]
    if distinct:
        made_up = any(
            at + piece.duration_s > later + _CLOCK_SLACK_S
            for (at, piece), (later, _) in pairwise(placed)
        )
    else:
        # Anonymisers give every file the same start. So does copying a file.
        made_up = placed[-1][0] == 0 and len({_opening(piece) for _, piece in placed}) > 1
    if made_up:
        return first, [], list(pieces)
    return first, placed, [piece for piece in pieces if not piece.start]


def _opening(piece: Piece) -> bytes:
    record = piece.records[0]
    return record.read(0, min(record.samples, 256)).tobytes()


def _continues(earlier: Record, later: Record) -> bool:
    return (
        earlier.files != later.files
        and (earlier.labels, earlier.rate_hz) == (later.labels, later.rate_hz)
        and earlier.rail_uv == later.rail_uv
        and abs(later.start_s - earlier.end_s) * later.rate_hz <= 0.5
    )


def _join(run: Sequence[Record]) -> Record:
    if len(run) == 1:
        return run[0]
    edges = (0, *accumulate(record.samples for record in run))
    return replace(
        run[0],
        name=f"{run[0].name} to {run[-1].name}",
        samples=edges[-1],
        read=Joined(tuple(record.read for record in run), edges),
        files=tuple(file for record in run for file in record.files),
    )


def _grouped_warnings(pieces: Sequence[Piece]) -> list[str]:
    """Each warning once, with the files that gave it."""
    files: dict[str, list[str]] = {}
    for piece in pieces:
        for warning in piece.warnings:
            files.setdefault(warning, []).append(piece.path.name)
    return [f"{some(names, 2)}: {warning}" for warning, names in files.items()]
