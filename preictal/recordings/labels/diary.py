"""A seizure diary in CSV or TSV, as people type one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.labels.diary_rows import DiaryEntry, read_entries
from preictal.recordings.labels.seizures import add_seizures, is_near
from preictal.recordings.recording import Recording, Seizure
from preictal.times import ORDERS, Moment, zone_named

_DIARY_NAME = r"(seizures|(seizure[ _-]?)?diary)\.(csv|tsv|txt)"
_LONGEST_SEIZURE_S = 12 * 3600


def is_diary_name(name: str) -> bool:
    return re.fullmatch(rf"(.*[ ._-])?{_DIARY_NAME}", name, re.IGNORECASE) is not None


def find_diary(data_path: Path) -> Path | None:
    """`seizures.csv` or `diary.csv` in a folder; beside a file, also `NAME.seizures.csv`."""
    folder = data_path if data_path.is_dir() else data_path.parent
    own = rf"{re.escape(data_path.stem)}[ ._-]"
    for prefix in (own, ""):
        pattern = re.compile(prefix + _DIARY_NAME, re.IGNORECASE)
        found = sorted(path for path in folder.glob("*") if pattern.fullmatch(path.name))
        if len(found) > 1:
            raise InputError(
                f"{folder} holds several diaries: {some(path.name for path in found)}. "
                "Choose one with --set data.diary=FILE."
            )
        if found:
            return found[0]
    return None


def add_diary(
    recording: Recording,
    path: Path,
    data: DataSettings,
    file_starts: Sequence[datetime | None],
    *,
    shared: bool = False,
) -> Recording:
    """Add the diary's seizures. `file_starts` show where the recording's UTC offset changes.

    A `shared` diary covers other files too, so only its clock times apply to this one.
    """
    entries, warnings = read_entries(path)
    if shared and not all(isinstance(entry.onset, Moment) for entry in entries):
        entries, warnings = [], ["not used, as its seconds count from the folder's first file."]
    try:
        zone = zone_named(data.time_zone) if data.time_zone else None
    except ValueError as error:
        raise InputError(f"data.time_zone: {error}.") from error
    zoned = sorted(start for start in file_starts if start and start.tzinfo)
    clock = _Clock(recording, zone, zoned, dated=any(file_starts) or not file_starts)
    order = _date_order(path, entries, data)
    seizures, far = [], []
    for entry in entries:
        try:
            seizure = _seizure(entry, order, clock)
        except ValueError as error:
            raise InputError(f"{path}, line {entry.line}: {entry.text!r}: {error}.") from error
        if is_near(recording, seizure):
            seizures.append(seizure)
        else:
            far.append(entry.line)
    if far:
        warnings.append(
            f"{len(far)} of {len(entries)} seizures are hours away from any EEG, which starts at "
            f"{recording.start:%Y-%m-%d %H:%M}, and are left out: line {some(far)}."
        )
    return add_seizures(recording, seizures, [f"{path.name}: {text}" for text in warnings])


def _date_order(path: Path, entries: list[DiaryEntry], data: DataSettings) -> str:
    """The one order of day, month and year that suits every date of the diary."""
    dated = [
        (entry, moment.dates)
        for entry in entries
        for moment in (entry.onset, entry.end)
        if isinstance(moment, Moment) and moment.dates
    ]
    in_header = entries[0].order if entries else None
    stated = data.date_order or in_header
    orders: list[str] = [stated] if stated else list(ORDERS)
    for entry, dates in dated:
        suited = [order for order in orders if order in dates]
        if not suited:
            reason = "the stated order" if stated else "the dates above it"
            raise InputError(
                f"{path}, line {entry.line}: the date in {entry.text!r} does not follow {reason} "
                f"({' or '.join(orders)}). Write dates as 2026-03-04."
            )
        orders = suited
    if len(orders) > 1 and "ymd" in orders:
        # Hardly anyone puts a two-digit year first, so that reading must be asked for.
        orders.remove("ymd")
    for entry, dates in dated:
        if len({dates[order] for order in orders}) > 1:
            readings = " or ".join(f"{dates[o].day} {dates[o]:%B %Y}" for o in orders)
            raise InputError(
                f"{path}, line {entry.line}: the date in {entry.text!r} is ambiguous: {readings}. "
                "Say which with --set data.date_order=dmy or mdy, or write dates as 2026-03-04."
            )
    return orders[0]


@dataclass(frozen=True)
class _Clock:
    """Turns the diary's times into elapsed time."""

    recording: Recording
    zone: tzinfo | None
    file_starts: list[datetime]
    dated: bool

    def elapsed_s(self, day: date, clock: time, zone: tzinfo | None) -> float:
        start = self.recording.start
        if not self.dated:
            raise ValueError(
                "the recording does not say when it began. "
                "Give seconds from its start, in a column onset_s"
            )
        moment = datetime.combine(day, clock)
        if start.tzinfo is None and self.zone is None:
            if zone is not None:
                raise ValueError(
                    "this time has a zone and the recording's clock has none. "
                    "Say where it was recorded, as in --set data.time_zone=Europe/Berlin"
                )
            return (moment - start).total_seconds()
        moment = moment.replace(tzinfo=zone or self.zone or self._recorded_zone(moment))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError(
                "the clocks changed then, so this time came twice or never. "
                "Add its UTC offset, as in 02:30+02:00"
            )
        return moment.timestamp() - start.replace(tzinfo=start.tzinfo or self.zone).timestamp()

    def only_day_with(self, clock: time, zone: tzinfo | None) -> date:
        """The date for a time that has none, if the recording ran at that time just once."""
        first = self.recording.start.date() - timedelta(days=1)
        end_s = self.recording.records[-1].end_s
        days = [first + timedelta(days=k) for k in range(min(int(end_s // 86_400), 3) + 4)]
        # A time typed to the minute may fall just before the first sample.
        days = [day for day in days if -60 < self.elapsed_s(day, clock, zone) <= end_s]
        if len(days) != 1:
            how = "more than once" if days else "on no day"
            raise ValueError(f"it has no date, and the recording ran at that time {how}. Add one")
        return days[0]

    def _recorded_zone(self, moment: datetime) -> tzinfo | None:
        """The UTC offset of the file that was being written when the clock showed `moment`."""
        starts = self.file_starts or [self.recording.start]
        before = [start for start in starts if start.replace(tzinfo=None) <= moment]
        return (before[-1] if before else starts[0]).tzinfo


def _seizure(entry: DiaryEntry, order: str, clock: _Clock) -> Seizure:
    onset, end = entry.onset, entry.end
    day = None
    if isinstance(onset, Moment):
        if onset.clock is None:
            raise ValueError("it has no time of day. Add one, or start the line with #")
        day = onset.dates[order] if onset.dates else clock.only_day_with(onset.clock, onset.zone)
        onset_s = clock.elapsed_s(day, onset.clock, onset.zone)
        if isinstance(end, Moment) and not end.zone:
            end = replace(end, zone=onset.zone)
    else:
        onset_s = onset
    duration_s = entry.duration_s
    if duration_s is None and isinstance(end, Moment) and day and end.clock is not None:
        end_s = clock.elapsed_s(end.dates[order] if end.dates else day, end.clock, end.zone)
        duration_s = end_s - onset_s if end.dates else (end_s - onset_s) % 86_400
    elif duration_s is None and isinstance(end, float):
        duration_s = end - onset_s
    if not 0 <= (duration_s or 0) <= _LONGEST_SEIZURE_S:
        raise ValueError("the seizure ends before it starts, or over 12 hours later")
    return Seizure(round(onset_s, 6), round(duration_s or 0.0, 6))
