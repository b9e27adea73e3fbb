"""Telling from its first lines which program wrote a text recording, and what its columns are."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from preictal.recordings.formats.records import numbered
from preictal.recordings.formats.text.samples import Columns, Dialect
from preictal.recordings.text_files import open_text, plain
from preictal.signal.channels import names_electrode
from preictal.signal.inputs import Input, eeg_rows
from preictal.signal.units import OPENBCI_RAIL_UV, microvolts_per

_MUSE_RATE_HZ = 256.0
_HEAD_CHARS = 2**17
_HEAD_LINES = 60
# BrainFlow writes no header. By column count: the EEG channels, the rate and the full scale.
_BRAINFLOW_BOARDS = {24: (8, 250.0, OPENBCI_RAIL_UV), 32: (16, 125.0, None), 15: (4, 200.0, None)}
_SD_ROW = re.compile(r"[0-9A-F]{2}(\W{1,4}[0-9A-F]{6}){8}", re.IGNORECASE)
_TIME = re.compile(r"(unix|lsl)? ?(time ?(stamps?)?|t|sec(ond)?s)( ?[(\[]?(m?s|sec)[)\]]?)?")
_NOT_SAMPLES = re.compile(
    r"|(sample|packet|package|row)? ?(index|id|n|no|num|number|counter)|samples?|unnamed.*"
    r"|(time|date|marker|label|class|epoch|event|battery|note|comment).*"
)
_ONLY_UNIT = re.compile(r"[(\[]?([uµμmn]?v|m?s|-|n/a)[)\]]?", re.IGNORECASE)
_UNIT = re.compile(r"(.*?)[ _]*[(\[_]([uµμmn]?v)[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class TextLayout:
    columns: Columns
    labels: list[str]
    rate_hz: float | None = None
    unit: str = ""
    """Where the file or its program's convention gives it."""
    rail_uv: float | None = None
    stamp_s: float = 1.0
    """Seconds per unit of the time column."""
    skip_lines: int = 0
    first_row: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rate_is_guess: bool = False

    @property
    def is_eeg(self) -> bool:
        """Whether anything shows that the numbers are EEG."""
        return bool(self.unit) or any(map(names_electrode, self.labels))


def find_layout(path: Path) -> TextLayout | None:
    """None if the file is no table of numbers."""
    with open_text(path) as file:
        head = file.read(_HEAD_CHARS)
    lines = plain(head).split("\n")[: -1 if len(head) == _HEAD_CHARS else None][:_HEAD_LINES]
    sd_rows = [line for line in lines if _SD_ROW.match(line.strip(' \t"')) and "." not in line]
    if any(re.search(r"[A-Fa-f]|\b0\d{5}", line) for line in sd_rows):
        return _sd_card(sd_rows)
    found = _find_rows(lines)
    if found is None:
        return None
    dialect, first, width = found
    rows = [cells for cells in map(dialect.cells, lines[first:]) if len(cells) == width]
    row = rows[0]
    above = [dialect.cells(line) for line in lines[:first] if not re.match(r'\s*"?%', line)]
    names = next((cells for cells in reversed(above) if _is_header(cells, width, dialect)), [])
    names = [name.lstrip("# ")[:80] for name in names]
    preamble = "\n".join(lines[:first])
    columns = Columns(dialect, (), width, optional=min(width - 1, 1))
    if "openbci" in preamble.lower() or any(_words(n).startswith("exg channel") for n in names):
        layout = _openbci_gui(columns, preamble, names, row)
    elif names:
        layout = _named_columns(columns, names, rows)
    elif width in _BRAINFLOW_BOARDS and _is_unix_time(dialect, row[-2]):
        count, rate_hz, rail_uv = _BRAINFLOW_BOARDS[width]
        columns = replace(columns, samples=_after_index(count), time=width - 2, marker=width - 1)
        layout = TextLayout(columns, _exg(count), rate_hz, "uV", rail_uv, rate_is_guess=True)
    elif width > 2 and _is_unix_time(dialect, row[-2]):
        return None
    else:
        layout = TextLayout(replace(columns, samples=tuple(range(width))), numbered(width))
    if not layout.columns.samples or max(layout.columns.wanted) >= width:
        return None
    stated = re.search(r"sampl\w* ?(?:rate|freq\w*)\W+(\d+(?:[.,]\d+)?)", preamble, re.IGNORECASE)
    if stated:
        layout = replace(layout, rate_hz=float(stated[1].replace(",", ".")), rate_is_guess=False)
    # Damaged rows above the first whole one are counted too.
    skip = first
    while skip and 2 * _numbers(dialect.cells(lines[skip - 1]), dialect) >= width:
        skip -= 1
    return replace(layout, skip_lines=skip, first_row=row)


