"""Finding a diary's columns, and reading its rows."""

import re
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from preictal.errors import InputError, some
from preictal.recordings.text_files import Rows, number, read_rows
from preictal.times import (
    Moment,
    parse_duration_s,
    parse_moment,
    parse_time_of_day,
    zone_named,
)

# The first role whose words a column's name holds is the column's.
_ROLES = {
    "other": r"notes?|comments?|description|triggers?|med\w*|sleep|wake|bed|recovery|birth"
    r"|postictal|aura|created|entered|logged|since",
    "half": r"^am ?pm$",
    "zone": r"(time ?)?zone|tz",
    "duration": r"dur|duration|length|lasted|long|dauer|durée|duración",
    "end date": r"(end|stop) (date|day)(?! time)",
    "end": r"end|ended|stop|stopped|offset|finish|until|ende|fin|^to$",
    "moment": r"date ?(and )?time|timestamp|when",
    "date": r"date|datum|fecha|data",
    "time": r"time|onset|start|started|begin|began|beginn|uhrzeit|zeit|heure|hora|début|^from$",
    "day": r"day",
    "kind": r"type|kind|event",
    "file": r"file|filename|record|recording",
}
_EMPTY = re.compile(r"|[-?.]+|n/?a|#n/a|nan|none|null|nil|unknown|\\n", re.IGNORECASE)
_KNOWN = re.compile(
    rf"[^,;\t|]*(?<![a-z])({'|'.join(_ROLES.values())})(?![a-z])[^,;\t|]*|\d[\d /.:T-]{{4,}}", re.I
)
_NOT_A_SEIZURE = re.compile(
    r"no seizures?|seizure.free|false alarm|alarm|bckg|background|med(ication|icine|s)?|dose|sleep",
    re.IGNORECASE,
)
_FOOTER = re.compile(r"(total|sum|count|average|mean|\(?\d+ (rows|records|seizures))\b", re.I)
_UNIT_CELL = re.compile(
    r"[(\[]?(|-|s|sec|seconds|min|minutes|h|[dmy/.-]{6,}|hh:mm(:ss)?)[)\]]?", re.I
)
_UNITS = {r"s|secs?|seconds?|sekunden": 1.0, r"mins?|minute[sn]?": 60.0, r"h|hours?": 3600.0}


@dataclass(frozen=True)
class DiaryEntry:
    """One seizure. A plain number is seconds from the recording's start."""

    line: int
    text: str
    onset: Moment | float
    end: Moment | float | None
    duration_s: float | None
    order: str | None
    """The order of day, month and year, where the header states it."""


@dataclass(frozen=True)
class _Column:
    index: int
    words: str
    """The column's name, as lower-case words."""

    def unit_s(self) -> float | None:
        found = (unit for words, unit in _UNITS.items() if re.search(rf"\b({words})\b", self.words))
        return next(found, None)


def read_entries(path: Path) -> tuple[list[DiaryEntry], list[str]]:
    rows = read_rows(path, _KNOWN)
    header, columns, rows = _find_header(path, rows)
    entries: list[DiaryEntry] = []
    skipped, bare_durations = [], False
    for line, cells in rows:
        if cells == header or _FOOTER.match(next(filter(None, cells))):
            continue
        row = {
            role: cells[column.index]
            for role, column in columns.items()
            if column.index < len(cells) and not _EMPTY.fullmatch(cells[column.index])
        }
        if _NOT_A_SEIZURE.fullmatch(row.get("kind", "")) or not row.keys() & {"date", "time"}:
            skipped.append(line)
            continue
        for role in row.keys() & {"time", "end"} if "half" in row else ():
            row[role] += f" {row['half']}"
        text = " ".join(row[role] for role in ("date", "time") if role in row)
        try:
            entry = _entry(line, text, row, columns)
        except ValueError as error:
            raise InputError(
                f"{path}, line {line}: {error}. Write times as 2026-03-04 22:15, "
                "or start the line with # to leave it out."
            ) from error
        last = entries[-1].onset if entries else None
        if isinstance(entry.onset, Moment) and isinstance(last, Moment) and "date" in columns:
            # People write a day's date once, for its first seizure.
            entry = replace(
                entry, onset=replace(entry.onset, dates=entry.onset.dates or last.dates)
            )
        bare_durations |= number(row.get("duration", "")) > 0 and not columns["duration"].unit_s()
        entries.append(entry)
    warnings = [f"no seizure on line {some(skipped)}."] if skipped else []
    if bare_durations:
        warnings.append("durations without a unit are read as seconds.")
    if any(isinstance(entry.onset, Moment) and not entry.onset.dates for entry in entries):
        warnings.append("times without a date are read as times of day, not as time elapsed.")
    return entries, warnings if entries else [*warnings, "it lists no seizure."]


