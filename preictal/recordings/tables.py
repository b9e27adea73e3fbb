"""Small tables of labels, in text or in a spreadsheet, as rows of trimmed cells."""

import csv
import io
import re
from itertools import islice
from pathlib import Path

from preictal.errors import InputError
from preictal.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from preictal.recordings.spreadsheets import Rows, is_spreadsheet, read_spreadsheet, too_large
from preictal.recordings.text_files import read_text

# Comments, but not a column "#", a row number or a spreadsheet's error.
_NO_ROW = re.compile(r"#(?!\d{0,3}$|[A-Z/0]+[!?]$|N/A$)|sep=|```")
_NUMBER = re.compile(r"-?(\d+|[1-9]\d{0,2}([., ']\d{3})+)([.,]\d+)?")
_DECIMALS = re.compile(r"[.,](\d{1,2}|\d{4,})$|(\d{4}|^-?0)[.,]\d{3}$|(,\d{3}\.|\.\d{3},)\d+$")
_BIDS_COLUMNS = re.compile(r"filename|acq_time|onset|duration|name|type|st\w+_time", re.IGNORECASE)
_LONGEST_NUMBER = 40


def read_sheets(path: Path, known: re.Pattern[str]) -> dict[str, Rows]:
    """The rows of each sheet by its name. A text file is one sheet without a name."""
    if not is_spreadsheet(path):
        return {"": read_rows(path, known)}
    return {
        name: [(line, cells) for line, cells in rows if not _NO_ROW.match(cells[0])]
        for name, rows in read_spreadsheet(path).items()
    }


def read_rows(path: Path, known: re.Pattern[str]) -> Rows:
    """The rows of a text file that are neither empty nor a # comment.

    The separator is the one that splits the first line with a `known` cell, the header.
    """
    text = read_text(path)
    filled = re.finditer(r"[^\s,;|][^\n]*", text)
    if next(islice(filled, MAX_TABLE_ROWS, None), None):
        raise too_large(path, f"{MAX_TABLE_ROWS:,} rows")
    if max(map(text.count, "\t;,|\n")) > MAX_TABLE_CELLS:
        raise too_large(path, f"{MAX_TABLE_CELLS:,} cells")
    head = [line[:5000] for line in text.split("\n", 50)[:50]]
    lines = [line for line in head if not re.match(r"\s*#\s|\"?sep=", line)]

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
            if len(cells) > MAX_TABLE_COLUMNS and any(cells[MAX_TABLE_COLUMNS:]):
                raise too_large(path, f"{MAX_TABLE_COLUMNS:,} columns")
            cells = [cell.strip() for cell in cells]
            if any(cells) and not _NO_ROW.match(cells[0]):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotes.") from error
    return _with_plain_numbers(path, rows)


def read_table(path: Path, needed: str) -> list[tuple[int, dict[str, str]]]:
    """The rows below the header that names the column `needed`, by lower-case column name."""
    rows = read_rows(path, _BIDS_COLUMNS)
    for index, (_, cells) in enumerate(rows):
        names = [cell.lower().replace(" ", "_") for cell in cells]
        if needed in names:
            return [
                (line, {needed: ""} | dict(zip(names, row, strict=False)))
                for line, row in rows[index + 1 :]
                if row != cells
            ]
    raise InputError(f"{path} has no column {needed!r}, which its format requires.")


def bids_sidecar(recording: Path, suffix: str) -> Path | None:
    """The file, such as `events.tsv`, that applies to a recording.

    By BIDS's inheritance that is the nearest one up the tree whose name the recording's includes.
    """
    stem = re.sub(r"_i?eeg$", "", recording.stem, flags=re.IGNORECASE)
    if (own := recording.with_name(f"{stem}_{suffix}")).is_file():
        return own
    if not stem.startswith("sub-"):
        return None
    entities = {*stem.split("_"), suffix}
    for folder in recording.absolute().parents:
        found = [p for p in folder.glob(f"*{suffix}") if entities >= set(p.name.split("_"))]
        if found:
            return max(found, key=lambda path: (path.name.count("_"), path.name))
        if not re.fullmatch(r"i?eeg|(sub|ses)-.*", folder.name):
            break
    return None


def _with_plain_numbers(path: Path, rows: Rows) -> Rows:
    """Rewrite 1,234.5 and 1.234,5 as 1234.5. The file's other numbers settle what 1,234 is."""
    numbers = [cell for _, cells in rows for cell in cells if _is_number(cell)]
    marks = {re.sub(r"[^.,]", "", cell)[-1] for cell in numbers if _DECIMALS.search(cell)}
    decimal = marks.pop() if len(marks) == 1 else None

    def rewrite(line: int, cell: str) -> str:
        if cell.isdigit() or not _is_number(cell):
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


def _is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST_NUMBER and _NUMBER.fullmatch(cell) is not None
