"""What is known of a person's seizures, and the same laid out hour by hour."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property
from pathlib import Path

import numpy as np

from preictal.arrays import Floats, Indices
from preictal.errors import InputError
from preictal.times import moment_at

HOUR_S = 3600
AHEAD_H = 24
LEAST_SEIZURES = 8
"""Until so many hours have had a seizure, the forecast is the base rate."""
_MOST_YEARS = 40

Span = tuple[datetime, datetime]


@dataclass(frozen=True)
class SeizureTimes:
    """Every time carries its local zone, or UTC in place of a clock that has none."""

    name: str
    zone: tzinfo | None
    """That of a time which states none. None for such a clock."""
    onsets: Sequence[datetime]
    untimed: Sequence[date]
    """The days of the entries that give no time."""
    kept: Sequence[Span]
    """When a seizure would have been written down. The spans may overlap."""
    gaps: Sequence[Span] = ()
    """Times within those when it would not."""
    warnings: Sequence[str] = ()
    files: Sequence[Path] = ()
    """What was read."""


@dataclass(frozen=True, eq=False)
class Hours:
    """The hours of a diary, then the 24 that are to come. The arrays have one value an hour."""

    origin_s: float
    """The first one's start, in Unix time."""
    starts: list[datetime]
    kept: Floats
    """The share of the hour in which the diary was kept."""
    seizure: Floats
    """1 if at least one seizure began in the hour."""
    untimed: Floats
    """The number of a day's entries that give no time, at its last hour."""
    clock: Indices
    """The local hour of the day, 0 to 23."""
    day: Indices
    """Counted from 0. A day has 23 or 25 hours when the clocks change."""

    @property
    def n_past(self) -> int:
        return len(self.starts) - AHEAD_H

    @cached_property
    def day_starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.day, prepend=-1))

    def by_day(self, values: Floats) -> Floats:
        """Sums over each day, along the first axis."""
        return np.add.reduceat(values, self.day_starts)


def lay_out(times: SeizureTimes, until: datetime) -> Hours:
    """From the hour in which the diary begins to the first whole hour at or after `until`."""
    first = min(start for start, _ in times.kept).replace(minute=0, second=0, microsecond=0)
    origin_s = first.timestamp()
    n_past = math.ceil((until.timestamp() - origin_s) / HOUR_S)
    if n_past > _MOST_YEARS * 366 * 24:
        raise InputError(
            f"{times.name} runs from {first:%Y-%m-%d} to {until:%Y-%m-%d}, more than {_MOST_YEARS} "
            "years. Check those dates, or give --from and --until."
        )
    edges_s = origin_s + HOUR_S * np.arange(n_past + AHEAD_H + 1, dtype=np.float64)
    starts = _local_times(edges_s[:-1], first.tzinfo, times.onsets)
    # A traveller's date can step back, but no day may come twice.
    dates = np.maximum.accumulate([start.toordinal() for start in starts])
    unkept = [*times.gaps, (until, moment_at(edges_s[-1], UTC))]
    kept_s = _covered_s([*times.kept, *unkept], edges_s) - _covered_s(unkept, edges_s)
    kept = (np.diff(kept_s) / HOUR_S).round(6)

    onsets_s = [onset.timestamp() for onset in times.onsets if onset <= until]
    seizure = (np.histogram(onsets_s, edges_s)[0] > 0) & (kept > 0)
    last_hours = np.flatnonzero(np.diff(dates, append=np.inf))
    day = np.searchsorted(dates[last_hours], dates)
    untimed = np.zeros(len(starts))
    entries = np.histogram([d.toordinal() for d in times.untimed], [*dates[last_hours], np.inf])[0]
    untimed[last_hours] = np.minimum(entries, np.bincount(day, kept * ~seizure))
    clock = np.array([start.hour for start in starts])
    if times.zone is None:
        starts = [start.replace(tzinfo=None) for start in starts]
    return Hours(origin_s, starts, kept, seizure.astype(float), untimed, clock, day)


def _local_times(
    moments_s: Floats, first_zone: tzinfo | None, onsets: Sequence[datetime]
) -> list[datetime]:
    """Each in the zone of the last entry before it, so bare UTC offsets follow summer time too."""
    onsets = sorted(onsets)
    onsets_s = [onset.timestamp() for onset in onsets]
    zones = [first_zone, *(onset.tzinfo for onset in onsets)]
    return [moment_at(s, zones[bisect_left(onsets_s, s)]) for s in moments_s.tolist()]


def _covered_s(spans: Sequence[Span], moments_s: Floats) -> Floats:
    """How much of the time before each moment lies in at least one of the spans."""
    starts_s, ends_s = np.transpose(sorted((a.timestamp(), b.timestamp()) for a, b in spans))
    ends_s = np.maximum.accumulate(ends_s)
    starts_s[1:] = np.maximum(starts_s[1:], ends_s[:-1])
    totals_s = np.cumsum(np.append(0, ends_s - starts_s)).repeat(2)[1:-1]
    return np.interp(moments_s, np.column_stack([starts_s, ends_s]).ravel(), totals_s)