def _find_header(path: Path, rows: Rows) -> tuple[list[str], dict[str, _Column], Rows]:
    """The header, the columns by role, and the rows of data. Titles may come first."""
    first_data = next(
        (k for k, (_, cells) in enumerate(rows[:100]) if _holds_time(cells)), len(rows)
    )
    above = [(_columns(cells), k) for k, (_, cells) in enumerate(rows[: first_data + 20][:100])]
    headers = [(len(columns), k, columns) for columns, k in above if "time" in columns]
    if headers:
        _, index, columns = max(headers, key=lambda header: (header[0], -header[1]))
        header, rows = rows[index][1], rows[index + 1 :]
        if rows and all(_UNIT_CELL.fullmatch(cell) for cell in rows[0][1]):
            names = zip_longest(header, rows[0][1], fillvalue="")
            columns, rows = _columns([" ".join(name).strip(" -") for name in names]), rows[1:]
        return header, columns, rows
    if first_data == len(rows):
        if not rows:
            return [], {}, []
        raise InputError(
            f"{path} has no column of seizure times. Name its columns date, time and duration, "
            "or onset_s for seconds from the recording's start."
        )
    cells = rows[first_data][1]
    start = next(k for k, cell in enumerate(cells) if _holds_time([cell]))
    roles = ["time"] if parse_moment(cells[start]).clock is not None else ["date", "time"]
    following = "".join(cells[start + len(roles) :][:1])
    if _holds_time([following]) and not re.fullmatch(r"0?\d:\d\d|0?0:\d\d:\d\d", following):
        roles.append("end")
    elif following[:1].isdigit():
        roles.append("duration")
    return [], {role: _Column(k, "") for k, role in enumerate(roles, start)}, rows[first_data:]


def _holds_time(cells: list[str]) -> bool:
    for cell in cells:
        try:
            if not re.fullmatch(r"\d{0,7}([.,]\d*)?", cell):
                moment = parse_moment(cell)
                if moment.dates or moment.clock is not None:
                    return True
        except ValueError:
            continue
    return False


def _columns(cells: list[str]) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    if _holds_time(cells):
        return columns
    for index, cell in enumerate(cells):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()
        words = " ".join(re.findall(r"[^\W_]+", spaced))
        roles = (role for role, names in _ROLES.items() if re.search(rf"\b({names})\b", words))
        role = next(roles, "other")
        columns.setdefault("time" if role == "moment" else role, _Column(index, words))
    columns.pop("other", None)
    day = columns.pop("day", None)
    if day and "date" not in columns:
        columns["date"] = day
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    return columns


def _entry(line: int, text: str, row: dict[str, str], columns: dict[str, _Column]) -> DiaryEntry:
    def cell(role: str, date_role: str) -> Moment | float | None:
        value, day = row.get(role, ""), row.get(date_role, "")
        if not (value or day):
            return None
        try:
            found = _time_cell(value, day, columns.get(role), timed="date" in columns)
            if isinstance(found, Moment) and not found.zone:
                named = row.get("zone") or ("UTC" if " utc" in columns["time"].words else None)
                found = replace(found, zone=zone_named(named) if named else None)
        except ValueError as error:
            raise ValueError(f"cannot read {f'{day} {value}'.strip()!r}: {error}") from error
        return found

    onset, end = cell("time", "date"), cell("end", "end date")
    assert onset is not None
    if "file" in row and not isinstance(onset, Moment):
        raise ValueError("seconds count from the start of the whole recording, not of each file")
    if end is not None and isinstance(end, Moment) != isinstance(onset, Moment):
        raise ValueError(f"{text!r} and its end must both be clock times, or both seconds")
    duration_s = None
    if "duration" in row:
        column = columns["duration"]
        in_hours = re.search(r"\bhh? mm$", column.words) and row["duration"].count(":") == 1
        try:
            duration_s = parse_duration_s(row["duration"], column.unit_s() or 1.0)
            duration_s *= 60 if in_hours else 1
        except ValueError as error:
            raise ValueError(f"cannot read {row['duration']!r}: {error}") from error
    name = columns.get("date", columns["time"]).words
    stated = re.search(r"\b(dd? mm? yy|mm? dd? yy|yy mm dd)", name)
    order = "".join(part[0] for part in stated[1].split()) if stated else None
    return DiaryEntry(line, text, onset, end, duration_s, order)


def _time_cell(value: str, day: str, column: _Column | None, *, timed: bool) -> Moment | float:
    amount = number(re.sub(r" ?s(ec(onds)?)?$", "", value))
    if column and not timed and abs(amount) < 1e9:
        # BIDS and most tools give the onset in seconds. Under "time", 22.15 is a quarter past ten.
        if unit_s := column.unit_s():
            return amount * unit_s
        if re.search("onset|start|end|offset|stop", column.words) and not _is_day_number(value):
            return amount
    if not day:
        return parse_time_of_day(value) if timed else parse_moment(value)
    moment, dated = parse_time_of_day(value), parse_moment(day)
    if moment.clock is None:
        return dated
    return Moment(moment.dates or dated.dates, moment.clock, moment.zone or dated.zone)


def _is_day_number(value: str) -> bool:
    """A spreadsheet's date and time, which has more decimals than anyone gives seconds."""
    return re.fullmatch(r"[3-7]\d{4}[.,]\d{5,}", value) is not None
