"""Seizure times from a diary or a recording, and the time that they cover."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.forecasting.hours import SeizureTimes, Span
from preictal.platforms import host
from preictal.recordings.labels.account import doubts
from preictal.recordings.labels.diary import find_diary, is_diary_name, read_diary
from preictal.recordings.open import open_recording
from preictal.recordings.recording import Recording
from preictal.times import moment_at, moment_option, zone_named

_DIARY_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_SAMPLES = 100
_DAY = timedelta(days=1)

When = datetime | str | None


def read_times(
    path: str | Path | Recording, data: DataSettings, start: When = None, until: When = None
) -> tuple[SeizureTimes, datetime]:
    """What a diary or a recording holds between `start` and `until`, and that end.

    A recording covers only its recorded time. A diary runs from the day of its first entry until
    now, unless it has been silent for so long that it has probably been given up.
    """
    source = path if isinstance(path, Recording) else _open(Path(path).expanduser(), data)
    if isinstance(source, Recording):
        times = recording_times(source, data)
    else:
        times = diary_times(source, data, start)
    first, end = _option(start, "--from", times), _option(until, "--until", times)
    if isinstance(source, Recording):
        end = end or times.kept[-1][1]
        kept = [(max(a, first or a), b) for a, b in times.kept if b > (first or a)]
        if not kept:
            raise InputError(f"{times.name} ends before --from. Give an earlier time.")
        times = replace(times, kept=kept)
    else:
        if end is None:
            times, end = _open_ended(times)
        times = kept_until(times, end, first)
    if times.kept and (begins := times.kept[0][0]) >= end:
        raise InputError(
            f"the diary would run from {begins:%Y-%m-%d %H:%M} until {end:%Y-%m-%d %H:%M}. "
            "Give an earlier --from or a later --until."
        )
    return times, end


def bedside_times(
    diary: Path,
    data: DataSettings,
    start: datetime,
    until: datetime,
    confirmed: Iterable[datetime],
    live: bool = False,
) -> tuple[SeizureTimes, datetime]:
    """The diary and the confirmed seizures of someone watched since `start`, and `until`.

    Unless the bed is `live`, entries in bare seconds count from `start`.
    """
    times = diary_times(diary, data, None if live else start, start.tzinfo)
    end, onsets = _placed(until, times), [*times.onsets, *(_placed(t, times) for t in confirmed)]
    past = replace(
        times,
        onsets=[onset for onset in onsets if onset < end],
        untimed=[day for day in times.untimed if day < end.date()],
    )
    first = min([_placed(start, times), end, *map(_midnight, _entries(past))])
    return kept_until(past, end, first), end


def patient_times(
    recording: Recording, data: DataSettings
) -> tuple[SeizureTimes, datetime, datetime]:
    """A recording's seizures with the whole of its diary, and the recording's start and end."""
    times = recording_times(recording, data)
    start, end = _start(recording, times.zone), times.kept[-1][1]
    if recording.diary:
        began = start.replace(tzinfo=times.zone)
        # Times without a date can be placed only by the recording, which has them already.
        with suppress(InputError):
            times, _ = bedside_times(recording.diary, data, began, end, times.onsets)
    return times, start, end


def recording_times(recording: Recording, data: DataSettings) -> SeizureTimes:
    zone = _stated_zone(data) or recording.start.tzinfo
    start_s = _start(recording, zone).timestamp()

    def at(elapsed_s: float) -> datetime:
        return moment_at(start_s + elapsed_s, zone or UTC)

    onsets = [at(seizure.onset_s) for seizure in recording.seizures]
    kept = [(at(record.start_s), at(record.end_s)) for record in recording.records]
    files = [file for record in recording.records for file in record.files]
    return SeizureTimes(recording.name, zone, onsets, [], kept, (), recording.warnings, files)


def diary_times(
    path: Path, data: DataSettings, start: When = None, usual_zone: tzinfo | None = None
) -> SeizureTimes:
    """With nothing yet counted as kept. Entries in bare seconds count from `start`."""
    diary, stated = read_diary(path, data), _stated_zone(data)
    zones = [entry.zone for entry in diary.entries if entry.zone]
    zone = stated or usual_zone or next(iter(zones), None)
    warnings = [f"{path.name}: {text}" for text in diary.warnings] + doubts(diary.account)
    if not stated and {each.utcoffset(None) for each in zones} == {timedelta()}:
        warnings.append(
            f"{path.name} is in UTC. To follow local time, add --set data.time_zone=Europe/Berlin "
            "or the like."
        )
    times = SeizureTimes(path.stem, zone, [], [], [], (), warnings, [path])
    onsets, untimed, origin = [], [], _option(start, "--from", times)
    for entry in diary.entries:
        if entry.day and entry.clock is not None:
            onset = datetime.combine(entry.day, entry.clock, entry.zone or zone or UTC)
            onsets.append(onset.astimezone(stated or usual_zone or onset.tzinfo))
        elif entry.day:
            untimed.append(entry.day)
        elif entry.onset_s is not None and origin:
            onsets.append(moment_at(host.unix_time(origin) + entry.onset_s, origin.tzinfo))
        else:
            fix = "Add one" if entry.onset_s is None else "Say with --from when its seconds began"
            raise InputError(
                f"{path}, {entry.label.place}: {entry.text!r} has no date. {fix}, or give the "
                "recording that the diary belongs to."
            )
    onsets.sort()
    if any(b - a < timedelta(minutes=1) for a, b in zip(onsets, onsets[_SAMPLES:], strict=False)):
        raise InputError(
            f"{path} has over {_SAMPLES} rows within a minute, so they are samples and not "
            f"seizures. `preictal info {path}` tells why it does not open as a recording."
        )
    gaps = [_gap(text, zone or UTC) for text in data.diary_gaps]
    return replace(times, onsets=onsets, untimed=sorted(untimed), gaps=gaps)


def kept_until(times: SeizureTimes, end: datetime, first: datetime | None = None) -> SeizureTimes:
    """The diary as kept up to `end`, from `first` or else from the day of its first entry."""
    entries = _entries(times)
    if not (first or entries):
        return times
    first = first or _midnight(entries[0])
    inside = [entry for entry in entries if first <= entry <= end]
    warnings = list(times.warnings)
    if outside := len(entries) - len(inside):
        warnings.append(f"{outside} of {len(entries)} entries lie outside --from and --until.")
    silences = [
        f"{a:%Y-%m-%d}/{b:%Y-%m-%d}"
        for a, b in pairwise([*inside, end])
        if b - a > _long_silence(inside) and not any(x < b and a < y for x, y in times.gaps)
    ]
    if silences:
        warnings.append(
            "an unusually long silence counts as time without seizures. If no diary was kept "
            f"then, add --set data.diary_gaps={some(silences).replace(' ', '')} with the true days."
        )
    return replace(times, kept=[(first, end)], warnings=warnings)


def _open(path: Path, data: DataSettings) -> Recording | Path:
    """The recording, or the path of a diary. A table may be either, so the readers decide."""
    if path.is_file() and is_diary_name(path.name):
        return path
    try:
        return open_recording(path, data)
    except InputError:
        if path.is_dir() and (diary := find_diary(path)):
            return diary
        if path.is_file() and path.suffix.lower() in _DIARY_SUFFIXES:
            return path
        raise


def _open_ended(times: SeizureTimes) -> tuple[SeizureTimes, datetime]:
    """Now, or the last entry if the diary has probably not been kept until now."""
    now, entries = _now(times), _entries(times)
    if not entries or timedelta() <= now - entries[-1] <= _long_silence(entries):
        return times, now
    end = entries[-1].replace(minute=0, second=0, microsecond=0) + timedelta(hours=1)
    warning = (
        f"the diary is taken to end with its last entry, on {entries[-1]:%Y-%m-%d}. If it was kept "
        "for longer, say until when with --until."
    )
    return replace(times, warnings=[*times.warnings, warning]), end


def _entries(times: SeizureTimes) -> list[datetime]:
    """An entry without a time stands at the end of its day."""
    days = [datetime.combine(day, time.max, times.zone or UTC) for day in times.untimed]
    return sorted([*times.onsets, *days])


def _start(recording: Recording, zone: tzinfo | None) -> datetime:
    start = recording.start
    return start.replace(tzinfo=start.tzinfo or zone or UTC).astimezone(zone or UTC)


def _midnight(moment: datetime) -> datetime:
    return moment.replace(hour=0, minute=0, second=0, microsecond=0)


def _long_silence(entries: list[datetime]) -> timedelta:
    """Far longer than nine in ten of the person's waits between days with a seizure."""
    days = sorted({entry.date() for entry in entries})
    waits = sorted(b - a for a, b in pairwise(days)) or [timedelta()]
    return max(30 * _DAY, 5 * waits[int(0.9 * (len(waits) - 1))])


