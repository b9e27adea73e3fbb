"""Finding a diary's header, and what each of its columns holds."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from itertools import zip_longest

from preictal.limits import MAX_TABLE_COLUMNS
from preictal.recordings.labels.vocabulary import marks_start, mentions_seizure, words_of
from preictal.recordings.spreadsheets import Rows
from preictal.times import parse_moment, zone_named

_UNITS = {
    r"ms|millisec\w*": 1e-3,
    r"s|secs?|seconds?|sek|sekunden|secondes|segundos|^ss$": 1.0,
    r"mins?|minute[sn]?|minutos|(?<=\w )m$|^mm?$": 60.0,
    r"h|hrs?|hours?|stunden|^hh$": 3600.0,
}
# The first role whose words a column's name holds is the column's.
_ROLES = {
    "submitted": r"created|entered|logged|submi\w+|completion|modified|updated|reported|exported"
    r"|recorded (at|on)|^(time |date )?recorded$|^timestamp$|zeitstempel|horodat\w+"
    r"|marca temporal|sync\w*|upload\w*|received|noted|of report",
    "note": r"notes?|notiz\w*|comments?|kommentar|bemerkung\w*|remarks?|description|details?",
    "veto": r"false (alarm|positive)|deleted|seizure free|^no seizures?$",
    "confirmation": r"confirmed|verified|^real$",
    "dose": r"^(medications?|medicine|meds?|drug|dose|dosage)( name| taken| mg)?$",
    "unit": r"^(duration |length )?units?$",
    "other": r"triggers?|med\w*|dose|sleep|slept|asleep|wake|awake|bed|recovery|birth|postictal"
    r"|post ictal|aura|since|recover|after\w*|before",
    "half": r"^am ?pm$",
    "zone": r"(time ?)?zone|zeitzone|tz|(utc|gmt) offset",
    "duration": r"dur|duration|length|lasted|long|dauer|duree|duracion|durata|duur|len|lasting"
    r"|^(elapsed|total time|time taken)$"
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
YES = re.compile(r"(y|yes|t|true|x|✓|✔|ja|j|oui|s[ií]|sim|wahr|0*[1-9]\d*(\.0+)?)(\W.*)?", re.I)
NO = re.compile(r"(n|no|none|nil|f|false|nein|non|nee|n[aã]o|falsch|0+(\.0+)?)(\W.*)?", re.I)
_OCCURRENCE = re.compile(r"\b(fits?|episodes?|attacks?|epileptic)\b|^(events?|count)$")
_ATTRIBUTE = re.compile(
    r"\b(severity|intensity|location|side|free|where|how(?! many)|witness\w*|injur\w+|cluster"
    r"|aware\w*|video\w*)\b|\b(during|after|before) (the |a )?(seizure|sz|fit|episode)"
)
_TIME_WORDS = re.compile(
    rf"\b({_ROLES['time']}|{_ROLES['clock']}|date|of|day|local|utc|gmt|approx\w*|at|s|sec|\d+)\b"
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
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=UTC|utc)(?=[A-Za-z])", " ", self.name)
        text = re.sub(r"(?i)zulu|\(z\)", " UTC ", text)
        stated = re.findall(r"(?i)(?<![a-z])(?:utc|gmt)(?: ?[+-][\d:]+|(?![a-z]))", text)
        for name in (*stated, *re.findall(r"\b[A-Z]{3,4}\b|(?<=[(\[])\w+/\w+(?=[)\]])", text)):
            with suppress(ValueError):
                return zone_named(name)
        return None

    def date_order(self) -> str | None:
        stated = re.search(r"\b(dd? mm? yy|mm? dd? yy|yy mm dd)", self.words)
        return "".join(part[0] for part in stated[1].split()) if stated else None


Columns = dict[str, list[Column]]
"""By role, the one to use first."""


def split_tables(name: str, rows: Rows) -> Iterator[tuple[str, Rows]]:
    """A sheet's tables, each with its title. A second header starts another, as for medicines."""
    title, start, header, has_data = name, 0, None, False
    for k, (_, cells) in enumerate(rows):
        if any(char.isdigit() for cell in cells for char in cell[:40]):
            has_data = has_data or (header is not None and any(map(_is_time, cells)))
        elif cells == header or _is_header(cells):
            above = [cell for cell in rows[k - 1][1] if cell] if k > start else []
            is_titled = len(above) == 1 and not _is_time(above[0])
            if has_data and (is_titled or cells != header):
                yield title, rows[start : k - is_titled]
                title, start, has_data = f"{name} line {rows[k][0]}".strip(), k, False
            if is_titled and start:
                title = above[0]
            header = cells
    yield title, rows[start:]


def _is_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if not all(len(cell) < 60 for cell in filled) or len(filled) < 2:
        return False
    columns = _by_role(cells, [])
    named = {column.index for role in columns.keys() - {"note"} for column in columns[role]}
    return "time" in columns and len(named) >= 2 and bool(cells[0])


