"""Telling from its first lines which program wrote a text recording, and what its columns are."""

import re
from dataclasses import replace
from pathlib import Path

from preictal.errors import InputError
from preictal.limits import MAX_CHANNELS, MAX_TABLE_COLUMNS
from preictal.recordings.formats.text import programs
from preictal.recordings.formats.text.dialect import MAX_LINE, Dialect, find_rows
from preictal.recordings.formats.text.layout import TextLayout
from preictal.recordings.formats.text.samples import Columns
from preictal.recordings.formats.text.tables import is_unix_time, table_layout
from preictal.recordings.text_files import open_text, plain

_HEAD_CHARS = 2**18
_HEAD_LINES = 60
_ONLY_UNIT = re.compile(r"[(\[]?([uµμmn]?v|m?s|-|n/a)[)\]]?", re.IGNORECASE)
_RATE = re.compile(r"sampl(?:ing|\w* ?(?:rate|freq\w*))\W+(?:eeg_|hz\W+)?(\d+(?:[.,]\d+)?)", re.I)


class RefusedTable(InputError):
    """A table that cannot be read, which in a folder may be something else than a recording."""


def find_layout(path: Path, chosen: tuple[str, ...] = ()) -> TextLayout | None:
    """None if the file is no table of numbers. `chosen` names the columns that are EEG."""
    with open_text(path) as file:
        head = file.read(_HEAD_CHARS)
    lines = plain(head).split("\n", _HEAD_LINES)[:_HEAD_LINES]
    _check_width(path, lines)
    if len(head) == _HEAD_CHARS and len(lines) < _HEAD_LINES:
        lines.pop()
    if layout := programs.sd_card(lines):
        return layout
    found = find_rows(lines)
    if found is None:
        return None
    dialect, first, width = found
    rows = [cells for cells in map(dialect.cells, lines[first:]) if len(cells) == width]
    least = min(width / 2, dialect.numbers(rows[0]))
    header = Dialect(dialect.separator or "\t") if width == 1 else dialect
    above = [header.cells(line) for line in lines[:first] if not re.match(r'\s*"?%', line)]
    names = next((cells for cells in above[::-1] if _is_header(cells, width, least, dialect)), [])
    names = [name.lstrip("# ")[:80] for name in names]
    preamble = "\n".join(lines[:first])
    if listed := re.search(r"\blabels:([^,\n]*)", preamble):  # Emotiv's older exports
        names = listed[1].split() if len(listed[1].split()) >= width else names
    words = [" ".join(name.lower().replace("_", " ").split()) for name in names]
    columns = Columns(dialect, (), width, optional=min(width - 1, 1))
    if "opensignals" in preamble.lower():
        layout = programs.opensignals(path, columns, preamble)
    elif "openbci" in preamble.lower() or any(word.startswith("exg channel") for word in words):
        layout = programs.openbci_gui(columns, preamble, words, rows[0])
    elif not names and width > 2 and is_unix_time(dialect, rows[0][-2]):
        if (layout := programs.brainflow(columns)) is None:
            raise RefusedTable(
                f"{path} looks like BrainFlow's file of a board with {width} columns, which is not "
                "known here. Add a first line that names its columns, as in Fp1, battery or time."
            )
    else:
        layout = None if names else programs.unicorn(columns, rows)
        layout = layout or table_layout(columns, names, rows, chosen)
    if max(layout.columns.wanted, default=0) >= width:
        return None
    if stated := _RATE.search(preamble):
        layout = replace(layout, rate_hz=float(stated[1].replace(",", ".")), rate_is_guess=False)
    # Damaged rows above the first whole one are counted too.
    skip = first
    for index in reversed(range(first)):
        if cells := list(filter(None, dialect.cells(lines[index]))):
            if dialect.numbers(cells) < least:
                break
            skip = index
    return replace(layout, skip_lines=skip, first_row=rows[0])


def _check_width(path: Path, lines: list[str]) -> None:
    for line in lines:
        is_wide = max(map(line.count, ",;\t|")) >= MAX_TABLE_COLUMNS or len(line) >= MAX_LINE
        if is_wide and re.fullmatch(r"""[\w\s.,;|+"'()µ-]*""", line[:2000], re.ASCII):
            raise RefusedTable(
                f"{path} is over the limit of {MAX_TABLE_COLUMNS:,} columns and {MAX_LINE:,} "
                f"characters a line. Give each sample a row, and each of at most {MAX_CHANNELS} "
                "channels a column."
            )


def _is_header(cells: list[str], width: int, least: float, dialect: Dialect) -> bool:
    names = [cell for cell in cells if cell]
    if all(_ONLY_UNIT.fullmatch(name) for name in names):
        return False
    if width == 1 and not (dialect.separator and len(cells) > 1):
        return (
            len(cells) == 1
            and re.fullmatch(r"(EEG )?[A-Za-z][\w.-]{0,19}( ?[(\[]\w+[)\]])?", cells[0]) is not None
        )
    return len(cells) >= width and dialect.numbers(names) < min(len(names) / 2, least)
