"""A seizure diary as people keep one, in CSV, TSV or a spreadsheet."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, tzinfo
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.labels.account import Label, Outcome, quoted
from preictal.recordings.labels.diary_columns import (
    KNOWN_CELL,
    Columns,
    find_columns,
    split_tables,
)
from preictal.recordings.labels.diary_kinds import KindJudge, cell_of
from preictal.recordings.labels.diary_rows import RowTimes, TimeReader
from preictal.recordings.labels.vocabulary import Meaning, meaning_of, mentions_seizure
from preictal.recordings.spreadsheets import Rows
from preictal.recordings.tables import read_sheets
from preictal.times import DAY_S, ORDERS, Moment

_DIARY_NAME = r"(seizures|(seizure[ _-]?)?diary)\.(csv|tsv|txt|xlsx|xlsm|xls|ods)"
_FOOTER = re.compile(r"(total|sum|count|average|mean|\(?\d+ (rows|records|seizures))\b", re.I)
_LONGEST_SEIZURE_S = 12 * 3600


@dataclass(frozen=True)
class DiaryEntry:
    """One seizure. It has `onset_s`, or else a `day`, a `clock` or both."""

    line: int
    text: str
    """Its date and time as they are written."""
    day: date | None
    clock: time | None
    zone: tzinfo | None
    duration_s: float | None
    onset_s: float | None
    """Seconds from the start of a recording."""
    label: Label
    """Its line in the account."""


@dataclass
class Diary:
    entries: list[DiaryEntry] = field(default_factory=list)
    account: list[Label] = field(default_factory=list)
    """Every row, the entries' included."""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class _Found:
    """A seizure's row, before the order of day and month is settled for the whole diary."""

    line: int
    times: RowTimes
    label: Label
    date_order: str | None


def is_diary_name(name: str) -> bool:
    return re.fullmatch(rf"(.*[ ._-])?{_DIARY_NAME}", name, re.IGNORECASE) is not None


def find_diary(data_path: Path) -> Path | None:
    """`seizures.csv` or `diary.xlsx` in a folder; beside a file, also `NAME.seizures.csv`."""
    folder = data_path if data_path.is_dir() else data_path.parent
    own = rf"{re.escape(data_path.stem)}[ ._-]"
    for prefix in (own, ""):
        pattern = re.compile(prefix + _DIARY_NAME, re.IGNORECASE)
        found = sorted(path for path in folder.glob("*") if pattern.fullmatch(path.name))
        # Of a workbook and its export, the text has always been the one that is read.
        found = [path for path in found if path.suffix.lower() in (".csv", ".tsv", ".txt")] or found
        if len(found) > 1:
            raise InputError(
                f"{folder} holds several diaries: {some(path.name for path in found)}. "
                "Choose one with --set data.diary=FILE."
            )
        if found:
            return found[0]
    return None


def read_diary(path: Path, data: DataSettings) -> Diary:
    """The diary's seizures in the order of its rows, and what became of every row."""
    try:
        sheets = read_sheets(path, KNOWN_CELL)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    tables = [
        (sheet, name, find_columns(rows))
        for sheet, whole in sheets.items()
        for name, rows in split_tables(sheet, whole)
        if rows
    ]
    if tables and not any(table for _, _, table in tables):
        raise InputError(
            f"{path} has no column of seizure times. Name its columns date, time and duration, "
            "or onset_s for seconds from the recording's start."
        )
    diary = Diary()
    found: list[_Found] = []
    has_own_sheet = any(table and mentions_seizure(sheet) for sheet, _, table in tables)
    for sheet, name, table in tables:
        is_bare = not (table and table[1])
        is_other = len(tables) > 1 and (is_bare or Meaning.OTHER in map(meaning_of, (sheet, name)))
        if table and not is_other and (mentions_seizure(sheet) or not has_own_sheet):
            found += _read_table(diary, path, f"{sheet}, " if len(sheets) > 1 else "", *table, data)
        elif table and not is_other:
            reason = "the sheet has times, but another is named for seizures. Copy any there"
            diary.account.append(Label(path.name, "sheet", name, Outcome.NOT_UNDERSTOOD, reason))
        else:
            reason = "a table without seizure times"
            diary.account.append(Label(path.name, "sheet", name, Outcome.LEFT_OUT, reason))
    in_header = next((row.date_order for row in found if row.date_order), None)
    order = _date_order(path, found, data.date_order or in_header)
    diary.entries = [_entry(path, row.line, row.times, row.label, order) for row in found]
    if not diary.entries:
        diary.warnings.append("it lists no seizure.")
    return diary


