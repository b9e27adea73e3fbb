"""A table of samples in a text file: checked once, then parsed again a block at a time.

A night from the OpenBCI GUI is about 2 GB of text, so it is never held whole. NumPy parses
regular blocks. The rest is here because no library counts damaged rows and reads on.
"""

import csv
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.recordings.contents import read_joined
from preictal.recordings.recording import Read
from preictal.recordings.text_files import open_text, plain
from preictal.signal.types import Signal

MAX_LINE = 2**16
_BLOCK_CHARS = 2**19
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

    def parse(self, text: str) -> tuple[Floats, int]:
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

    def _parse_numbers(self, text: str) -> Floats:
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

    def _parse_regular(self, lines: list[str]) -> Floats:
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


@dataclass(frozen=True, eq=False)
class _Block:
    """Some thousands of rows, which start at `place` in the file."""

    path: Path
    columns: Columns
    place: int

    def __call__(self, start: int, stop: int) -> Signal:
        rows, _, _ = _parse(self)
        if len(rows) < stop:
            raise InputError(f"{self.path} has changed since it was opened.")
        with np.errstate(over="ignore"):
            return rows[start:stop, : len(self.columns.samples)].T.astype(np.float32, order="C")


@lru_cache(maxsize=16)
def _parse(block: _Block) -> tuple[Floats, int, int | None]:
    """The wanted cells, the number of damaged rows, and the next block's place if there is one."""
    with open_text(block.path) as file:
        file.seek(block.place)
        text = file.read(_BLOCK_CHARS) + file.readline(MAX_LINE)
        return *block.columns.parse(text), file.tell() if len(text) >= _BLOCK_CHARS else None


@dataclass(frozen=True)
class ScannedRows:
    read: Read
    samples: int
    stamps: Floats | None
    markers: list[tuple[int, float]]
    """The sample and value of each marker that is not zero."""
    damaged: int


def scan(path: Path, columns: Columns, skip_lines: int) -> ScannedRows:
    blocks, edges, damaged = [], [0], 0
    stamps: list[Floats] = []
    markers: list[tuple[int, float]] = []
    with open_text(path) as file:
        for _ in range(skip_lines):
            file.readline()
        place: int | None = file.tell()
    while place is not None:
        blocks.append(_Block(path.absolute(), columns, place))
        rows, bad, place = _parse(blocks[-1])
        damaged += bad
        if columns.time is not None:
            stamps.append(rows[:, len(columns.samples)].copy())
        if columns.marker is not None:
            marked = np.flatnonzero(np.nan_to_num(rows[:, -1])).tolist()
            markers += [(edges[-1] + k, float(rows[k, -1])) for k in marked]
        edges.append(edges[-1] + len(rows))
    read = partial(read_joined, blocks, edges)
    return ScannedRows(
        read, edges[-1], np.concatenate(stamps) if stamps else None, markers, damaged
    )