def find_columns(rows: Rows) -> tuple[Columns, Rows] | None:
    """The columns and the rows of data, or None if no column holds times. Titles may come first."""
    top = [cells for _, cells in rows[:_HEADER_ROWS]]
    first_data = next((k for k, cells in enumerate(top) if any(map(_is_time, cells))), len(top))
    above = [(_by_role(cells, top[k + 1 :]), k) for k, cells in enumerate(top[: first_data + 20])]
    headers = [(len(columns), -k, columns) for columns, k in above if "time" in columns]
    if headers:
        _, negated, columns = max(headers, key=lambda header: header[:2])
        header, rows = top[-negated], rows[1 - negated :]
        if rows and all(_UNIT_CELL.fullmatch(cell) for cell in rows[0][1]):
            names = zip_longest(header, rows[0][1], fillvalue="")
            columns = _by_role([" ".join(name).strip(" -") for name in names], top[2 - negated :])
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


def _by_role(cells: list[str], below: list[list[str]]) -> Columns:
    """By the names in `cells`, and by what the rows `below` hold."""
    columns: Columns = {}
    if any(map(_is_time, cells)):
        return columns
    for index, cell in enumerate(cells):
        if cell:
            column = Column(index, cell[:200], words_of(cell[:200]))
            values = [row[index] for row in below if index < len(row) and row[index]]
            columns.setdefault(_role(column, values[:20]), []).append(column)
    columns.pop("other", None)
    if columns.keys() & {"time", "date", "submitted"}:
        for role in ("time", "date", "duration"):
            if unnamed := columns.pop(f"unnamed {role}", None):
                columns.setdefault(role, unnamed)
    columns = {role: found for role, found in columns.items() if "unnamed" not in role}
    _settle_times(columns)
    for role, found in columns.items():
        if role in ("time", "end", "end date", "zone"):
            found.sort(key=_fitness, reverse=True)
    return columns


def _role(column: Column, values: list[str]) -> str:
    """A name may mislead, as `Seizure event` does above yes and no, so the values have a say."""
    role, words = _role_by_name(column), column.words
    if not values or role in ("veto", "confirmation", "duration", "unit"):
        return role
    is_of_seizure = mentions_seizure(words) or _OCCURRENCE.search(words)
    if 2 * sum(map(_is_time, values)) > len(values):
        is_asked = re.search(r"\b(time|when)\b", words) and role in ("note", "other")
        if role == "flag" or (is_asked and re.search(r"\b(time of|when did) (the )?sei", words)):
            return "time"
        if role in ("note", "kind") and not re.search(rf"\b({_ROLES['note']})\b", words):
            is_date = all(_is_time(one) and parse_moment(one).clock is None for one in values)
            return "unnamed date" if is_date else "unnamed time"
    elif role == "submitted" and not any(map(_is_time, values)) and values[0][0].isalpha():
        return "note"
    elif role == "end" and all(re.fullmatch(r"[+-]\d\d?:\d\d", one) for one in values):
        return "zone"
    elif is_of_seizure and role != "other" and _are_answers(values, role):
        return "other" if _ATTRIBUTE.search(words) else "flag"
    elif role == "note" and all(re.fullmatch(r"[\d.,]+ ?(s|secs?|mins?)", one) for one in values):
        return "unnamed duration"
    return role


def _are_answers(values: list[str], role: str) -> bool:
    """Yes and no, or counts with a 0 among them. Times and kinds may be numbers too."""
    words = [one for one in values if not one[0].isdigit()]
    if words:
        return all(len(one) > 1 or role != "kind" for one in words) and all(
            YES.fullmatch(one) or NO.fullmatch(one) for one in values
        )
    return role not in ("time", "end") and "0" in values and all(map(str.isdigit, values))


def _role_by_name(column: Column) -> str:
    words = column.words
    roles = (role for role, names in _ROLES.items() if re.search(rf"\b({names})\b", words))
    role = next(roles, None)
    if role is None and mentions_seizure(words):
        is_index = re.search(r"(#|(?<!/)\b(no|nr|n|number|id|index))\.?$", column.name.lower())
        return "other" if is_index or _ATTRIBUTE.search(words) else "flag"
    if role == "kind" and re.search(r"#|\b(id|no|number)$", column.name.lower()):
        return "other"
    return {"clock": "time", "amount": "duration"}.get(role or "", role or "note")


def rival_times(columns: Columns) -> list[Column]:
    """Other columns that could as well hold the seizure's time as the one that is used."""
    first, *others = columns["time"]
    if _fitness(first) < 0:
        others += [column for column in columns.get("submitted", []) if column != first]
    return [column for column in others if _fitness(column) >= _fitness(first)]


def _fitness(column: Column) -> float:
    """Above 0 where the name speaks of the seizure, and below where it speaks of something else."""
    of_event = re.search(r"\b(onset|event|episode|happen\w*|occur\w*|it)\b", column.words)
    of_entry = re.search(r"\b(entry|log|added|saved|form|today|response)\b", column.words)
    if of_event or mentions_seizure(column.words):
        return 1 - bool(of_entry)
    if of_entry or _TIME_WORDS.sub("", column.words).strip():
        return -1 if of_entry else -0.5
    return 0.5 * marks_start(column.words)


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
