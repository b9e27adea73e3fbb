"""A batch of windows: the unit of extraction, of caching and of work for another process."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.features.base import Extractor, FeatureSet, WindowLayout
from preictal.features.registry import restore
from preictal.recordings.recording import Record
from preictal.recordings.windows import first_sample, record_windows, window_count
from preictal.signal.conditions import Conditions
from preictal.signal.filtering.resample import rate_ratio, samples_needed

# 32 MB of raw signal: 20 minutes of CHB-MIT, against about a minute of lead-in read twice.
_BATCH_SAMPLES = 8_000_000
_MAX_WINDOWS = 1024


class WorkError(InputError):
    """The processes, the cluster or the cache failed, so the next patient would fare no better."""


@dataclass(frozen=True, eq=False)
class Batch:
    """The windows number `first` up to `stop` of a record."""

    record: Record
    first: int
    stop: int


@dataclass(frozen=True, eq=False)
class Job:
    batch: Batch
    conditions: Conditions
    feature_sets: list[dict[str, Any]]
    lead_in: int


def split(record: Record, conditions: Conditions) -> Iterator[Batch]:
    """Batches of equal size, which depends on the record alone and not on who computes them."""
    count = window_count(record, conditions)
    per_window = len(record.labels) * record.rate_hz * conditions.hop_s
    size = min(max(1, int(_BATCH_SAMPLES / per_window)), _MAX_WINDOWS)
    batches = -(-count // size)
    for index in range(batches):
        yield Batch(record, count * index // batches, count * (index + 1) // batches)


def make_extractor(feature_set: FeatureSet, conditions: Conditions) -> Extractor:
    layout = WindowLayout(conditions.channels, conditions.rate_hz, conditions.window_samples)
    return feature_set.extractor(layout)


def make_job(
    batch: Batch,
    conditions: Conditions,
    feature_sets: list[dict[str, Any]],
    lead_in: int,
    shared_files: bool = False,
) -> Job:
    """It carries its samples, unless the worker shares our files and can read them itself."""
    record = batch.record
    if shared_files and can_travel(record):
        return Job(batch, conditions, feature_sets, lead_in)
    start = first_sample(record, conditions, lead_in, batch.first)
    ratio = rate_ratio(record.rate_hz, conditions.rate_hz)
    stop = min(samples_needed(conditions.window_end(batch.stop - 1), ratio), record.samples)
    samples = record.read(start, stop)
    loaded = replace(record, samples=stop, read=lambda a, b: samples[:, a - start : b - start])
    return Job(replace(batch, record=loaded), conditions, feature_sets, lead_in)


def can_travel(record: Record) -> bool:
    """Whether it only says where in its files the samples are. Some readers hold them all."""
    try:
        pickle.dump(record, _SmallFile(), pickle.HIGHEST_PROTOCOL)
    except Exception:  # too large, or it holds something like an open file
        return False
    return bool(record.files)


class _SmallFile:
    room = 2**20

    def write(self, data: Any) -> None:
        self.room -= memoryview(data).nbytes
        if self.room < 0:
            raise OverflowError


def extract(job: Job) -> list[NDArray]:
    """The quality (windows, channels), then each set's (windows, rows, features), in one pass."""
    extractors = [make_extractor(restore(each), job.conditions) for each in job.feature_sets]
    batch = job.batch
    windows = record_windows(batch.record, job.conditions, job.lead_in, batch.first, batch.stop)
    columns: list[list[NDArray]] = [[] for _ in range(len(extractors) + 1)]
    for window in windows:
        columns[0].append(window.quality)
        for column, extractor in zip(columns[1:], extractors, strict=True):
            column.append(np.array(extractor(window), np.float32))  # it may reuse its buffer
    return [np.stack(column) for column in columns]
