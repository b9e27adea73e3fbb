"""Putting a diary's seizures on a recording's timeline."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.platforms import host
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.labels.diary import DiaryEntry, read_diary
from preictal.recordings.labels.seizures import (
    NEAR_S,
    SAME_SEIZURE_S,
    TOUCHING_S,
    Findings,
    SpanIndex,
    recorded_spans,
    seizure_spans,
)
from preictal.recordings.recording import Recording, Seizure
from preictal.times import DAY_S, zone_named

_FAR = "hours away from any EEG"
_LONG_S = 3600.0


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
    diary = read_diary(path, data)
    if shared and any(entry.onset_s is not None for entry in diary.entries):
        reason = "its seconds count from the folder's first file. Open the whole folder"
        unused = Label(path.name, "", path.name, Outcome.NOT_UNDERSTOOD, reason)
        return Findings(account=[unused]).added_to(recording)
    try:
        zone = zone_named(data.time_zone) if data.time_zone else None
    except ValueError as error:
        raise InputError(f"data.time_zone: {error}.") from error
    zoned = sorted(start for start in file_starts if start and start.tzinfo)
    clock = _Clock(recording, zone, zoned, dated=any(file_starts) or not file_starts)
    eeg, known = recorded_spans(recording), seizure_spans(recording.seizures)
    placed = []
    for entry in diary.entries:
        try:
            placed.append((_seizure(entry, clock, eeg), entry))
        except ValueError as error:
            raise InputError(f"{path}, {entry.label.place}: {entry.text!r}: {error}.") from error

    seizures: list[Seizure] = []
    changed = {entry.label: (Outcome.LEFT_OUT, _FAR) for one, entry in placed if one is None}
    far = [label.place for label in changed]
    for seizure, label in sorted(((s, e.label) for s, e in placed if s), key=lambda one: one[0]):
        if known.near(Seizure(seizure.onset_s, 0), SAME_SEIZURE_S):
            changed[label] = Outcome.COUNTED, "a seizure that the recording has already"
        elif seizures and seizure.onset_s <= seizures[-1].end_s + TOUCHING_S:
            changed[label] = Outcome.COUNTED, "part of the seizure before it"
            if seizure.duration_s and seizure.end_s > seizures[-1].end_s:
                seizures[-1] = replace(
                    seizures[-1], duration_s=seizure.end_s - seizures[-1].onset_s
                )
        else:
            seizures.append(seizure)
    warnings = diary.warnings
    if far:
        warnings.append(
            f"{len(far)} of {len(placed)} seizures are {_FAR}, which starts at "
            f"{recording.start:%Y-%m-%d %H:%M}, and are left out: {some(far)}."
        )
    if long := [e.label.place for one, e in placed if one and one.duration_s >= _LONG_S]:
        warnings.append(f"the seizure on {some(long)} lasts an hour or more. Check its duration.")
    account = [one.judged(*changed[one]) if one in changed else one for one in diary.account]
    onsets_s = {entry.label: one.onset_s for one, entry in placed if one}
    account = [
        replace(now, onset_s=onsets_s.get(was))
        for now, was in zip(account, diary.account, strict=True)
    ]
    named = [f"{path.name}: {text}" for text in warnings]
    return Findings(seizures, account, named).added_to(recording)


@dataclass(frozen=True)
class _Clock:
    """Turns the diary's times into elapsed time."""

    recording: Recording
    zone: tzinfo | None
    file_starts: list[datetime]
    dated: bool

    @property
    def days(self) -> int:
        return int(self.recording.records[-1].end_s // DAY_S)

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
        start = start.replace(tzinfo=start.tzinfo or self.zone)
        return host.unix_time(moment) - host.unix_time(start)

    def only_day_with(self, clock: time, zone: tzinfo | None) -> date:
        """The date for a time that has none, if the recording ran at that time just once."""
        first = self.recording.start.date() - timedelta(days=1)
        end_s = self.recording.records[-1].end_s
        days = [first + timedelta(days=k) for k in range(min(self.days, 3) + 4)]
        # A time typed to the minute may fall just before the first sample.
        days = [day for day in days if -60 < self.elapsed_s(day, clock, zone) <= end_s]
        if len(days) != 1:
            how = "more than once" if days else "on no day"
            raise ValueError(f"it has no date, and the recording ran at that time {how}. Add one")
        return days[0]

    def _recorded_zone(self, moment: datetime) -> tzinfo | None:
        """The UTC offset of the file that was being written when the clock showed `moment`."""
        starts = self.file_starts or [self.recording.start]
        after = bisect_right(starts, moment, key=lambda start: start.replace(tzinfo=None))
        return starts[max(after - 1, 0)].tzinfo


def _seizure(entry: DiaryEntry, clock: _Clock, eeg: SpanIndex) -> Seizure | None:
    """None if it is too far from the EEG to matter."""
    onset_s = entry.onset_s
    if onset_s is None and entry.day and entry.clock is None:
        whole_day = Seizure(clock.elapsed_s(entry.day, time(12), entry.zone) - DAY_S / 2, DAY_S)
        if not eeg.near(whole_day, NEAR_S):
            return None
    if onset_s is None:
        if entry.clock is None:
            raise ValueError("it has no time of day. Add one, or start the line with #")
        day = entry.day or clock.only_day_with(entry.clock, entry.zone)
        if clock.dated and not -2 <= (day - clock.recording.start.date()).days <= clock.days + 2:
            return None
        onset_s = clock.elapsed_s(day, entry.clock, entry.zone)
    seizure = Seizure(round(onset_s, 6), round(entry.duration_s or 0.0, 6))
    return seizure if eeg.near(seizure, NEAR_S) else None
