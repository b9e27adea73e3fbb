"""How a text file separates its cells and writes its numbers, and where its rows begin."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

MAX_LINE = 2**16
_NUMBER_CELL = re.compile(r'(^|[,;\t| ])"?[+-]?\d[\d.,]{0,30}([eE][+-]?\d+)?"?($|[,;\t| ])')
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

    def numbers(self, cells: Iterable[str]) -> int:
        """How many of the cells are numbers or times."""
        count = 0
        for cell in cells:
            with suppress(ValueError):
                self.time_s(cell)
                count += 1
        return count


def find_rows(lines: list[str]) -> tuple[Dialect, int, int] | None:
    """The dialect that reads the most lines as rows of numbers, the first row, and its width."""
    body = [line for line in lines if re.match(r"[\s\"',;|]*[+-]?(\d|[.,]\d|nan\b)", line, re.I)]
    if found := _rows_of(lines, body, least_share=0.5):
        return found
    # Columns of text may come first, or outnumber the others.
    body = [line for line in lines if _NUMBER_CELL.search(line) and line[:1] not in "#%"]
    found = _rows_of(lines, body, least_share=0) if len(body) >= 3 else None
    return found if found and (found[0].separator or len(body) >= 20) else None


def _rows_of(
    lines: list[str], body: list[str], least_share: float
) -> tuple[Dialect, int, int] | None:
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
    widths = {
        k: len(row)
        for k, row in rows.items()
        if dialect.numbers(row) >= max(1, least_share * len(row))
    }
    if not widths:
        return None
    width = Counter(widths.values()).most_common(1)[0][0]
    first = next(k for k in widths if widths[k] == width)
    filled = sum(bool(dialect.cells(line)) for line in lines[first:])
    return (dialect, first, width) if 2 * len(widths) >= filled else None
