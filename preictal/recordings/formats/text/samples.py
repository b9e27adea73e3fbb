"""A table of samples in a text file: checked once, then parsed again a block at a time.

A night from the OpenBCI GUI is about 2 GB of text, so it is never held whole. NumPy parses
regular blocks. The rest is here because no library counts damaged rows and reads on.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, repeat
from pathlib import Path

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.recordings.contents import read_joined
from preictal.recordings.formats.records import check_annotations
from preictal.recordings.formats.text.dialect import MAX_LINE, Dialect
from preictal.recordings.recording import Read
from preictal.recordings.text_files import open_text, plain
from preictal.signal.types import Signal

_BLOCK_CHARS = 2**19
_SD_REMARK = re.compile(r"[%#].*|[0-9A-F]{8}( [0-9A-F]{8})?|[^ ]*", re.IGNORECASE)
_MOST_PEAKS = 16
_NO_ROW = re.compile(r"\s*($|%|# |```)")


@dataclass(frozen=True)
class Parsed:
    rows: Floats
    """The wanted cells of each whole row."""
    notes: Iterable[Iterable[str]] = ()
    """By column. Only `scan` takes them, so they are cut out when it does."""
    damaged: int = 0
    remarks: Sequence[tuple[int, str]] = ()
    """What an SD card has between its rows, with the number of rows before it."""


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
    notes: tuple[int, ...] = ()
    """Columns of markers, labels or other text."""
    uv_per_count: float | None = None
    """Set where samples are 24-bit counts in hexadecimal."""
    zero: float = 0.0
    """The stored value of no voltage."""

    @property
    def wanted(self) -> list[int]:
        return [*self.samples] if self.time is None else [*self.samples, self.time]

    def parse(self, text: str) -> Parsed:
        with suppress(ValueError):
            return Parsed(self._parse_numbers(text))
        lines = plain(text).split("\n")
        filled = [line for line in lines if not _NO_ROW.match(line)]
        with suppress(ValueError):
            return self._parse_regular(filled)
        rows, notes, damaged, remarks = [], [], 0, []
        for line in lines if self.uv_per_count else filled:
            cells = self.dialect.cells(line)
            try:
                rows.append(self._parse_row(cells))
                notes.append([cells[k] if k < len(cells) else "" for k in self.notes])
            except ValueError:
                if self.uv_per_count and _SD_REMARK.fullmatch(" ".join(cells)):
                    remarks.append((len(rows), " ".join(cells)))
                else:
                    damaged += bool(cells)
        values = np.array(rows).reshape(-1, len(self.wanted))
        return Parsed(values, list(zip(*notes, strict=True)), damaged, remarks)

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

    def _parse_regular(self, lines: list[str]) -> Parsed:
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
        notes = map(partial(_column, lines, separator), self.notes)
        if self.dialect.decimal_comma:
            if separator == "," or any("." in line for line in lines):
                raise ValueError
            lines = [line.replace(",", ".") for line in lines]
        values = np.loadtxt(
            lines,
            delimiter=separator,
            usecols=self.wanted,
            converters=converters,
            comments=None,
            ndmin=2,
        )
        return Parsed(values, notes)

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
        return row

    def _fits(self, cells: list[str]) -> bool:
        # A longer row is two that ran together, whose cells are in the wrong columns.
        return self.width <= len(cells) <= self.width + self.optional


def _column(lines: list[str], separator: str | None, index: int) -> list[str]:
    """Of lines that all have the same number of cells."""
    from_end = len(lines[0].split(separator)) - index
    return [line.rsplit(separator, from_end)[-from_end] for line in lines] if from_end > 0 else [""]


@dataclass(frozen=True, eq=False)
class _Block:
    """Some thousands of rows, which start at `place` in the file."""

    path: Path
    columns: Columns
    place: int

    def __call__(self, start: int, stop: int) -> Signal:
        rows = _parse(self)[0].rows
        if len(rows) < stop:
            raise InputError(f"{self.path} has changed since it was opened.")
        values = rows[start:stop, : len(self.columns.samples)].T - self.columns.zero
        with np.errstate(over="ignore"):
            return values.astype(np.float32, order="C")


@lru_cache(maxsize=16)
def _parse(block: _Block) -> tuple[Parsed, int | None]:
    """With the next block's place, if there is one."""
    with open_text(block.path) as file:
        file.seek(block.place)
        text = file.read(_BLOCK_CHARS) + file.readline(MAX_LINE)
        return block.columns.parse(text), file.tell() if len(text) >= _BLOCK_CHARS else None


@dataclass(frozen=True)
class ScannedRows:
    read: Read
    samples: int
    stamps: Floats | None
    changes: list[list[tuple[int, str]]]
    """For each column of notes, the samples at which it changes, and to what."""
    remarks: list[tuple[int, str]]
    damaged: int
    peaks: list[int]
    """Samples at which a column that may be a rare flag is at its highest."""


def scan(
    path: Path, columns: Columns, skip_lines: int, screens: Sequence[Callable[[str], str]]
) -> ScannedRows:
    """`screens` gives, for each column of notes, what to keep of a cell."""
    blocks, edges, damaged, count = [], [0], 0, len(columns.samples)
    stamps: list[Floats] = []
    changes: list[list[tuple[int, str]]] = [[] for _ in columns.notes]
    remarks: list[tuple[int, str]] = []
    highest, peaks = np.full(count, -np.inf), np.zeros(count, int)
    with open_text(path) as file:
        for _ in range(skip_lines):
            file.readline()
        place: int | None = file.tell()
    while place is not None:
        blocks.append(_Block(path.absolute(), columns, place))
        parsed, place = _parse(blocks[-1])
        rows, first = parsed.rows, edges[-1]
        damaged += parsed.damaged
        if columns.time is not None:
            stamps.append(rows[:, count].copy())
        for known, screen, cells in zip(
            changes, screens, parsed.notes or repeat([""]), strict=False
        ):
            sample = first
            for cell, run in groupby(map(screen, cells)):
                if not known or known[-1][1] != cell:
                    known.append((sample, cell))
                sample += len(list(run))
        remarks += [(first + row, text) for row, text in parsed.remarks if text]
        check_annotations(path, sum(map(len, changes)) + len(remarks))
        if len(rows):
            tops = rows[:, :count].max(axis=0)
            peaks = np.where(tops > highest, first + rows[:, :count].argmax(axis=0), peaks)
            highest = np.fmax(highest, tops)
        edges.append(first + len(rows))
    flags = peaks[np.isin(highest, range(1, 256))][:_MOST_PEAKS].tolist()
    joined = np.concatenate(stamps) if stamps else None
    read = partial(read_joined, blocks, edges)
    return ScannedRows(read, edges[-1], joined, changes, remarks, damaged, flags)