def _find_rows(lines: list[str]) -> tuple[Dialect, int, int] | None:
    """The dialect that reads the most lines as rows of numbers, the first row, and its width."""
    body = [line for line in lines if re.match(r"[\s\"',;|]*[+-]?(\d|[.,]\d|nan\b)", line, re.I)]
    text = "\n".join(body)
    separator = next((mark for mark in ";\t|" if 2 * text.count(mark) > len(body)), None)
    if separator == "\t" and re.search(r",\s", text.replace(",\n", "")):
        separator = ","
    dotted = re.search(r"(?<![\d:.])\d+\.(\d{1,2}|\d{4,}|\d{3}(?![.,]\d))(?![\d.:])", text)
    if separator is None and "," in text:
        single = all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in body)
        headed = any("," in line for line in lines[:1] if line not in body)
        if single and not headed:
            separator = None
        elif '"' not in text and not dotted and re.search(r"\d,\d+, ", text):
            # The OpenBCI GUI in a locale with decimal commas.
            separator = ", "
        elif dotted or '"' in text or not re.search(r"\d,\d+ +[+-]?\d", text):
            separator = ","
    cells = [cell for line in body for cell in Dialect(separator).cells(line)]
    commas = sum(bool(re.fullmatch(r"[+-]?[\d. ]*,\d+([eE][+-]?\d+)?", cell)) for cell in cells)
    dots = sum(bool(re.fullmatch(r"[+-]?[\d, ]*\.\d+([eE][+-]?\d+)?", cell)) for cell in cells)
    dialect = Dialect(separator, decimal_comma=commas > dots)
    rows = {k: dialect.cells(line) for k, line in enumerate(lines) if line in body}
    widths = {k: len(row) for k, row in rows.items() if 2 * _numbers(row, dialect) >= len(row) > 0}
    if not widths:
        return None
    width = Counter(widths.values()).most_common(1)[0][0]
    first = next(k for k in widths if widths[k] == width)
    filled = sum(bool(dialect.cells(line)) for line in lines[first:])
    return (dialect, first, width) if 2 * len(widths) >= filled else None


def _numbers(cells: list[str], dialect: Dialect) -> int:
    count = 0
    for cell in cells:
        try:
            dialect.time_s(cell)
            count += 1
        except ValueError:
            continue
    return count


def _is_header(cells: list[str], width: int, dialect: Dialect) -> bool:
    names = [cell for cell in cells if cell]
    if all(_ONLY_UNIT.fullmatch(name) for name in names):
        return False
    if width == 1:
        return len(cells) == 1 and re.fullmatch(r"[A-Za-z][\w ()\[\]-]{0,19}", cells[0]) is not None
    return len(cells) >= width and 2 * _numbers(names, dialect) < len(names)


def _words(name: str) -> str:
    return " ".join(name.lower().replace("_", " ").split())


def _is_unix_time(dialect: Dialect, cell: str) -> bool:
    return _numbers([cell], dialect) == 1 and 1e9 < dialect.time_s(cell) < 5e9


def _after_index(count: int) -> tuple[int, ...]:
    return tuple(range(1, count + 1))


def _exg(count: int) -> list[str]:
    return [f"EXG Channel {number}" for number in range(count)]


