"""The features of a recording's windows, extracted when first asked for and read in batches."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise

import msgspec
import numpy as np
from numpy.typing import NDArray

from preictal import plugins
from preictal.arrays import Indices, Mask
from preictal.extraction.batches import (
    WorkError,
    can_travel,
    extract,
    make_extractor,
    make_job,
    split,
)
from preictal.extraction.cache import FeatureCache, MemoryCache, entry_name, record_digest
from preictal.extraction.progress import Progress, silent
from preictal.extraction.selection import Selection
from preictal.extraction.workers import Workers
from preictal.features.base import FeatureSet, Rows
from preictal.features.registry import describe
from preictal.signal.types import Quality

# Below an hour of CHB-MIT, starting processes takes longer than the work.
_WORTH_PROCESSES = 20_000_000
# Reading alone pays for them from about ten hours.
_WORTH_READERS = 10 * _WORTH_PROCESSES


class _Column:
    """A feature set as the store sees it."""

    def __init__(self, feature_set: FeatureSet, selection: Selection) -> None:
        extractor = make_extractor(feature_set, selection.conditions)
        self.description = describe(feature_set)
        self.names, self.lead_in = tuple(extractor.names), extractor.lead_in
        self.centres_hz = getattr(extractor, "centres_hz", (math.nan,) * len(self.names))
        rows = len(selection.conditions.channels) if feature_set.per_channel else 1
        self.shape = (rows, len(self.names))


class FeatureStore:
    """Windows are numbered as in the selection's timeline."""

    def __init__(self, selection: Selection, workers: Workers, progress: Progress = silent) -> None:
        self.selection, self._workers, self.progress = selection, workers, progress
        self._on_disk = all(record.files for record in selection.records)
        self._cache = FeatureCache() if self._on_disk else MemoryCache()
        self._batches = [
            batch for record in selection.records for batch in split(record, selection.conditions)
        ]
        self._starts = np.cumsum([0, *(batch.stop - batch.first for batch in self._batches)])
        self._columns: dict[bytes, _Column] = {}
        self._seen: set[tuple[int, _Column | None]] = set()

    def names(self, feature_set: FeatureSet) -> tuple[str, ...]:
        return self._column(feature_set).names

    def centres_hz(self, feature_set: FeatureSet) -> tuple[float, ...]:
        """The frequency that each feature describes. NaN where it has none."""
        return tuple(self._column(feature_set).centres_hz)

    def extract(self, feature_sets: Iterable[FeatureSet], windows: Indices | None = None) -> None:
        """Compute whatever the cache lacks, with one pass over the signal for all of the sets."""
        self._complete(list(dict.fromkeys(map(self._column, feature_sets))), windows)

    @cached_property
    def quality(self) -> NDArray[np.uint8]:
        """(windows, channels)."""
        return np.concatenate([self._read(index, None) for index in range(len(self._batches))])

    @cached_property
    def good(self) -> Mask:
        return self.quality == Quality.GOOD

    def rows(self, feature_set: FeatureSet, windows: Indices) -> Rows:
        """(windows, rows, features), for windows in rising order."""
        self._complete([column := self._column(feature_set)], windows)
        rows = np.empty((len(windows), *column.shape), np.float32)
        for part in self.batches(windows):
            index = int(self._batch_of(windows[part][:1])[0])
            rows[part] = self._read(index, column)[windows[part] - self._starts[index]]
        return rows

    def batches(self, windows: Indices) -> Iterator[slice]:
        """Slices of `windows`, each within one batch and so of bounded size."""
        edges = np.searchsorted(windows, self._starts).tolist()
        return (slice(a, b) for a, b in pairwise(edges) if a < b)

    def _complete(self, columns: list[_Column], windows: Indices | None) -> None:
        wanted = (
            range(len(self._batches)) if windows is None else np.unique(self._batch_of(windows))
        )
        missing = {}
        for index in map(int, wanted):
            lacking = [column for column in columns if not self._has(index, column)]
            if lacking or not self._has(index, None):
                missing[index] = lacking
        if missing:
            self._compute(missing)

    def _compute(self, missing: dict[int, list[_Column]]) -> None:
        conditions = self.selection.conditions

        def task_of(index: int) -> Callable[[], list[NDArray]]:
            columns = missing[index]
            lead_in = max((column.lead_in for column in columns), default=0)
            descriptions = [column.description for column in columns]
            batch, shared_files = self._batches[index], self._workers.share_files
            return partial(
                extract, make_job(batch, conditions, descriptions, lead_in, shared_files)
            )

        total = sum(map(self._length, missing))
        samples = total * conditions.hop_samples * len(conditions.channels)
        task, done = f"Extracting features of {self.selection.recording.name}", 0
        self.progress(task, 0, total)
        many = self._on_disk and samples > _WORTH_PROCESSES
        for index, arrays in self._workers.run(list(missing), task_of, many):
            columns: Sequence[_Column | None] = [None, *missing[index]]
            for column, array in zip(columns, arrays, strict=True):
                self._cache[self._name(index, column)] = array
            done += self._length(index)
            self.progress(task, done, total)

    def _column(self, feature_set: FeatureSet) -> _Column:
        key = msgspec.json.encode(describe(feature_set), order="sorted")
        if key not in self._columns:
            self._columns[key] = _Column(feature_set, self.selection)
        return self._columns[key]

    @cached_property
    def _digests(self) -> dict[int, str]:
        records, digests = self.selection.records, {}
        if not self._on_disk:
            return {id(record): str(number) for number, record in enumerate(records)}
        tasks = [partial(record_digest, record) for record in records]
        large = sum(record.samples * len(record.labels) for record in records) > _WORTH_READERS
        shared = large and self._workers.share_files and all(map(can_travel, records))
        workers = self._workers if shared else Workers(1)
        for number, digest in workers.run(range(len(tasks)), tasks.__getitem__, large):
            digests[id(records[number])] = digest
            self.progress(f"Reading {self.selection.recording.name}", len(digests), len(records))
        return digests

    def _name(self, index: int, column: _Column | None) -> str:
        """`column` None stands for the quality, here and below."""
        batch, what = self._batches[index], column.description if column else "quality"
        digest = self._digests[id(batch.record)]
        code = plugins.digest(column.description["name"]) if column else None
        return entry_name(digest, batch.first, batch.stop, self.selection.conditions, what, code)

    def _has(self, index: int, column: _Column | None) -> bool:
        """Looks once. Should the entry vanish later, `_read` computes it again."""
        if (index, column) not in self._seen and self._get(index, column) is not None:
            self._seen.add((index, column))
        return (index, column) in self._seen

    def _get(self, index: int, column: _Column | None) -> NDArray | None:
        shape = column.shape if column else (len(self.selection.conditions.channels),)
        return self._cache.load(self._name(index, column), (self._length(index), *shape))

    def _read(self, index: int, column: _Column | None) -> NDArray:
        for _ in range(3):  # the cache may be cleared at any time
            if (array := self._get(index, column)) is not None:
                return array
            self._compute({index: [column] if column else []})
        raise WorkError(
            "features cannot be read back from the cache. Set PREICTAL_CACHE_DIR to a local folder."
        )

    def _length(self, index: int) -> int:
        return int(self._starts[index + 1] - self._starts[index])

    def _batch_of(self, windows: Indices) -> Indices:
        return np.searchsorted(self._starts, windows, side="right") - 1
