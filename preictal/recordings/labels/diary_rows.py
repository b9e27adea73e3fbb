"""The times of a diary's row, before the order of day and month is settled."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from preictal.recordings.labels.diary_columns import Column, Columns, rival_times
from preictal.recordings.labels.diary_kinds import cell_of
from preictal.recordings.text_files import number
from preictal.times import Moment, parse_duration_s, parse_moment, parse_time_of_day, zone_named

_RANGE = re.compile(r"(.*?(?<![\d:T])(\d\d?):(\d\d)[\d:]*) ?(?:-|to) ?((\d\d?):(\d\d)[\d:]*)")


@dataclass(frozen=True)
class RowTimes:
    """A plain number is seconds from the recording's start."""

    text: str
    onset: Moment | float
    end: Moment | float | None
    duration_s: float | None


class TimeReader:
    """Reads rows in order. Raises ValueError with the cause."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._time = columns["time"][0]
        self._date = columns.get("date", [self._time])[0]
        self._named_zone = self._time.zone() or self._date.zone()
        self._units = {
            column: column.unit_s()
            for role in ("time", "end", "duration")
            for column in columns.get(role, [])
        }
        self._last_date = ""
        self._last_onset: Moment | float | None = None
        self.date_order = self._date.date_order()
        self.warnings: dict[str, None] = {}
        if self._time in columns.get("submitted", []) and self._time.words != "timestamp":
            self.warnings[f"{self._time.name!r} is taken as the time of the seizure."] = None
        self.rivals = rival_times(columns)

    def has_time(self, cells: Sequence[str]) -> bool:
        """To be asked of every row: people write a day's date once, for its first entry."""
        parts = [cell_of(cells, column) for column in self._columns.get("date", [])]
        day = "-".join(parts) if all(parts) else ""
        self._last_date = day or self._last_date
        return bool(day or self._cell(cells, "time"))

    def read(self, cells: Sequence[str]) -> RowTimes:
        clock = self._cell(cells, "time")
        if clock and "minute" in self._columns:
            parts = [cell_of(cells, column).zfill(2) for column in self._columns["minute"]]
            clock = ":".join([clock, *(parts or ["00"])])
        text = f"{self._last_date} {clock}".strip()
        clock, until = _split_range(clock)
        onset = self._moment(cells, clock, self._last_date, self._time)
        self._check_carried_date(cells, onset, text)
        end: Moment | float | None = None
        if until := self._cell(cells, "end") or until:
            day = self._cell(cells, "end date")
            end = self._moment(cells, until, day, self._columns.get("end", [self._time])[0])
            if isinstance(end, Moment) != isinstance(onset, Moment):
                raise ValueError(f"{text!r} and its end must both be clock times, or both seconds")
        if self._cell(cells, "file") and not isinstance(onset, Moment):
            raise ValueError(
                "seconds count from the start of the whole recording, not of each file"
            )
        if isinstance(onset, Moment) and not onset.dates:
            onset = self._dated_by_submission(onset, self._cell(cells, "submitted"))
        return RowTimes(text, onset, end, self._duration_s(cells))

    def _check_carried_date(self, cells: Sequence[str], onset: Moment | float, text: str) -> None:
        before, self._last_onset = self._last_onset, onset
        is_carried = "date" in self._columns and not self._cell(cells, "date")
        if is_carried and isinstance(before, Moment) and isinstance(onset, Moment):
            same_day = onset.dates == before.dates
            if same_day and before.clock and onset.clock and onset.clock < before.clock:
                self.warnings[
                    f"a row with no date is read as {text!r}, before the row above it. If it was "
                    "on the next day, add its date."
                ] = None

    def _cell(self, cells: Sequence[str], role: str) -> str:
        return cell_of(cells, self._columns[role][0]) if self._columns.get(role) else ""

    def _moment(self, cells: Sequence[str], value: str, day: str, column: Column) -> Moment | float:
        if value and (half := self._cell(cells, "half")):
            value += f" {half}"
        try:
            found = self._time_cell(value, day, column)
            if isinstance(found, Moment) and not found.zone:
                # Beside "UTC time", a column of zones only tells where the person was.
                named = "" if self._named_zone else self._cell(cells, "zone")
                found = replace(found, zone=zone_named(named) if named else self._named_zone)
        except ValueError as error:
            raise ValueError(f"cannot read {f'{day} {value}'.strip()[:80]!r}: {error}") from error
        return found

    def _time_cell(self, value: str, day: str, column: Column) -> Moment | float:
        timed = "date" in self._columns
        amount = number(re.sub(r" ?s(ec(onds)?)?$", "", value))
        if not timed and abs(amount) < 1e9:
            # BIDS and most tools give the onset in seconds. Under "time", 22.15 is a time of day.
            if unit_s := self._units[column]:
                return amount * unit_s
            # A spreadsheet's date and time has more decimals than anyone gives seconds.
            is_day_number = re.fullmatch(r"[3-7]\d{4}[.,]\d{5,}", value)
            if re.search("onset|start|end|offset|stop", column.words) and not is_day_number:
                return amount
        if not day:
            return parse_time_of_day(value) if timed else parse_moment(value)
        moment, dated = parse_time_of_day(value), parse_moment(day)
        if moment.clock is None:
            return dated
        # A spreadsheet may put a day of 1899 or 1900 before a time.
        dates = moment.dates if moment.dates and not value.startswith("1900") else dated.dates
        return Moment(dates, moment.clock, moment.zone or dated.zone)

    def _dated_by_submission(self, onset: Moment, submitted: str) -> Moment:
        """A form that asks only for the time means the last such time before it was sent."""
        sent = parse_moment(submitted)
        if not sent.dates or sent.clock is None or onset.clock is None:
            self.warnings["times without a date are read as times of day, not as time elapsed."] = (
                None
            )
            return onset
        self.warnings["each seizure is taken to lie in the 24 h before its row was entered."] = None
        back = timedelta(days=onset.clock > sent.clock)
        return replace(onset, dates={order: day - back for order, day in sent.dates.items()})

    def _duration_s(self, cells: Sequence[str]) -> float | None:
        by_unit: dict[float | None, float] = {}
        for column in self._columns.get("duration", []):
            if not (cell := cell_of(cells, column)):
                continue
            unit_s = self._units[column]
            if number(cell) > 0 and not unit_s:
                cell = f"{cell} {self._cell(cells, 'unit')}".strip()
            in_hours = re.search(r"\bhh? mm$", column.words) and cell.count(":") == 1
            try:
                seconds = parse_duration_s(cell, unit_s or 1.0) * (60 if in_hours else 1)
            except ValueError as error:
                if re.search(r"\d", cell):
                    raise ValueError(f"cannot read {cell[:80]!r}: {error}") from error
                self.warnings[f"the duration {cell[:80]!r} has no number, and is left out."] = None
                continue
            if not unit_s and number(cell) > 0:
                self.warnings["durations without a unit are read as seconds."] = None
            by_unit.setdefault(unit_s, seconds)
        # Hours, minutes and seconds add up, unless they say the same thing in two units.
        filled = {unit_s or 0: seconds for unit_s, seconds in by_unit.items() if seconds}
        smaller = [unit_s for unit_s in filled if unit_s < max(filled)]
        if (
            all(filled[unit_s] < 60 * unit_s for unit_s in smaller)
            and len(set(filled.values())) > 1
        ):
            return sum(filled.values())
        return max(by_unit.values(), default=None)


def _split_range(cell: str) -> tuple[str, str]:
    """`22:30-22:32` is a start and an end, whereas `22:30-05:00` has a UTC offset."""
    if found := _RANGE.fullmatch(cell[:200]):
        minutes = 60 * (int(found[5]) - int(found[2])) + int(found[6]) - int(found[3])
        could_be_offset = re.search(r"\d\d:\d\d:\d\d-(0\d|1[0-2]):[03]0$", cell)
        if "to" in cell or (minutes % (24 * 60) <= 60 and not could_be_offset):
            return found[1], found[4]
    return cell, ""
