"""Finding a diary's header, and what each of its columns holds."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from itertools import zip_longest

from preictal.limits import MAX_TABLE_COLUMNS
from preictal.recordings.labels.vocabulary import mentions_seizure, words_of
from preictal.recordings.spreadsheets import Rows
from preictal.times import parse_moment, zone_named

_UNITS = {
    r"ms|millisec\w*": 1e-3,
    r"s|secs?|seconds?|sek|sekunden|secondes|segundos": 1.0,
    r"mins?|minute[sn]?|minutos|(?<=\w )m$": 60.0,
    r"h|hrs?|hours?|stunden": 3600.0,
}
# The first role whose words a column's name holds is the column's.
_ROLES = {
    "submitted": r"created|entered|logged|submi\w+|completion|modified|updated|reported|exported"
    r"|recorded (at|on)|^recorded$|^timestamp$|zeitstempel|horodat\w+|marca temporal",
    "note": r"notes?|notiz\w*|comments?|kommentar|bemerkung\w*|remarks?|description|details?",
    "veto": r"false (alarm|positive)|deleted|seizure free|^no seizures?$",
    "confirmation": r"confirmed|verified|^real$",
    "dose": r"^(medications?|medicine|meds?|drug|dose|dosage)( name| taken| mg)?$",
    "unit": r"^(duration |length )?units?$",
    "other": r"triggers?|med\w*|dose|sleep|slept|asleep|wake|awake|bed|recovery|birth|postictal"
    r"|post ictal|aura|since",
    "half": r"^am ?pm$",
    "zone": r"(time ?)?zone|zeitzone|tz|(utc|gmt) offset",
    "duration": r"dur|duration|length|lasted|long|dauer|duree|duracion|durata|duur"
    rf"|^(seizure |total )?({'|'.join(_UNITS)})$",
    "end date": r"(end|stop) (date|day)(?! time)",
    "end": r"end|ended|stop|stopped|offset|finish|until|ende|fin|^to$",
    "time": r"date ?(and )?time|timestamp|when|^(occurred|happened)( at| on)?$",
    "date": r"date|datum|fecha|data|what day",
    "clock": r"time|onset|start|started|begin|began|beginn|uhrzeit|zeit|heure|hora|ora|tijd|debut"
    r"|^from$|^(utc|gmt)$",
    "day": r"day",
    "month": r"^month$",
    "year": r"^year$",
    "kind": r"type?|kind|event|action|category|activity|entry|what|class|classification|label"
    r"|art|ereignis|tipo|evento|evenement",
    "amount": r"minutes|mins|seconds|secs",
    "file": r"file|filename|record|recording",
}
KNOWN_CELL = re.compile(
    rf"[^,;\t|]*(?<![a-z])({'|'.join(_ROLES.values())})(?![a-z])[^,;\t|]*|\d[\d /.:T-]{{4,}}", re.I
)
_UNIT_CELL = re.compile(
    r"[(\[]?(|-|s|sec|seconds|min|minutes|h|[dmy/.-]{6,}|hh:mm(:ss)?)[)\]]?", re.I
)
_HEADER_ROWS = 100


@dataclass(frozen=True)
class Column:
    index: int
    name: str = ""
    words: str = ""

    def unit_s(self) -> float | None:
        found = (unit for words, unit in _UNITS.items() if re.search(rf"\b({words})\b", self.words))
        return next(found, None)

    def zone(self) -> tzinfo | None:
        """The zone that the name states, as in `UTC Time` or `Time (CET)`."""
        stated = re.findall(r"(?i)(?<![a-z])(?:utc|gmt)(?: ?[+-][\d:]+|(?![a-z]))", self.name)
        for name in (*stated, *re.findall(r"[(\[]([A-Z]{3,4}|\w+/\w+)[)\]]", self.name)):
            with suppress(ValueError):
                return zone_named(name)
        return None

    def date_order(self) -> str | None:
        stated = re.search(r"\b(dd? mm? yy|mm? dd? yy|yy mm dd)", self.words)
        return "".join(part[0] for part in stated[1].split()) if stated else None


Columns = dict[str, list[Column]]
"""By role, the one to use first."""


def find_columns(rows: Rows) -> tuple[Columns, Rows] | None:
    """The columns and the rows of data, or None if no column holds times. Titles may come first."""
    top = [cells for _, cells in rows[:_HEADER_ROWS]]
    first_data = next((k for k, cells in enumerate(top) if any(map(_is_time, cells))), len(top))
    example = top[first_data] if first_data < len(top) else []
    above = [(_by_role(cells, example), k) for k, cells in enumerate(top[: first_data + 20])]
    headers = [(len(columns), -k, columns) for columns, k in above if "time" in columns]
    if headers:
        _, negated, columns = max(headers, key=lambda header: header[:2])
        header, rows = top[-negated], rows[1 - negated :]
        if rows and all(_UNIT_CELL.fullmatch(cell) for cell in rows[0][1]):
            names = zip_longest(header, rows[0][1], fillvalue="")
            columns = _by_role([" ".join(name).strip(" -") for name in names], example)
            rows = rows[1:]
        rows = [(line, cells) for line, cells in rows if cells != header]
        return (columns, rows) if "time" in columns else None
    if first_data == len(top):
        return None
    cells = top[first_data]
    start = next(k for k, cell in enumerate(cells) if _is_time(cell))
    roles = ["time"] if parse_moment(cells[start]).clock is not None else ["date", "time"]
    following = "".join(cells[start + len(roles) :][:1])
    if _is_time(following) and not re.fullmatch(r"0?\d:\d\d|0?0:\d\d:\d\d(\.\d+)?", following):
        roles.append("end")
    elif following[:1].isdigit():
        roles.append("duration")
    columns = {role: [Column(k)] for k, role in enumerate(roles, start)}
    others = set(range(max(map(len, top)))) - set(range(start, start + len(roles)))
    return columns | {"note": [Column(k) for k in sorted(others)]}, rows[first_data:]


def _is_time(cell: str) -> bool:
    with suppress(ValueError):
        if re.search(r"\d|noon", cell) and not re.fullmatch(r"\d{0,7}([.,]\d*)?", cell):
            moment = parse_moment(cell)
            return bool(moment.dates) or moment.clock is not None
    return False


def _by_role(cells: list[str], example: list[str]) -> Columns:
    """`example` is a row of data."""
    columns: Columns = {}
    if any(map(_is_time, cells)):
        return columns
    for index, cell in enumerate(cells):
        if cell:
            column = Column(index, cell[:200], words_of(cell[:200]))
            role = _role(column)
            if role == "flag" and any(map(_is_time, example[index : index + 1])):
                role = "time"
            columns.setdefault(role, []).append(column)
    columns.pop("other", None)
    _settle_times(columns)
    for role, found in columns.items():
        if role in ("time", "end", "end date", "zone"):
            found.sort(key=_fitness, reverse=True)
    return columns


def _role(column: Column) -> str:
    words = column.words
    roles = (role for role, names in _ROLES.items() if re.search(rf"\b({names})\b", words))
    role = next(roles, None)
    if role is None and mentions_seizure(words):
        is_index = re.search(r"#|\b(no|nr|n|number|id|index)$", column.name.lower().rstrip("."))
        is_about = re.search(
            r"\b(severity|intensity|location|side|free|where|how(?! many))\b", words
        )
        return "other" if is_index or is_about else "flag"
    if role == "kind" and re.search(r"#|\b(id|no|number)$", column.name.lower()):
        return "other"
    return {"clock": "time", "amount": "duration"}.get(role or "", role or "note")


def _fitness(column: Column) -> int:
    """Above 0 where the name speaks of the seizure, and below where it speaks of the entry."""
    of_event = re.search(r"\b(onset|event|episode|happen\w*|occur\w*|it)\b", column.words)
    of_entry = re.search(r"\b(entry|log|added|saved|form|today|response)\b", column.words)
    return bool(of_event or mentions_seizure(column.words)) - bool(of_entry)


def _settle_times(columns: Columns) -> None:
    """Leave the seizure's own date and time under those roles, however the diary names them."""
    submitted = columns.get("submitted", [])
    if any("completion" in column.words for column in submitted):
        # A form's "Start time" is when someone began to fill it in.
        times = columns.pop("time", [])
        if own := [column for column in times if column.words != "start time"]:
            columns["time"] = own
    if {"day", "month", "year"} <= columns.keys() and "date" not in columns:
        columns["date"] = [columns[part][0] for part in ("year", "month", "day")]
    elif "date" in columns:
        columns["date"] = [max(columns["date"], key=_fitness)]
    elif "day" in columns:
        columns["date"] = columns["day"][:1]
    parts = {column.words: column for column in columns.get("duration", [])}
    if "time" not in columns and "date" in columns and "hour" in parts:
        columns["time"] = [parts["hour"]]
        columns["minute"] = [parts[name] for name in ("minute", "min", "second") if name in parts]
        used = (*columns["time"], *columns["minute"])
        columns["duration"] = [column for column in parts.values() if column not in used]
    lengths = [column for column in columns.get("time", []) if column.unit_s()]
    if "date" in columns and 0 < len(lengths) < len(columns.get("time", [])):
        # Beside a date and a time of day, "Time (min)" is how long it took.
        columns["time"] = [column for column in columns["time"] if column not in lengths]
        columns["duration"] = [*columns.get("duration", []), *lengths]
    has_own_date = any(_fitness(column) > 0 for column in columns.get("date", []))
    if "time" not in columns and submitted and not has_own_date:
        days = [column for column in submitted if re.search(r"\bdate\b", column.words)]
        clocks = [column for column in submitted if column not in days]
        columns["time"] = clocks or days
        if days and clocks:
            columns.setdefault("date", days[:1])
    if "time" not in columns and len(columns.get("date", [])) == 1:
        columns["time"] = columns.pop("date")
    elif "time" not in columns and "date" in columns:
        columns["time"] = [Column(MAX_TABLE_COLUMNS)]