def _read_table(
    diary: Diary, path: Path, sheet: str, columns: Columns, rows: Rows, data: DataSettings
) -> list[_Found]:
    kind_of, reader = KindJudge(columns, rows, data.seizure_texts), TimeReader(columns)
    found, doubtful = [], []
    for line, cells in rows:
        place, first = f"{sheet}line {line}", next(filter(None, cells), "")
        if _FOOTER.match(first) and cell_of(cells, columns["time"][0]) in ("", first):
            diary.account.append(Label(path.name, place, first, Outcome.LEFT_OUT, "a total"))
            continue
        kind, has_time = kind_of(cells), reader.has_time(cells)
        label = Label(path.name, place, kind.text, kind.outcome, kind.reason)
        if kind.outcome is Outcome.COUNTED and not has_time:
            text = " ".join(filter(None, cells))
            label = Label(path.name, place, text, Outcome.NOT_UNDERSTOOD, "the row has no time")
        elif kind.outcome is Outcome.COUNTED:
            try:
                times = reader.read(cells)
            except ValueError as error:
                raise InputError(
                    f"{path}, {place}: {error}. Write times as 2026-03-04 22:15, "
                    "or start the line with # to leave it out."
                ) from error
            label = Label(path.name, place, kind.text or times.text, kind.outcome, kind.reason)
            found.append(_Found(line, times, label, reader.date_order))
            doubtful += [label] * kind.is_doubtful
        diary.account.append(label)
    for column in reader.rivals:
        if any(re.search(r"\d", cell_of(cells, column)) for _, cells in rows):
            reason = (
                f"the column has times too, and {columns['time'][0].name!r} is taken as the "
                "seizure's. Give each seizure a row, and head its time with 'seizure time'"
            )
            diary.account.append(
                Label(path.name, f"{sheet}column", column.name, Outcome.NOT_UNDERSTOOD, reason)
            )
    diary.warnings += [text for text in reader.warnings if text not in diary.warnings]
    if doubtful:
        diary.warnings.append(
            f"rows that say only {quoted(doubtful)} are counted as seizures. If they are none, "
            "give each row a type, and name the types that count in data.seizure_texts."
        )
    return found


def _date_order(path: Path, rows: list[_Found], stated: str | None) -> str:
    """The one order of day, month and year that suits every date of the diary."""
    dated = [
        (f"{path}, {row.label.place}: the date in {row.times.text!r}", moment.dates)
        for row in rows
        for moment in (row.times.onset, row.times.end)
        if isinstance(moment, Moment) and moment.dates
    ]
    orders: list[str] = [stated] if stated else list(ORDERS)
    for what, dates in dated:
        suited = [order for order in orders if order in dates]
        if not suited:
            reason = "the stated order" if stated else "the dates above it"
            raise InputError(
                f"{what} does not follow {reason} ({' or '.join(orders)}). "
                "Write dates as 2026-03-04."
            )
        orders = suited
    if len(orders) > 1 and "ymd" in orders:
        # Hardly anyone puts a two-digit year first, so that reading must be asked for.
        orders.remove("ymd")
    for what, dates in dated:
        if len({dates[order] for order in orders}) > 1:
            readings = " or ".join(f"{dates[o].day} {dates[o]:%B %Y}" for o in orders)
            raise InputError(
                f"{what} is ambiguous: {readings}. Say which with --set data.date_order=dmy or "
                "mdy, or write dates as 2026-03-04."
            )
    return orders[0]


def _entry(path: Path, line: int, times: RowTimes, label: Label, order: str) -> DiaryEntry:
    onset, end, duration_s = times.onset, times.end, times.duration_s
    if duration_s is None and isinstance(onset, Moment) and isinstance(end, Moment):
        duration_s = _between(onset, end, order)
    elif duration_s is None and isinstance(onset, float) and isinstance(end, float):
        duration_s = end - onset
    if not 0 <= (duration_s or 0) <= _LONGEST_SEIZURE_S:
        raise InputError(
            f"{path}, {label.place}: {times.text!r}: the seizure ends before it starts, or over "
            "12 hours later."
        )
    if isinstance(onset, Moment):
        day = onset.dates[order] if onset.dates else None
        return DiaryEntry(line, times.text, day, onset.clock, onset.zone, duration_s, None, label)
    return DiaryEntry(line, times.text, None, None, None, duration_s, onset, label)


def _between(onset: Moment, end: Moment, order: str) -> float | None:
    if onset.clock is None or end.clock is None:
        return None
    dated = bool(onset.dates and end.dates)
    first, last = (
        datetime.combine(
            moment.dates[order] if dated and moment.dates else date(2000, 1, 1),
            clock,
            moment.zone or onset.zone or end.zone,
        )
        for moment, clock in ((onset, onset.clock), (end, end.clock))
    )
    seconds = (last - first).total_seconds()
    return seconds if dated else seconds % DAY_S
