"""XLSX, XLS and ODS workbooks, read by python-calamine, with each cell as text."""

import re
import zipfile
from datetime import date, time, timedelta
from pathlib import Path

from preictal.errors import InputError
from preictal.limits import MAX_LABEL_FILE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from preictal.recordings.text_files import plain

Rows = list[tuple[int, list[str]]]
"""Each row's line number and cells."""

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(
    rb"""<(?:\w{1,9}:)?c\s[^<>]{0,99}?\br=["']([A-Z]+)(\d{1,18})[^<>/]{0,99}>"""
)
_ODS_PART = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(\s[^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,18})""")


def is_spreadsheet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLE)


def too_large(path: Path, limit: str) -> InputError:
    return InputError(
        f"{path} is over the limit of {limit} for a list of labels. Check that it is the right "
        "file, or keep only the part that is needed."
    )


def read_spreadsheet(path: Path) -> dict[str, Rows]:
    """The rows that are not empty, of each sheet that has any."""
    from python_calamine import CalamineWorkbook

    try:
        _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        raise InputError(
            f"cannot read {path} as a spreadsheet: {str(error)[:200].rstrip('.')}. Save it again "
            "as XLSX, ODS or CSV, without a password."
        ) from error
    texts = {
        name: [(line, list(map(_text, row))) for line, row in enumerate(rows, 1) if set(row) - {""}]
        for name, rows in sheets.items()
    }
    return {name: rows for name, rows in texts.items() if rows}


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, date | time):
        return str(cell)
    return f"{cell:.15g}" if isinstance(cell, float) else plain(str(cell)).strip()


def _check_size(path: Path) -> None:
    """calamine holds every cell up to the last that is filled, so find that one first."""
    size = f"{MAX_LABEL_FILE_BYTES >> 20} MB"
    if path.stat().st_size > MAX_LABEL_FILE_BYTES:
        raise too_large(path, size)
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".bin"))]
        if sum(part.file_size for part in parts) > MAX_LABEL_FILE_BYTES:
            raise too_large(path, f"{size}, unpacked,")
        cells = 0
        for part in parts:
            extent = _ods_extent if part.filename == "content.xml" else _xlsx_extent
            rows, columns = extent(archive.read(part))
            cells += rows * columns
            if rows > MAX_TABLE_ROWS:
                raise too_large(path, f"{MAX_TABLE_ROWS:,} rows")
            if columns > MAX_TABLE_COLUMNS:
                raise too_large(path, f"{MAX_TABLE_COLUMNS:,} columns")
            if cells > MAX_TABLE_CELLS:
                raise too_large(path, f"{MAX_TABLE_CELLS:,} cells")


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    rows, last = 0, b""
    for cell in _XLSX_CELL.finditer(xml):
        letters, rows = cell[1], max(rows, int(cell[2]))
        if (len(letters), letters) > (len(last), last):
            last = letters
        if rows > MAX_TABLE_ROWS:
            break
    return rows, sum((letter - 64) * 26**k for k, letter in enumerate(last[:4][::-1]))


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """With the rows of all sheets added up. Empty cells are stored as runs, to the sheet's edge."""
    above = rows = columns = row = column = 0
    for part in _ODS_PART.finditer(xml):
        attributes = part[2] or b""
        repeat = _ODS_REPEAT.search(attributes)
        count = int(repeat[1]) if repeat else 1
        if part[1] == b"-cell":
            column += count
            if b"value-type" in attributes or not attributes.endswith(b"/"):
                rows, columns = above + row, max(columns, column)
        elif part[1] == b"-row":
            row, column = row + count, 0
        else:
            above, row = rows, 0
        if rows > MAX_TABLE_ROWS:
            break
    return rows, columns
