"""Dates, times and durations as people type them. What cannot be read raises ValueError."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

ORDERS = ("dmy", "mdy", "ymd")
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov"),
    "dec|dez|dic",
)
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?|\b(at|on|of|um|de|uhr)\b")
_CLOCK = re.compile(
    r"(?<![\d:.+])(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:([ap])\.?m\b\.?)?"
    r"|(?:\.(\d\d))? ?([ap])\.?m\b\.?)"
)
_BARE_CLOCK = re.compile(r"(?:^| )(\d{1,2})(?:\.(\d\d)(?:\.(\d\d))?|h)$|^(\d\d?)(\d\d)$")
_OFFSET = re.compile(r"^ ?(?:(?:utc|gmt)? ?([+-])(\d{1,2})(?::?(\d\d))?|(z|utc|gmt))(?![\w/.-])")
_ZONE_NAME = re.compile(r"\[?\b([A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+){1,2})\]?")
# Left out for meaning several zones: CST, IST, BST, AST.
_ZONE_HOURS = {
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9},
    **{"aest": 10, "aedt": 11},
}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIT_S = {"h": 3600.0, "m": 60.0, "'": 60.0, "s": 1.0, '"': 1.0}
_AMOUNT = re.compile(
    r"(\d{1,7}(?:[.,]\d+)?|[.,]\d+) ?"
    r"(h(?:ours?|rs?)?|m(?:in(?:ute[ns]?|s)?)?|s(?:e[ck](?:onds?|unden?|s)?)?|'|\")?\.?(?![a-z])"
)


@dataclass(frozen=True)
class Moment:
    dates: dict[str, date] | None
    """The date under each order of day, month and year that gives one. None without a date."""
    clock: time | None
    zone: tzinfo | None = None


def zone_named(name: str) -> tzinfo:
    text = name.strip().lower()
    if text in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[text]))
    if (offset := _OFFSET.match(text)) and offset.end() == len(text):
        return _fixed_zone(offset)
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError) as error:
        raise ValueError(f"{name!r} is no known time zone, such as Europe/Berlin") from error


def parse_moment(text: str) -> Moment:
    zone: tzinfo | None = None
    if named := _ZONE_NAME.search(text):
        zone, text = zone_named(named[1]), text.replace(named[0], " ")
    text = unicodedata.normalize("NFKD", text.lower())
    text = "".join(char for char in text if not unicodedata.combining(char))
    text = re.sub(r"\b(\d{4})(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)?(?!\d)", _spell_out, text)
    text = re.sub(r"(?<=\d)[t_](?=\d)|[~@()]|\b(about|approx|around|ca)\b\.?", " ", text)
    text = " ".join(_WEEKDAY.sub(" ", text.replace("noon", "12:00")).split()).strip(" ,'")
    if serial := _serial(text):
        return serial
    clock = None
    if found := _CLOCK.search(text):
        hour, minute, second, fraction, half, dotted_minute, dotted_half = found.groups()
        clock = _clock(hour, minute or dotted_minute, second, fraction, half or dotted_half)
        after = text[found.end() :]
        if offset := _OFFSET.match(after):
            zone, after = _fixed_zone(offset), after[offset.end() :]
        elif (word := after.strip().partition(" ")[0]) in _ZONE_HOURS:
            zone, after = zone_named(word), after.replace(word, "", 1)
        text = f"{text[: found.start()]} {after}"
    elif (found := _BARE_CLOCK.search(text)) and (found.start() or not found[3]):
        clock = _clock(found[1] or found[4], found[2] or found[5], found[3], None, None)
        text = text[: found.start()]
    text = text.strip(" ,-")
    return Moment(_dates(text) if text else None, clock, zone)


def parse_time_of_day(text: str) -> Moment:
    """A cell of a column of times, in which 22.15.30 and 0.5 are times and not dates."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        seconds = round(float(text.replace(",", ".")) * 86_400)
        return Moment(None, (datetime.min + timedelta(seconds=seconds)).time())
    return parse_moment(re.sub(r"^(\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3", text))


