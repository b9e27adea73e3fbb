"""Opening text as people, Windows and spreadsheets save it.

Times and numbers are ASCII in every code page, so no library is needed to detect one: a wrong
guess only garbles notes.
"""

import codecs
import csv
import io
import math
import re
import unicodedata
from pathlib import Path
from typing import TextIO

from preictal.errors import InputError

MAX_LABEL_FILE_BYTES = 32 * 2**20
Rows = list[tuple[int, list[str]]]
"""Each row's line number and cells."""

# Comments, but not a column "#", a row number or a spreadsheet's error.
_NO_ROW = re.compile(r"#(?!\d{0,3}$|[A-Z/0]+[!?]$|N/A$)|sep=|```")
_NUMBER = re.compile(r"-?(\d+|[1-9]\d{0,2}([., ']\d{3})+)([.,]\d+)?")
_DECIMALS = re.compile(r"[.,](\d{1,2}|\d{4,})$|(\d{4}|^-?0)[.,]\d{3}$|(,\d{3}\.|\.\d{3},)\d+$")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x00\x1a"))
_PLAIN = _INVISIBLE | dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2013\u2014"), "-")


def encoding_of(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:200:2], head[1:200:2]
    if odd and odd.count(0) > 0.8 * len(odd) and 0 not in even:
        return "utf-16-le"
    if odd and even.count(0) > 0.8 * len(even) and 0 not in odd:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def open_text(path: Path) -> TextIO:
    try:
        with path.open("rb") as file:
            encoding = encoding_of(file.read(2**16))
        return path.open(encoding=encoding, errors="replace")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error


def plain(text: str) -> str:
    """Without invisible marks, and with ordinary spaces, digits and minus signs."""
    if text.isascii():
        return text.replace("\0", "").replace("\x1a", "")
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def number(text: str) -> float:
    """NaN for what is no finite number. Some exporters write decimal commas."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def read_text(path: Path) -> str:
    """The whole of a small file of labels."""
    with open_text(path) as file:
        if path.stat().st_size > MAX_LABEL_FILE_BYTES:
            raise InputError(
                f"{path} is over {MAX_LABEL_FILE_BYTES >> 20} MB, too large for a list of "
                "labels. Check that it is the right file."
            )
        return plain(file.read())


def read_rows(path: Path, known: re.Pattern[str]) -> Rows:
    """The rows that are neither empty nor a # comment, with their cells trimmed.

    The separator is the one that splits the first line with a `known` cell, the header.
    """
    text = read_text(path)
    lines = [line for line in text.split("\n")[:50] if not re.match(r"\s*#\s|\"?sep=", line)]

    def known_cells(separator: str) -> tuple[int, int]:
        rows = [[cell.strip(" \t\"'") for cell in line.split(separator)] for line in lines]
        best = max(
            (sum(bool(known.fullmatch(cell[:200])) for cell in row) for row in rows), default=0
        )
        return best, sum(len(row) > 1 for row in rows)

    separator = max("\t;,|", key=known_cells)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells) and not _NO_ROW.match(cells[0]):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from error
    return _with_plain_numbers(path, rows)


def _with_plain_numbers(path: Path, rows: Rows) -> Rows:
    """Rewrite 1,234.5 and 1.234,5 as 1234.5. The file's other numbers settle what 1,234 is."""
    numbers = [cell for _, cells in rows for cell in cells if _NUMBER.fullmatch(cell)]
    marks = {re.sub(r"[^.,]", "", cell)[-1] for cell in numbers if _DECIMALS.search(cell)}
    decimal = marks.pop() if len(marks) == 1 else None

    def rewrite(line: int, cell: str) -> str:
        if not _NUMBER.fullmatch(cell):
            return cell
        if _DECIMALS.search(cell):
            mark = re.sub(r"[^.,]", "", cell)[-1]
        elif decimal is None and "," in cell:
            raise InputError(
                f"{path}, line {line}: in {cell!r} the comma may mark thousands or decimals. "
                "Write numbers as 1234.5."
            )
        else:
            mark = decimal or "."
        return re.sub(rf"[^\d{mark}-]", "", cell).replace(",", ".")

    return [(line, [rewrite(line, cell) for cell in cells]) for line, cells in rows]
