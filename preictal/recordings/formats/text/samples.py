"""A table of samples in a text file: checked once, then parsed again a block at a time.

A night from the OpenBCI GUI is about 2 GB of text, so it is never held whole.
"""

import csv
import math
import re
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.recordings.contents import InMemory
from preictal.recordings.encoding import open_text, plain
from preictal.signal.types import Signal

MAX_LINE = 2**16
_BLOCK_CHARS = 2**19
_KEPT_VALUES = 2**17
"""A file this short is kept instead of parsed again."""
_NO_ROW = re.compile(r"\s*($|%|# |```)")
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_GROUPED = {
    False: re.compile(r"[+-]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    True: re.compile(r"[+-]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    """None: any run of white space."""
    decimal_comma: bool = False

    def cells(self, line: str) -> list[str]:
        """A line's trimmed cells, without empty ones at its end."""
        if '"' in line and self.separator and len(line) < MAX_LINE:
            cells = next(csv.reader([line], delimiter=self.separator[0], skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip(" \t\"'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float:
        if _GROUPED[self.decimal_comma].fullmatch(cell):
            cell = re.sub(r"[. '’]" if self.decimal_comma else r"[, '’]", "", cell)
        if cell.lower() in ("", "na", "n/a", "#n/a", "null"):
            return math.nan
        return float(cell.replace(",", ".") if self.decimal_comma else cell)

    def time_s(self, cell: str) -> float:
        """A number, a time of day in seconds, or a date and time as if it were UTC."""
        if clock := _CLOCK.fullmatch(cell):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        with suppress(ValueError):
            return self.number(cell)
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


@dataclass(frozen=True)
class Columns:
    """Which cells of a row are wanted."""

    dialect: Dialect
    samples: tuple[int, ...]
    width: int
    """How many cells a whole row has at least."""
    optional: int = 1
    """How many more it may have, such as a note."""
    time: int | None = None
    marker: int | None = None
    uv_per_count: float | None = None
    """Set where samples are 24-bit counts in hexadecimal."""

    @property
    def wanted(self) -> list[int]:
        return [*self.samples, *(k for k in (self.time, self.marker) if k is not None)]

    def parse(self, text: str) -> tuple[NDArray[np.float64], int]:
        """The wanted cells of each whole row, and how many rows were damaged."""
        with suppress(ValueError):
            return self._parse_numbers(text), 0
        lines = [line for line in plain(text).split("\n") if not _NO_ROW.match(line)]
        with suppress(ValueError):
            return self._parse_regular(lines), 0
        rows, damaged = [], 0
        for line in lines:
            cells = self.dialect.cells(line)
            try:
                rows.append(self._parse_row(cells))
            except ValueError:
                damaged += bool(cells) and not self._is_sd_stamp(cells)
        return np.array(rows).reshape(-1, len(self.wanted)), damaged

    def _parse_numbers(self, text: str) -> NDArray[np.float64]:
        """A block that is all samples, with no Python step per line."""
        if self.uv_per_count or self.dialect.decimal_comma or len(self.wanted) < self.width:
            raise ValueError
        if text.isspace() or not text:
            raise ValueError
        rows = np.loadtxt(
            text.split("\n"), delimiter=self.dialect.separator, comments=None, ndmin=2
        )
        if rows.shape[1] != self.width:
            raise ValueError
        return rows[:, self.wanted]

    def _parse_regular(self, lines: list[str]) -> NDArray[np.float64]:
        """NumPy's fast parser, for a block in which every row has the same shape."""
        separator = self.dialect.separator
        if not lines or self.uv_per_count or separator == ", " or '"' in lines[0]:
            raise ValueError
        widths = {line.count(separator) + 1 if separator else len(line.split()) for line in lines}
        if len(widths) > 1 or not self._fits(self.dialect.cells(lines[0])):
            raise ValueError
        converters: dict[int | str, Callable[[str], float]] = {}
        if self.time is not None and ":" in self.dialect.cells(lines[0])[self.time]:
            converters[self.time] = lambda cell: self.dialect.time_s(cell.strip())
        if self.dialect.decimal_comma:
            if separator == "," or any("." in line for line in lines):
                raise ValueError
            lines = [line.replace(",", ".") for line in lines]
        return np.loadtxt(
            lines,
            delimiter=separator,
            usecols=self.wanted,
            converters=converters,
            comments=None,
            ndmin=2,
        )

    def _parse_row(self, cells: list[str]) -> list[float]:
        if self.uv_per_count:
            if len(cells) < self.width or any(len(cells[k]) != 6 for k in self.samples):
                raise ValueError
            counts = (int(cells[k], 16) for k in self.samples)
            return [((count ^ 2**23) - 2**23) * self.uv_per_count for count in counts]
        if not self._fits(cells):
            raise ValueError
        row = [self.dialect.number(cells[k]) for k in self.samples]
        if all(not cells[k] for k in self.samples):
            raise ValueError
        if self.time is not None:
            row.append(self.dialect.time_s(cells[self.time]))
        if self.marker is not None:
            row.append(0.0)
            with suppress(ValueError):
                row[-1] = self.dialect.number(cells[self.marker])
        return row

    def _fits(self, cells: list[str]) -> bool:
        # A longer row is two that ran together, whose cells are in the wrong columns.
        return self.width <= len(cells) <= self.width + self.optional

    def _is_sd_stamp(self, cells: list[str]) -> bool:
        return bool(self.uv_per_count) and len(cells) == 1


@dataclass(eq=False)
class TextSamples:
    path: Path
    columns: Columns
    places: list[int]
    """Where each block starts in the file."""
    edges: list[int]
    """Block k holds samples edges[k] to edges[k+1]."""
    _last: tuple[int, Signal] | None = field(default=None, repr=False)

    def __call__(self, start: int, stop: int) -> Signal:
        out = np.empty((len(self.columns.samples), stop - start), np.float32)
        at = start
        while at < stop:
            index = bisect_right(self.edges, at) - 1
            part = self._block(index)[:, at - self.edges[index] : stop - self.edges[index]]
            out[:, at - start : at - start + part.shape[1]] = part
            at += part.shape[1]
        if stop == self.edges[-1]:
            # A folder may hold hundreds of files, each read through once.
            self._last = None
        return out

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_last": None}

    def _block(self, index: int) -> Signal:
        last = self._last
        if last is None or last[0] != index:
            with open_text(self.path) as file:
                file.seek(self.places[index])
                rows, _ = self.columns.parse(_read_block(file))
            if len(rows) < self.edges[index + 1] - self.edges[index]:
                raise InputError(f"{self.path} has changed since it was opened.")
            rows = rows[: self.edges[index + 1] - self.edges[index], : len(self.columns.samples)]
            with np.errstate(over="ignore"):
                last = self._last = index, rows.T.astype(np.float32)
        return last[1]


@dataclass(frozen=True)
class Table:
    read: TextSamples | InMemory
    samples: int
    stamps: NDArray[np.float64] | None
    markers: list[tuple[int, float]]
    """The sample and value of each marker that is not zero."""
    damaged: int


def scan(path: Path, columns: Columns, skip_lines: int) -> Table:
    places, edges, damaged = [], [0], 0
    stamps: list[NDArray[np.float64]] = []
    markers: list[tuple[int, float]] = []
    count = len(columns.samples)
    kept = [np.empty((0, count))]
    with open_text(path) as file:
        for _ in range(skip_lines):
            file.readline()
        while True:
            place = file.tell()
            text = _read_block(file)
            if not text:
                break
            rows, bad = columns.parse(text)
            damaged += bad
            if columns.time is not None:
                stamps.append(rows[:, count].copy())
            if columns.marker is not None:
                marked = np.flatnonzero(np.nan_to_num(rows[:, -1])).tolist()
                markers += [(edges[-1] + k, float(rows[k, -1])) for k in marked]
            places.append(place)
            edges.append(edges[-1] + len(rows))
            kept = [*kept, rows[:, :count]] if edges[-1] * count <= _KEPT_VALUES else []
    with np.errstate(over="ignore"):
        signal = np.concatenate(kept).T.astype(np.float32) if kept else None
    read = (
        TextSamples(path.absolute(), columns, places, edges) if signal is None else InMemory(signal)
    )
    return Table(read, edges[-1], np.concatenate(stamps) if stamps else None, markers, damaged)


def _read_block(file: TextIO) -> str:
    return file.read(_BLOCK_CHARS) + file.readline(MAX_LINE)