def parse_duration_s(text: str, unit_s: float) -> float:
    """`90`, `1:30`, `0:01:30`, `1.5 min` or `1m30s`. A bare number counts `unit_s`."""
    text = re.sub(r"^(~|<|>|about|approx\.?|ca\.?) *", "", text.lower().lstrip("'"))
    if re.fullmatch(r"\d(\.\d+)?e[+-]?0?\d", text):
        return float(text) * unit_s
    if clock := re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,3}):([0-5]\d(?:\.\d+)?)( ?min)?", text):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    text = re.sub(r"^\d+ ?(-|to) ?(?=\d)", "", text)
    amounts = _AMOUNT.findall(text)
    if not amounts or _AMOUNT.sub("", text).replace("and", "").strip(" ,"):
        raise ValueError("it is no duration, such as 90, 1:30 or 2 min")
    if len(amounts) > 1 and not amounts[0][1]:
        raise ValueError("it holds several numbers")
    total_s = 0.0
    for amount, unit in amounts:
        # A number after one with a unit counts the next smaller unit, as in "1 min 30".
        unit_s = _UNIT_S[unit[0]] if unit else unit_s / 60 if total_s else unit_s
        total_s += float(amount.replace(",", ".")) * unit_s
    return total_s


def _spell_out(compact: re.Match[str]) -> str:
    return "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))


def _serial(text: str) -> Moment | None:
    """A spreadsheet's day number, or Unix time in seconds or milliseconds."""
    if not re.fullmatch(r"(\d{5}|\d{10}|\d{13})([.,]\d+)?", text):
        return None
    value = float(text.replace(",", "."))
    if value < 1e5:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86_400))
        return Moment(dict.fromkeys(ORDERS, moment.date()), moment.time() if value % 1 else None)
    moment = datetime(1970, 1, 1) + timedelta(seconds=value if value < 1e10 else value / 1000)
    return Moment(dict.fromkeys(ORDERS, moment.date()), moment.time(), timezone(timedelta(0)))


def _fixed_zone(offset: re.Match[str]) -> tzinfo:
    minutes = 60 * int(offset[2] or 0) + int(offset[3] or 0)
    return timezone(timedelta(minutes=-minutes if offset[1] == "-" else minutes))


def _clock(
    hour: str, minute: str | None, second: str | None, fraction: str | None, half: str | None
) -> time:
    hours = int(hour)
    if half and hours <= 12:
        hours = hours % 12 + (12 if half == "p" else 0)
    return time(hours, int(minute or 0), int(second or 0), int((fraction or "").ljust(6, "0")[:6]))


def _dates(text: str) -> dict[str, date]:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[a-z]+", text)
    months = [k for word in words for k, names in enumerate(_MONTHS, 1) if re.match(names, word)]
    if len(months) != len(words) or len(months) > 1:
        raise ValueError(f"{' '.join(words)!r} is not understood")
    if len(numbers) + len(months) != 3 or max(map(len, numbers)) > 4:
        raise ValueError("a date needs a day, a month and a year")
    if months:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        readings = dict.fromkeys(ORDERS, (year, str(months[0]), day))
    elif len(numbers[0]) == 4:
        readings = dict.fromkeys(ORDERS, (numbers[0], numbers[1], numbers[2]))
    else:
        first, second, third = numbers
        readings = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(third) <= 2:
            readings["ymd"] = (first, second, third)
    dates = {}
    for order, (year, month, day) in readings.items():
        # Two-digit years turn where EDF's do.
        century = 0 if len(year) > 2 else 1900 if int(year) >= 85 else 2000
        if 1900 <= century + int(year) <= 2200:
            try:
                dates[order] = date(century + int(year), int(month), int(day))
            except ValueError:
                continue
    if not dates:
        raise ValueError("there is no such date")
    return dates
