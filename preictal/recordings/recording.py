"""A recording as a timeline of records that are read on demand."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from preictal.recordings.labels.account import Label
from preictal.signal.types import Chunk, Signal
from preictal.times import moment_after

Read = Callable[[int, int], Signal]
"""Gives samples [start, stop) of every channel."""


@dataclass(frozen=True, order=True)
class Seizure:
    onset_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Record:
    """A stretch of EEG with no gap and one set of channels: one segment."""

    name: str
    start_s: float
    """Since the recording's start, gaps included."""
    labels: tuple[str, ...]
    """The EEG channels as the file names them. A label may repeat."""
    rate_hz: float
    samples: int
    read: Read = field(repr=False, compare=False)
    files: tuple[Path, ...] = ()
    """The files whose bytes decide the samples."""
    rail_uv: float | None = None
    left_out: tuple[tuple[str, str], ...] = field(default=(), repr=False, compare=False)
    """The file's other channels, each with the reason why it is not read."""

    @property
    def duration_s(self) -> float:
        return self.samples / self.rate_hz

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    def chunks(self, size: int, start: int = 0, stop: int | None = None) -> Iterator[Chunk]:
        stop = self.samples if stop is None else min(stop, self.samples)
        for offset in range(start, stop, size):
            data = self.read(offset, min(offset + size, stop))
            yield Chunk(data, self.labels, self.rate_hz, self.start_s, offset, self.rail_uv)


@dataclass(frozen=True)
class Recording:
    name: str
    start: datetime
    """The recording's own clock at elapsed time 0. Naive where the file names no zone."""
    records: tuple[Record, ...]
    """In time order, never overlapping, never empty."""
    seizures: tuple[Seizure, ...] = ()
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    account: tuple[Label, ...] = ()
    """What became of everything that might have named a seizure."""
    diary: Path | None = None
    """The diary that labelled it, which may reach far beyond the EEG."""

    def time(self, elapsed_s: float) -> datetime:
        """What the recording's clock showed then."""
        return moment_after(self.start, elapsed_s)

    def montages(self) -> list[tuple[tuple[str, ...], float, float]]:
        """Each set of labels with its rate and the seconds that it lasts, the longest first."""
        seconds: dict[tuple[tuple[str, ...], float], float] = defaultdict(float)
        for record in self.records:
            seconds[record.labels, record.rate_hz] += record.duration_s
        return sorted(((*key, total) for key, total in seconds.items()), key=lambda one: -one[2])