def _now(times: SeizureTimes) -> datetime:
    return datetime.now(times.zone) if times.zone else datetime.now().replace(tzinfo=UTC)


def _option(when: When, option: str, times: SeizureTimes) -> datetime | None:
    if isinstance(when, str):
        when = moment_option(when, option, _now(times).replace(tzinfo=None))
    return when and _placed(when, times)


def _placed(when: datetime, times: SeizureTimes) -> datetime:
    """On the diary's clock. If that has no zone, a time's own offset is left aside."""
    if when.tzinfo is None or times.zone is None:
        return when.replace(tzinfo=times.zone or UTC)
    # A bare offset of the diary's may be out of season, so it does not replace the time's own.
    return when.astimezone(times.zone) if times.zone.utcoffset(None) is None else when


def _stated_zone(data: DataSettings) -> tzinfo | None:
    try:
        return zone_named(data.time_zone) if data.time_zone else None
    except ValueError as error:
        raise InputError(f"data.time_zone: {error}.") from error


def _gap(text: str, zone: tzinfo) -> Span:
    try:
        first, last = map(date.fromisoformat, text.split("/"))
        if first <= last:
            return datetime.combine(first, time(), zone), datetime.combine(
                last + _DAY, time(), zone
            )
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"data.diary_gaps takes a first and a last day, as in 2026-03-01/2026-04-10, got {text!r}."
    )
