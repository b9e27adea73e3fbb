"""Dates, times and durations as people type them, in diaries and on the command line.

dateutil reads clocks and dates with a named month. It guesses the order of a date such as
03/04/2026 and takes GMT+2 for two hours west, so those two are read here.
"""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from dateutil import parser

from preictal.errors import InputError
from preictal.platforms import host

DAY_S = 86_400
ORDERS = ("dmy", "mdy", "ymd")
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|dic",
)
# Left out for meaning several zones: CST, IST, BST, AST.
_ZONE_HOURS = {
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9},
    **{"aest": 10, "aedt": 11, "z": 0, "utc": 0, "gmt": 0},
}
_OFFSET = r"(?:utc|gmt)? ?([+-])(\d{1,2})(?::?(\d\d))?"
_ZONE_AFTER_CLOCK = re.compile(
    rf"(?:[:h]\d\d(?:[.,]\d+)?|[\d ][ap]\.?m\.?) ?({_OFFSET}|{'|'.join(_ZONE_HOURS)})(?![\w/.-])"
)
_ZONE_NAME = re.compile(r"\[?\b([A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+){1,2})\]?")
# Applied in order, these leave only what dateutil reads without guessing.
_REWRITES = {
    r"\b(\d{4})(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)(?!\d)": r"\1-\2-\3 \4:\5:\6",
    r"\b(\d{4})(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(?!\d)": r"\1-\2-\3 \4:\5",
    r"(?<![^ ])(\d{4})(\d\d)(\d\d)(?= |$)": r"\1-\2-\3",
    r"(?<=\d)[t_](?=\d)|[~@()]|\b(about|approx|around|ca)\b\.?": " ",
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?|\b(at|on|of|um|de|uhr)\b": " ",
    "noon": "12:00",
    r"^[\s,']+|[\s,']+$|\s(?=\s)": "",
    r"(?<![^ ])(\d\d?)\.(\d\d)(?=$| ?[ap]\.?m\b)": r"\1:\2",
    r"^([^:]*\d,?) (\d\d?)\.(\d\d)\.(\d\d)$": r"\1 \2:\3:\4",
    r"(?<![^ ])((1[3-9]|2\d):[\d:]+) ?p\.?m\b\.?": r"\1",
    r"^(\d\d?)(\d\d)$": r"\1:\2",
    r"(?<=\d)h(\d\d)": r":\1",
    r"(?<![^ ])(\d\d?)h$": r"\1:00",
}
_NUMERIC_DATE = re.compile(r"(?<![\d:.])(\d{1,4})[ ./_-]+(\d\d?)[ ./_-]+(\d{1,4})(?![\d:])\.?")
_ISO = re.compile(r"(\d{4}-\d\d-\d\d)?(?:(?:^|[ T])(\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?")
_LONGEST_TEXT = 100
_CLOCK = re.compile(r"\d:\d\d[\d:]*|(?<![\d:])\d\d? ?[ap]\.?m\b")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIT_S = {"d": 86_400.0, "h": 3600.0, "m": 60.0, "'": 60.0, "s": 1.0, '"': 1.0}
_ROUGHLY = re.compile(
    r"^(~|<|>|about|approx\.?|ca\.?|around|under|over|(less|more) than)|(approx\.?|or so)$"
)
_AMOUNT = re.compile(
    r"(\d{1,9}(?:[.,]\d+)?|[.,]\d+) *(d(?:ays?)?|h(?:ours?|rs?)?|m(?:in(?:ute[ns]?|s)?)?"
    r"|s(?:e[ck](?:onds?|unden?|s)?)?|'|\")?\.?(?![a-z])"
)


@dataclass(frozen=True)
class Moment:
    dates: dict[str, date] | None
    """The date under each order of day, month and year that gives one. None without a date."""
    clock: time | None
    zone: tzinfo | None = None


class _Calendar(parser.parserinfo):
    def month(self, name: str) -> int | None:
        return next((k for k, names in enumerate(_MONTHS, 1) if re.match(names, name)), None)

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return full_year(year)


_PARSER = parser.parser(_Calendar(dayfirst=True))
# dateutil fills in what a text leaves out. Under two defaults, such a field comes out twice.
_DEFAULTS = (datetime(2000, 1, 1, 0), datetime(2004, 3, 2, 1))


def full_year(year: int) -> int:
    """Two-digit years turn where EDF's do."""
    return year if year > 99 else year + (1900 if year >= 85 else 2000)


