"""A piece of a record: the unit of extraction, of caching and of work for another process."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.features.base import Extractor, FeatureSet, WindowLayout
from preictal.features.registry import restore
from preictal.recordings.recording import Record
from preictal.recordings.windows import first_sample, record_windows, window_count
from preictal.signal.conditions import Conditions
from preictal.signal.resample import rate_ratio, samples_needed
from preictal.signal.types import Signal

# 32 MB of raw signal: 20 minutes of CHB-MIT, against about a minute of lead-in read twice.
_PIECE_SAMPLES = 8_000_000
_MAX_WINDOWS = 1024


class WorkError(InputError):
    """The processes, the cluster or the cache failed, so the next patient would fare no better."""


@dataclass(frozen=True, eq=False)
class Piece:
    record: Record
    first: int
    stop: int


@dataclass(frozen=True, eq=False)
class Job:
    """A piece with its samples, so that a worker needs no access to the files."""

    samples: Signal
    offset: int
    labels: tuple[str, ...]
    rate_hz: float
    rail_uv: float | None
    first: int
    stop: int
    conditions: Conditions
    feature_sets: list[dict[str, Any]]
    lead_in: int

    def read(self, start: int, stop: int) -> Signal:
        return self.samples[:, start - self.offset : stop - self.offset]


def split(record: Record, conditions: Conditions) -> Iterator[Piece]:
    """Pieces of equal size, which depends on the record alone and not on who computes them."""
    count = window_count(record, conditions)
    per_window = len(record.labels) * record.rate_hz * conditions.hop_s
    size = min(max(1, int(_PIECE_SAMPLES / per_window)), _MAX_WINDOWS)
    pieces = -(-count // size)
    for index in range(pieces):
        yield Piece(record, count * index // pieces, count * (index + 1) // pieces)


def make_extractor(feature_set: FeatureSet, conditions: Conditions) -> Extractor:
    layout = WindowLayout(conditions.channels, conditions.rate_hz, conditions.window_samples)
    return feature_set.extractor(layout)


def make_job(
    piece: Piece, conditions: Conditions, feature_sets: Sequence[dict[str, Any]], lead_in: int
) -> Job:
    record = piece.record
    start = first_sample(record, conditions, lead_in, piece.first)
    ratio = rate_ratio(record.rate_hz, conditions.rate_hz)
    stop = min(samples_needed(conditions.window_end(piece.stop - 1), ratio), record.samples)
    return Job(
        record.read(start, stop),
        start,
        record.labels,
        record.rate_hz,
        record.rail_uv,
        piece.first,
        piece.stop,
        conditions,
        list(feature_sets),
        lead_in,
    )


def extract(job: Job) -> list[NDArray]:
    """The quality (windows, channels), then each set's (windows, rows, features), in one pass."""
    extractors = [make_extractor(restore(each), job.conditions) for each in job.feature_sets]
    end = job.offset + job.samples.shape[1]
    record = Record("", 0.0, job.labels, job.rate_hz, end, job.read, rail_uv=job.rail_uv)
    windows = record_windows(record, job.conditions, job.lead_in, job.first, job.stop)
    columns: list[list[NDArray]] = [[] for _ in range(len(extractors) + 1)]
    for window in windows:
        columns[0].append(window.quality)
        for column, extractor in zip(columns[1:], extractors, strict=True):
            column.append(np.array(extractor(window), np.float32))  # it may reuse its buffer
    return [np.stack(column) for column in columns]
