"""Recordings in text: the OpenBCI GUI and SD card, BrainFlow, Muse, and plain tables."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import partial
from pathlib import Path

import numpy as np

from preictal.arrays import Floats
from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.contents import Annotation, FileContents, read_array, split
from preictal.recordings.formats.records import eeg_record, given_rate
from preictal.recordings.formats.text.layouts import TextLayout
from preictal.recordings.formats.text.samples import ScannedRows, scan
from preictal.recordings.formats.timestamps import rate_from, stretches, time_of
from preictal.signal.inputs import Input, check_channels
from preictal.times import DAY_S

_SD_HINT = " A Cyton writes its SD card at 250 Hz unless it was set otherwise."
EEA_LABELS = "F7 F3 F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905
_EEA_RATE_HZ = 128.0


def read_text_recording(path: Path, found: TextLayout, data: DataSettings) -> FileContents:
    check_channels(path, len(found.labels))
    is_eea = path.suffix.lower() == ".eea" and len(found.labels) == 1
    rate_hz = _EEA_RATE_HZ if is_eea else found.rate_hz
    if rate_hz is None and found.columns.time is None:
        rate_hz = given_rate(path, data, _SD_HINT if found.columns.uv_per_count else "")
    table = scan(path, found.columns, found.skip_lines)
    if table.damaged >= table.samples:
        raise InputError(
            f"{path} has {table.samples} whole rows of samples and {table.damaged} damaged ones. "
            "Export it again, with one separator and one decimal mark throughout."
        )
    warnings = list(found.warnings)
    if table.damaged:
        warnings.append(f"rows left out as incomplete or damaged: {table.damaged}.")
    stamps = _seconds(table, found)
    rate_hz = _settle_rate(path, rate_hz, stamps, found, data)
    labels, samples, read = found.labels, table.samples, table.read
    if is_eea:
        # An .eea file holds its 16 channels one after another.
        if samples % len(EEA_LABELS):
            raise InputError(f"{path} has {samples} values, which are not 16 equal channels.")
        signal = read(0, samples).reshape(len(EEA_LABELS), -1)
        labels, samples, read = EEA_LABELS, signal.shape[1], partial(read_array, signal)
    inputs = [Input(label, found.unit) for label in labels]
    whole = eeg_record(path, inputs, rate_hz, samples, read, data, warnings, found.rail_uv)
    starts = [(0, 0.0)] if stamps is None else stretches(stamps, rate_hz, warnings)
    annotations = tuple(
        Annotation(time_of(sample, starts, rate_hz), 0.0, f"{value:g}")
        for sample, value in table.markers
    )
    return FileContents(
        path, _start(path, found, stamps), split(whole, starts), annotations, tuple(warnings)
    )


def _seconds(table: ScannedRows, found: TextLayout) -> Floats | None:
    if table.stamps is None:
        return None
    # No clock reads this much, and sums of such values would overflow.
    stamps = np.where(np.abs(table.stamps) < 1e15, table.stamps * found.stamp_s, np.nan)
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) == 0:
        return stamps
    if len(known) < len(stamps):
        stamps = np.interp(np.arange(len(stamps)), known, stamps[known])
    if _has_clock_only(found):
        return np.unwrap(stamps, period=DAY_S)
    # Unix time, which some versions of the OpenBCI GUI write in milliseconds.
    return stamps / 1000 if stamps[0] > 1e11 else stamps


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
    if stated_hz is not None and not found.rate_is_guess:
        return stated_hz
    # A Daisy's file and one from BrainFlow's synthetic board differ only in their rate.
    if stated_hz and (shown_hz is None or abs(shown_hz / stated_hz - 1) < 0.25):
        shown_hz = stated_hz
    return data.rate_hz or shown_hz or given_rate(path, data)


def _start(path: Path, found: TextLayout, stamps: Floats | None) -> datetime | None:
    """The first sample's time, on the recording computer's clock where the file shows it."""
    named = re.search(r"(\d{4}-\d\d-\d\d)[_-](\d\d)[-.](\d\d)[-.](\d\d)", path.name)
    by_name = None
    with suppress(ValueError):
        by_name = named and datetime.fromisoformat("{}T{}:{}:{}".format(*named.groups()))
    if stamps is None or found.columns.time is None or not 0 <= stamps[0] < 5e9:
        return by_name or None
    first_s = float(stamps[0])
    if _has_clock_only(found) and by_name:
        named_s = 3600 * by_name.hour + 60 * by_name.minute + by_name.second
        return by_name + timedelta(seconds=(first_s - named_s + 60) % DAY_S - 60)
    if first_s < 1e8:
        return by_name or None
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