def zone_named(name: str) -> tzinfo:
    text = name.strip().lower()
    if text in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[text]))
    if offset := re.fullmatch(_OFFSET, text):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        if ahead <= timedelta(hours=14):
            return timezone(-ahead if offset[1] == "-" else ahead)
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError) as error:
        raise ValueError(f"{name!r} is no known time zone, such as Europe/Berlin") from error


@lru_cache(maxsize=4096)
def parse_moment(text: str) -> Moment:
    """A date, a time of day, or both. Raises ValueError with the cause."""
    if len(text) > _LONGEST_TEXT:
        raise ValueError("it is too long for a time")
    # dateutil takes fifty times as long, which shows in a diary of years.
    if iso := _ISO.fullmatch(text):
        with suppress(ValueError):
            dates = _numeric_dates(*iso[1].split("-")) if iso[1] else None
            return Moment(dates, time.fromisoformat(iso[2]) if iso[2] else None)
    zone: tzinfo | None = None
    if named := _ZONE_NAME.search(text):
        zone, text = zone_named(named[1]), text.replace(named[0], " ")
    text = unicodedata.normalize("NFKD", text.lower())
    text = "".join(char for char in text if not unicodedata.combining(char))
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    if re.fullmatch(r"(\d{5}|\d{10}|\d{13})([.,]\d+)?", text):
        return _serial(float(text.replace(",", ".")))
    if found := _ZONE_AFTER_CLOCK.search(text):
        zone, text = zone_named(found[1]), f"{text[: found.start(1)]} {text[found.end() :]}"
    if found := _NUMERIC_DATE.search(text):
        rest = _read_with_dateutil(text.replace(found[0], " "))
        if rest.dates:
            raise ValueError("it holds two dates")
        return Moment(_numeric_dates(*found.groups()), rest.clock, zone)
    rest = _read_with_dateutil(text)
    return Moment(rest.dates, rest.clock, zone)


def parse_time_of_day(text: str) -> Moment:
    """A cell of a column of times, in which 22.15.30 and 0.5 are times and not dates."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        seconds = round(float(text.replace(",", ".")) * DAY_S)
        return Moment(None, (datetime.min + timedelta(seconds=seconds)).time())
    return parse_moment(re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", text))


def parse_duration_s(text: str, unit_s: float | None = None) -> float:
    """`1.5 min` or `1m30s`. Raises ValueError with the cause.

    With `unit_s`, which a bare number counts, also `90`, `1:30`, `0:01:30` and `about 1-2 min`.
    """
    text = text.lower().strip().lstrip("'")
    if len(text) > _LONGEST_TEXT:
        raise ValueError("it is too long for a duration")
    if unit_s:
        text = re.sub(r"^(\d+ ?(-|to) ?(?=\d)|pt(?=\d))", "", _ROUGHLY.sub("", text).strip())
        if re.fullmatch(r"\d(\.\d+)?e[+-]?0?\d", text):
            return float(text) * unit_s
        if clock := re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:\.\d+)?)( ?min)?", text):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    amounts = _AMOUNT.findall(text)
    if not amounts or _AMOUNT.sub("", text).replace("and", "").strip(" ,"):
        raise ValueError("it is no duration, such as 90, 1:30 or 2 min")
    if len(amounts) > 1 and not amounts[0][1]:
        raise ValueError("it holds several numbers")
    if not (unit_s or all(unit for _, unit in amounts)):
        raise ValueError("a number lacks its unit")
    total_s, step_s = 0.0, unit_s or 0.0
    for amount, unit in amounts:
        # A number after one with a unit counts the next smaller unit, as in "1 min 30".
        step_s = _UNIT_S[unit[0]] if unit else step_s / 60 if total_s else step_s
        total_s += float(amount.replace(",", ".")) * step_s
    return total_s


def duration_option(text: str, option: str, most_s: float = 366 * DAY_S) -> float:
    """The seconds that a command's `option` was given, such as 90s, 10m or 1h30m."""
    try:
        seconds = 0.0 if text.strip() == "0" else parse_duration_s(text)
    except ValueError:
        raise InputError(
            f"{option} takes a duration with its unit, such as 90s or 10m, got {text!r}."
        ) from None
    if seconds > most_s:
        raise InputError(f"{option} takes at most {most_s / 3_600:g} h, got {text!r}.")
    return seconds


