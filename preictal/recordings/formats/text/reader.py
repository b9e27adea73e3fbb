"""Recordings in text: the OpenBCI GUI and SD card, BrainFlow, Muse, and plain tables."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from preictal.arrays import Floats
from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.contents import Annotation, FileContents, Stretches, read_array, split
from preictal.recordings.formats.records import Channels, eeg_record, given_rate, start_in_name
from preictal.recordings.formats.text.layout import ANY_TEXT, TextLayout
from preictal.recordings.formats.text.programs import sd_stretches
from preictal.recordings.formats.text.samples import ScannedRows, scan
from preictal.recordings.formats.timestamps import (
    SLOWEST_EEG_HZ,
    StampedSamples,
    rate_from,
    stamp_unit_s,
    time_of,
    usual_step,
)
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.labels.vocabulary import Meaning, meaning_of, mentions_seizure
from preictal.signal.inputs import Input, check_channels
from preictal.signal.inputs.judgement import Reason
from preictal.signal.inputs.selection import no_eeg
from preictal.times import DAY_S

_SD_HINT = " A Cyton writes its SD card at 250 Hz unless it was set otherwise."
EEA_LABELS = "F7 F3 F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905
_EEA_RATE_HZ = 128.0


def read_text_recording(path: Path, found: TextLayout, data: DataSettings) -> FileContents:
    channels = found.channels
    if not found.columns.samples:
        raise no_eeg(path, channels.inputs, "data")
    check_channels(path, len(channels.rows))
    is_eea = path.suffix.lower() == ".eea" and len(channels.inputs) == 1
    rate_hz = _EEA_RATE_HZ if is_eea else found.rate_hz
    if rate_hz is None and found.columns.time is None:
        rate_hz = given_rate(path, data, _SD_HINT if found.columns.uv_per_count else "")
    screen = partial(_if_of_seizure, data.seizure_texts)
    table = scan(
        path,
        found.columns,
        found.skip_lines,
        [screen if name == ANY_TEXT else str for name in found.note_names],
    )
    if table.damaged >= table.samples:
        raise InputError(
            f"{path} has {table.samples} whole rows of samples and {table.damaged} damaged ones. "
            "Export it again, with one separator and one decimal mark throughout."
        )
    warnings = list(found.warnings)
    if table.damaged:
        warnings.append(f"rows left out as incomplete or damaged: {table.damaged}.")
    stamps = _seconds(path, table.stamps, found, data.rate_hz or rate_hz, warnings)
    if stamps is None and not (rate_hz or data.rate_hz):
        given_rate(path, data, " Its time column does not show it: it is rounded or unreadable.")
    rate_hz = _settle_rate(path, rate_hz, stamps, found, data)
    samples, read, peaks = table.samples, table.read, table.peaks
    if is_eea:
        # An .eea file holds its 16 channels one after another.
        if samples % len(EEA_LABELS):
            raise InputError(f"{path} has {samples} values, which are not 16 equal channels.")
        signal = read(0, samples).reshape(len(EEA_LABELS), -1)
        channels = Channels(list(map(Input, EEA_LABELS)), {})
        samples, read, peaks = signal.shape[1], partial(read_array, signal), []
    whole = eeg_record(path, channels, rate_hz, samples, read, data, warnings, found.rail_uv, peaks)
    if stamps is None:
        starts = sd_stretches(table.remarks, samples, rate_hz, warnings)
    else:
        starts = StampedSamples([stamps], rate_hz, warnings).stretches
    notes = tuple(_annotations(table, found, starts, rate_hz))
    reason = "the column takes only a few values. If it marks seizures, head it with that word"
    account = tuple(
        Label(path.name, "column", label, Outcome.NOT_UNDERSTOOD, reason)
        for label, why in whole.left_out
        if why == Reason.LEVELS
    )
    start = found.start or _start(path, found, stamps)
    return FileContents(path, start, split(whole, starts), notes, tuple(warnings), account=account)


@lru_cache(maxsize=1024)
def _if_of_seizure(wanted: tuple[str, ...], cell: str) -> str:
    """A column that is not named as one of labels may hold anything, in every row."""
    text = cell.strip(" \t\"'")[:200]
    return text if mentions_seizure(text) or meaning_of(text, wanted) is Meaning.SEIZURE else ""


def _annotations(
    table: ScannedRows, found: TextLayout, starts: Stretches, rate_hz: float
) -> Iterator[Annotation]:
    """A marker is a moment. A label lasts for as long as its rows repeat it."""
    for name, changes in zip(found.note_names, table.changes, strict=True):
        for (first, cell), (stop, _) in pairwise([*changes, (table.samples, "")]):
            text = cell.strip(" \t\"'")[:200]
            with suppress(ValueError):
                text = f"{found.columns.dialect.number(text):.12g}"
            if text.lower() in ("", "0", "-0", "nan", "false", "no", "none", "-"):
                continue
            onset_s = time_of(first, starts, rate_hz)
            end_s = time_of(stop - 1, starts, rate_hz) + 1 / rate_hz
            duration_s = round(end_s - onset_s, 9) if name and stop - first > 1 else 0.0
            yield Annotation(
                onset_s, duration_s, text if name in ("", ANY_TEXT) else f"{name}/{text}"
            )


def _seconds(
    path: Path, stored: Floats | None, found: TextLayout, rate_hz: float | None, warnings: list[str]
) -> Floats | None:
    """The time stamps, or None if they say nothing. `rate_hz` is the rate that is expected."""
    if stored is None:
        return None
    # No clock reads this much, and sums of such values would overflow.
    known = np.flatnonzero(np.abs(stored) < 1e19)
    if len(known) == 0:
        return np.full(len(stored), np.nan)
    if len(known) < len(stored):
        stored = np.interp(np.arange(len(stored)), known, stored[known])
    if _has_clock_only(found):
        return np.unwrap(stored, period=DAY_S)
    if 3e4 < stored[0] < 8e4 and 0 < usual_step(stored) < 1e-6:
        warnings.append("its times are read as a spreadsheet's days, and give no start.")
        return (stored - stored[0]) * DAY_S
    unit_s = found.stamp_s or stamp_unit_s(stored, rate_hz)
    counts_rows = len(stored) > 2 and stored[0] in (0, 1) and (np.diff(stored) == 1).all()
    if rate_hz and counts_rows and not found.stamp_s:
        return None
    if unit_s is None:
        raise InputError(
            f"{path}: the unit of its time column, which steps by {usual_step(stored):g}, is not "
            "known. Head it as time (ms), or give the rate with --set data.rate_hz=HZ. A row a "
            "second or slower is not raw EEG."
        )
    stamps = stored if unit_s == 1 else stored / round(1 / unit_s)
    if stamps[0] > 1e8 and not (stamps % 10).any() and not np.diff(stamps).all():
        warnings.append(
            f"its time stamps were rounded, as a spreadsheet does: {stored[0]:.12g}. They give no "
            "start and show no gap. Use the file as it was recorded."
        )
        return None
    if unit_s != 1 and not found.stamp_s and stamps[0] < 1e8:
        warnings.append(
            f"its time column states no unit, and is read as {unit_s * 1000:g} ms each."
        )
    return stamps


def _has_clock_only(found: TextLayout) -> bool:
    time = found.columns.time
    return time is not None and re.match(r"\d\d?:", found.first_row[time]) is not None


def _settle_rate(
    path: Path,
    stated_hz: float | None,
    stamps: Floats | None,
    found: TextLayout,
    data: DataSettings,
) -> float:
    shown_hz = None if stamps is None else rate_from(stamps)
    step_s = 0.0 if stamps is None or len(stamps) < 3 else usual_step(stamps)
    if step_s > 1 / SLOWEST_EEG_HZ and not 0.5 < step_s * (data.rate_hz or 0) < 2:
        advice = (
            "Record it again at the constant interval, as Mind Monitor calls it"
            if stated_hz
            else "If its times are milliseconds, head them as time (ms). If it is that slow, "
            f"--set data.rate_hz={max(1 / step_s, 1):.3g}"
        )
        raise InputError(
            f"{path} has one row every {step_s:.2g} s, which is not raw EEG: that has 100 or more "
            f"rows a second. {advice}."
        )
    if stated_hz is not None and not found.rate_is_guess:
        return stated_hz
    # A Daisy's file and one from BrainFlow's synthetic board differ only in their rate.
    if stated_hz and (shown_hz is None or abs(shown_hz / stated_hz - 1) < 0.25):
        shown_hz = stated_hz
    return data.rate_hz or shown_hz or given_rate(path, data)


def _start(path: Path, found: TextLayout, stamps: Floats | None) -> datetime | None:
    """The first sample's time, on the recording computer's clock where the file shows it."""
    by_name = start_in_name(path)
    if stamps is None or found.columns.time is None or not 0 <= stamps[0] < 5e9:
        return by_name
    first_s = float(stamps[0])
    if _has_clock_only(found) and by_name:
        named_s = 3600 * by_name.hour + 60 * by_name.minute + by_name.second
        return by_name + timedelta(seconds=(first_s - named_s + 60) % DAY_S - 60)
    if first_s < 1e8:
        return by_name
    start = datetime.fromtimestamp(first_s, UTC)
    if ":" in (cell := found.first_row[found.columns.time]):
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    for cell in found.first_row:
        # Beside Unix time, the OpenBCI GUI writes the local time, which gives the UTC offset.
        with suppress(ValueError):
            if ":" in cell:
                ahead_s = found.columns.dialect.time_s(cell) - first_s
                ahead_s = (ahead_s + 11 * 3600) % DAY_S - 11 * 3600
                return start.astimezone(timezone(timedelta(minutes=15 * round(ahead_s / 900))))
    return start.astimezone()