def _sd_card(rows: list[str]) -> TextLayout:
    dialect = Dialect(next((mark for mark in ",;\t|" if mark in rows[0]), None))
    counts = Counter(sum(len(cell) == 6 for cell in dialect.cells(row)) for row in rows)
    count = 16 if counts.most_common(1)[0][0] >= 16 else 8
    scale = OPENBCI_RAIL_UV / (2**23 - 1)
    columns = Columns(dialect, _after_index(count), count + 1, uv_per_count=scale)
    note = "an SD card file does not state the gain. The default, 24, is assumed."
    return TextLayout(columns, _exg(count), None, "uV", OPENBCI_RAIL_UV, warnings=[note])


def _openbci_gui(columns: Columns, preamble: str, names: list[str], row: list[str]) -> TextLayout:
    words = list(map(_words, names))
    exg = sorted((len(n), n, k) for k, n in enumerate(words) if n.startswith("exg channel"))
    if samples := tuple(k for _, _, k in exg):
        time = next((k for k, name in enumerate(words) if name == "timestamp"), None)
        marker = next((k for k, name in enumerate(words) if name.startswith("marker")), None)
        columns = replace(columns, samples=samples, time=time, marker=marker)
    else:
        # Before version 5: an index, the channels, up to five auxiliary values, perhaps times.
        stated = re.search(r"number of channels\W+(\d{1,4})", preamble, re.IGNORECASE)
        clock = next((k for k, cell in enumerate(row) if ":" in cell), None)
        values = (clock or len(row)) - 1
        fitting = [count for count in (4, 8, 16) if count <= values]
        count = int(stated[1]) if stated else max(fitting, default=0)
        columns = replace(columns, samples=_after_index(count), time=clock)
    count = len(columns.samples)
    return TextLayout(columns, _exg(count), None, "uV", OPENBCI_RAIL_UV if count > 4 else None)


def _named_columns(columns: Columns, names: list[str], rows: list[list[str]]) -> TextLayout:
    """muselsl, Mind Monitor, or any table with a header."""
    words = list(map(_words, names[: columns.width]))
    time = next((k for k, name in enumerate(words) if _TIME.fullmatch(name)), None)
    marker = next((k for k, name in enumerate(words) if name.startswith("marker")), None)
    raw = [k for k, name in enumerate(words) if name.startswith("raw ")]
    possible = raw or [
        k
        for k, name in enumerate(words)
        if k != time
        and not _NOT_SAMPLES.fullmatch(name)
        and _numbers([row[k] for row in rows if row[k]], columns.dialect)
    ]
    inputs = [_named_input(names[k][4:] if raw else names[k]) for k in possible]
    warnings: list[str] = []
    picked = eeg_rows(inputs, warnings)
    factors = {k: microvolts_per(inputs[k].unit) for k in picked}
    usual = max(factors.values(), key=list(factors.values()).count, default=None)
    if others := [inputs[k].label for k in picked if factors[k] != usual]:
        warnings.append(f"left out, as their unit differs from the others': {', '.join(others)}.")
        picked = [k for k in picked if factors[k] == usual]
    labels = [inputs[k].label for k in picked]
    is_muse = {label.upper() for label in labels} == {"TP9", "AF7", "AF8", "TP10"}
    columns = replace(columns, samples=tuple(possible[k] for k in picked), time=time, marker=marker)
    needed = max(columns.wanted, default=0) + 1
    return TextLayout(
        replace(columns, width=needed, optional=len(names) - needed),
        labels,
        rate_hz=_MUSE_RATE_HZ if is_muse else None,
        rate_is_guess=True,
        unit=inputs[picked[0]].unit if usual else "uV" if is_muse else "",
        stamp_s=1e-3 if time is not None and re.search(r"\bms\b", words[time]) else 1.0,
        warnings=warnings,
    )


def _named_input(name: str) -> Input:
    with_unit = _UNIT.fullmatch(name)
    return Input(*with_unit.groups()) if with_unit else Input(name)