def moment_option(text: str, option: str, now: datetime) -> datetime:
    """A date or time that is not ambiguous, the latest such time of day, or a time ago.

    A time without an offset is on the clock of `now`.
    """
    try:
        moment = _relative_to(now, text.strip())
        if moment.tzinfo is None and now.tzinfo is not None:
            # The local zone knows of daylight saving, which a bare offset does not.
            local = now.utcoffset() == host.local_time(now).utcoffset()
            moment = host.local_time(moment) if local else moment.replace(tzinfo=now.tzinfo)
        host.unix_time(moment - timedelta(days=2))  # Refuses the edges of the calendar.
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{option} takes a time such as 03:12 or 2026-03-01T03:12, or how long ago, such as "
            f"2h; got {text!r}."
        ) from None
    return moment


def moment_after(start: datetime, elapsed_s: float) -> datetime:
    """The local time so long after `start`, with the UTC offset in force at that moment."""
    step = timedelta(seconds=elapsed_s)
    if start.tzinfo is None:
        return start + step
    # `astimezone()` gives a fixed offset. The system's zone knows when that changes.
    is_local = isinstance(start.tzinfo, timezone) and (
        start.utcoffset() == host.local_time(start).utcoffset()
    )
    moment = start.astimezone(UTC) + step
    return host.local_time(moment) if is_local else moment.astimezone(start.tzinfo)


def moment_at(unix_s: float, zone: tzinfo | None) -> datetime:
    """As `datetime.fromtimestamp`, which on Windows raises for a time before 1970."""
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(unix_s))
    return moment.astimezone(zone) if zone else host.local_time(moment).replace(tzinfo=None)


def _relative_to(now: datetime, text: str) -> datetime:
    with suppress(ValueError):
        return now - timedelta(seconds=parse_duration_s(text))
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    typed = parse_moment(text)
    if re.fullmatch(r"[\d.,]*", text):
        raise ValueError("a bare number may be a time of day or a duration")
    if typed.dates:
        (day,) = set(typed.dates.values())
        return datetime.combine(day, typed.clock or time(), typed.zone)
    if typed.clock is None or typed.zone:
        raise ValueError("it needs a date")
    moment = datetime.combine(now, typed.clock)
    return moment - timedelta(days=moment > now.replace(tzinfo=None))


def _read_with_dateutil(text: str) -> Moment:
    if not text.strip(" ,-"):
        return Moment(None, None)
    try:
        one, other = (_PARSER.parse(text, default, ignoretz=True) for default in _DEFAULTS)
    except (ValueError, ArithmeticError) as error:
        if "out of range for month" in str(error):
            raise ValueError("there is no such date") from None
        raise ValueError(f"{text.strip()!r} is not understood") from None
    timed = one.hour == other.hour
    given = [one.year == other.year, one.month == other.month, one.day == other.day]
    # dateutil takes a stray number for an hour, and of two clocks keeps the last.
    if len(_CLOCK.findall(text)) != timed or not (timed or any(given)):
        raise ValueError(f"{text.strip()!r} is not understood")
    if any(given) and not (all(given) and re.search("[a-z]{3}", text) and 1900 <= one.year <= 2200):
        raise ValueError("a date needs a day, a month and a year")
    dates = dict.fromkeys(ORDERS, one.date()) if any(given) else None
    return Moment(dates, one.time() if timed else None)


def _serial(value: float) -> Moment:
    """A spreadsheet's day number, or Unix time in seconds or milliseconds."""
    if value < 1e5:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(value * DAY_S))
        return Moment(dict.fromkeys(ORDERS, moment.date()), moment.time() if value % 1 else None)
    moment = datetime(1970, 1, 1) + timedelta(seconds=value if value < 1e10 else value / 1000)
    return Moment(dict.fromkeys(ORDERS, moment.date()), moment.time(), UTC)


def _numeric_dates(first: str, second: str, third: str) -> dict[str, date]:
    readings = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(first) == 4:
        readings = dict.fromkeys(ORDERS, (first, second, third))
    elif len(third) <= 2:
        readings["ymd"] = (first, second, third)
    dates = {}
    for order, (year, month, day) in readings.items():
        with suppress(ValueError):
            if len(year) <= 2 or 1900 <= int(year) <= 2200:
                dates[order] = date(full_year(int(year)), int(month), int(day))
    if not dates:
        raise ValueError("there is no such date")
    return dates
