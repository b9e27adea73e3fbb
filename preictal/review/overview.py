"""A recording at a glance: its spectrum, bad signal and detections, an hour at a time.

An hour is worked out once and cached, so that a growing folder costs only its new hours, and
memory does not depend on how many there are.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from preictal.config import Config
from preictal.errors import InputError
from preictal.extraction.cache import FeatureCache, entry_name
from preictal.extraction.progress import Progress
from preictal.recordings.assembly import UNDATED
from preictal.recordings.contents import split
from preictal.recordings.recording import Record, Recording
from preictal.signal.filtering.filters import is_present
from preictal.signal.quality import (
    as_blocks,
    block_samples,
    grade_electrodes,
    grade_noise,
    summarise,
)
from preictal.signal.types import Chunk

COLUMN_S = 10
TOP_HZ = 32
BINS = 2 * TOP_HZ
"""Half a hertz each, from half a hertz up."""
RANGE_DB = (-15.0, 30.0)
"""Of 1 µV²/Hz. It is fixed, so that nights can be compared."""

_VERSION = 1
_TILE_COLUMNS = 360
_BEFORE_S, _AFTER_S = 420, 180
"""The detector judges a second against the minutes before it, and a seizure may outlast a tile."""
_PROBES = 6
# Detections lie further apart than a column is wide, so a column holds the one that begins in it.
_COLUMN = np.dtype(
    [
        ("level", "u1", BINS),
        ("bad", "f2"),
        ("into_s", "f4"),
        ("duration_s", "f4"),
        ("confidence", "f4"),
    ]
)


@dataclass(frozen=True)
class Found:
    """A detection that the shipped detector makes in the stored EEG."""

    onset_s: float
    duration_s: float
    confidence: float


@dataclass(frozen=True, eq=False)
class Tile:
    record: Record
    """At most an hour."""
    context: tuple[Record, ...]
    """The same with the EEG around it."""
    config: Config

    @property
    def columns(self) -> int:
        return -(-self.record.samples // _column_samples(self.record))

    @cached_property
    def name(self) -> str:
        """From a few samples, as reading them all would take as long as the work saved."""
        record, config, digest = self.record, self.config, hashlib.sha256()
        for start in np.linspace(0, max(0, record.samples - 32), _PROBES).astype(int).tolist():
            digest.update(record.read(start, min(start + 32, record.samples)).tobytes())
        shape = record.labels, record.rate_hz, record.samples, [r.samples for r in self.context]
        settings = config.signal, config.window, config.detection
        return entry_name("review", _VERSION, digest.hexdigest(), shape, settings)

    def load(self) -> NDArray | None:
        return FeatureCache().load(self.name, (self.columns,))

    def compute(self) -> NDArray:
        from preictal.evaluation.detection.detect import detect

        record, columns = self.record, np.zeros(self.columns, _COLUMN)
        for column, chunk in zip(columns, record.chunks(_column_samples(record)), strict=True):
            column["level"] = _levels(chunk)
            column["bad"] = grades(chunk, self.config.signal.mains_hz).astype(bool).mean()
        # EEG that the detector cannot take, as at too low a rate, can still be looked at.
        with suppress(InputError):
            around = Recording(record.name, UNDATED, self.context)
            for one in detect(around, self.config).findings:
                if record.start_s <= one.onset_s < record.end_s:
                    into_s = one.onset_s - record.start_s
                    column = columns[min(int(into_s // COLUMN_S), len(columns) - 1)]
                    column["into_s"], column["duration_s"] = into_s, one.duration_s
                    column["confidence"] = one.confidence
        return columns


def tiles_of(recording: Recording, config: Config) -> list[Tile]:
    tiles, records = [], recording.records
    for index, record in enumerate(records):
        size = _TILE_COLUMNS * _column_samples(record)
        for first in range(0, record.samples, size):
            own = _part(record, first, first + size)
            near = records[max(0, index - 20) : index + 20]
            context = parts_within(near, own.start_s - _BEFORE_S, own.end_s + _AFTER_S)
            tiles.append(Tile(own, tuple(context), config))
    return tiles


def fill_cache(recording: Recording, config: Config, progress: Progress) -> None:
    """The newest hours first, as last night is what the page opens on."""
    missing = [tile for tile in tiles_of(recording, config) if tile.load() is None]
    done_s, total_s = 0.0, sum(tile.record.duration_s for tile in missing)
    for tile in reversed(missing):
        progress("Reading the EEG", done_s, total_s)
        FeatureCache()[tile.name] = tile.compute()
        done_s += tile.record.duration_s


def found_in(tile: Tile, columns: NDArray) -> list[Found]:
    return [
        Found(
            round(tile.record.start_s + float(one["into_s"]), 3),
            float(one["duration_s"]),
            round(float(one["confidence"]), 3),
        )
        for one in columns[columns["confidence"] > 0]
    ]


def picture(
    tiles: Iterable[Tile], since_s: float, until_s: float, width: int
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    """The (width, BINS) levels, 0 where there is none, and the share of bad channels, or NaN."""
    levels, bad, counts = np.zeros((width, BINS)), np.zeros(width), np.zeros(width)
    per_s = width / (until_s - since_s)
    for tile in tiles:
        record = tile.record
        if record.end_s <= since_s or record.start_s >= until_s or (columns := tile.load()) is None:
            continue
        step_s = _column_samples(record) / record.rate_hz
        edges_s = np.minimum(record.start_s + step_s * np.arange(len(columns) + 1), record.end_s)
        edges = np.floor((edges_s - since_s) * per_s).astype(int)
        # A column fills each place that it covers, and at least one.
        widths = np.maximum(np.diff(edges), 1)
        own = np.repeat(np.arange(len(columns)), widths)
        places = edges[own] + np.arange(len(own)) - np.repeat(np.cumsum(widths) - widths, widths)
        shown = (places >= 0) & (places < width)
        own, places = own[shown], places[shown]
        np.add.at(levels, places, columns["level"][own].astype(float))
        np.add.at(bad, places, columns["bad"][own].astype(float))
        np.add.at(counts, places, 1)
    shares = np.divide(bad, counts, out=np.full(width, np.nan), where=counts > 0)
    return np.round(levels / np.maximum(counts, 1)[:, np.newaxis]).astype(np.uint8), shares


def parts_within(records: Iterable[Record], since_s: float, until_s: float) -> Iterator[Record]:
    for record in records:
        first, stop = (
            round((at_s - record.start_s) * record.rate_hz) for at_s in (since_s, until_s)
        )
        if max(first, 0) < min(stop, record.samples):
            yield _part(record, max(first, 0), stop)


def grades(chunk: Chunk, mains_hz: int | None) -> NDArray[np.uint8]:
    """A `Quality` for each channel."""
    size = min(block_samples(chunk.rate_hz), chunk.data.shape[1])
    if size < 2:
        return np.zeros(len(chunk.data), np.uint8)
    blocks = as_blocks(chunk.data, size)
    noise = grade_noise(_centred(blocks), chunk.rate_hz, mains_hz)
    return summarise(np.maximum(noise, grade_electrodes(blocks, chunk.rail_uv)))


def _levels(chunk: Chunk) -> NDArray[np.uint8]:
    """The median channel's spectrum, from 1 to 255 across `RANGE_DB`. Two seconds at a time."""
    size = max(4, round(2 * chunk.rate_hz))
    blocks = as_blocks(chunk.data, min(size, chunk.data.shape[1]))
    taper = np.hanning(blocks.shape[2] + 2)[1:-1]
    spectra = np.fft.rfft(_centred(blocks) * taper, size)[..., 1 : BINS + 1]
    density = np.median((np.abs(spectra) ** 2).mean(axis=1), axis=0)
    decibels = 10 * np.log10(density * 2 / (chunk.rate_hz * np.sum(taper**2)) + 1e-12)
    levels = np.interp(decibels, RANGE_DB, (1, 255)).round()
    return np.pad(levels, (0, BINS - len(levels))).astype(np.uint8)


def _centred(blocks: NDArray) -> NDArray:
    finite = np.where(is_present(blocks), blocks, 0)
    return finite - finite.mean(axis=2, keepdims=True)


def _column_samples(record: Record) -> int:
    return round(COLUMN_S * record.rate_hz)


def _part(record: Record, first: int, stop: int) -> Record:
    (rest,) = split(record, [(first, record.start_s + first / record.rate_hz)])
    return replace(rest, samples=min(stop, record.samples) - first)
