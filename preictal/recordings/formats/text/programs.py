"""The text files of known programs: OpenBCI's GUI and SD card, BrainFlow, Unicorn, OpenSignals."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import groupby
from pathlib import Path

from preictal.errors import InputError, some
from preictal.recordings.assembly import UNKNOWN_GAP_S
from preictal.recordings.contents import Stretches
from preictal.recordings.formats.records import Channels
from preictal.recordings.formats.text.dialect import Dialect
from preictal.recordings.formats.text.layout import TextLayout
from preictal.recordings.formats.text.samples import Columns
from preictal.signal.inputs.judgement import Input, Reason
from preictal.signal.units import OPENBCI_RAIL_UV

# BrainFlow writes no header. By column count: the EEG channels, the rate and the full scale.
_BRAINFLOW_BOARDS = {24: (8, 250.0, OPENBCI_RAIL_UV), 32: (16, 125.0, None), 15: (4, 200.0, None)}
_SD_ROW = re.compile(r"[0-9A-F]{2}(\W{1,4}[0-9A-F]{6}){8}", re.IGNORECASE)
_UNICORN_OTHERS = (
    *("Accelerometer X", "Accelerometer Y", "Accelerometer Z", "Gyroscope X", "Gyroscope Y"),
    *("Gyroscope Z", "Battery Level", "Counter", "Validation Indicator"),
)
_BITALINO_RANGE_UV = 3.3e6 / 41_782
"""Its supply voltage over its EEG sensor's gain."""


def sd_card(lines: list[str]) -> TextLayout | None:
    rows = [line for line in lines if _SD_ROW.match(line.strip(' \t"')) and "." not in line]
    if not any(re.search(r"[A-Fa-f]|\b0\d{5}", line) for line in rows):
        return None
    dialect = Dialect(next((mark for mark in ",;\t|" if mark in rows[0]), None))
    counts = Counter(sum(len(cell) == 6 for cell in dialect.cells(row)) for row in rows)
    count = 16 if counts.most_common(1)[0][0] >= 16 else 8
    scale = OPENBCI_RAIL_UV / (2**23 - 1)
    columns = Columns(dialect, _after_index(count), count + 1, uv_per_count=scale)
    note = "an SD card file does not state the gain. The default, 24, is assumed."
    return TextLayout(columns, _exg(count), rail_uv=OPENBCI_RAIL_UV, warnings=[note])


def sd_stretches(
    remarks: Sequence[tuple[int, str]], samples: int, rate_hz: float, warnings: list[str]
) -> Stretches:
    """The board writes its milliseconds since power-on each time that it stops or starts."""
    starts, unknown = [(0, 0.0)], 0
    latest: tuple[int, int] | None = None
    for sample, group in groupby(remarks, key=lambda remark: remark[0]):
        text = " ".join(remark for _, remark in group)
        stamps = [int(ms, 16) for ms in re.findall(r"(?i)%ST(?:OP|ART) AT ([0-9A-F]{8})\b", text)]
        if 0 < sample < samples and re.search(r"(?i)%(st(op|art) at|total time)", text):
            pause_s = -1.0
            if len(stamps) > 1:
                pause_s = (stamps[-1] - stamps[0]) / 1000
            elif stamps and latest:
                pause_s = (stamps[0] - latest[1]) / 1000 - (sample - latest[0]) / rate_hz
            unknown += pause_s < 0
            first, start_s = starts[-1]
            counted_s = start_s + (sample - first) / rate_hz
            starts.append((sample, counted_s + (UNKNOWN_GAP_S if pause_s < 0 else pause_s)))
        latest = (sample, stamps[-1]) if stamps else latest
    if unknown:
        warnings.append(
            f"it was stopped {unknown} times, for how long is not stated. Each stop is taken as "
            f"{UNKNOWN_GAP_S:g} s."
        )
    return starts


def openbci_gui(columns: Columns, preamble: str, words: list[str], row: list[str]) -> TextLayout:
    exg = sorted((len(n), n, k) for k, n in enumerate(words) if n.startswith("exg channel"))
    if samples := tuple(k for _, _, k in exg):
        time = next((k for k, name in enumerate(words) if name == "timestamp"), None)
        markers = tuple(k for k, name in enumerate(words) if name.startswith("marker"))[:1]
        columns = replace(columns, samples=samples, time=time, notes=markers)
    else:
        # Before version 5: an index, the channels, up to five auxiliary values, perhaps times.
        stated = re.search(r"number of channels\W+(\d{1,4})", preamble, re.IGNORECASE)
        clock = next((k for k, cell in enumerate(row) if ":" in cell), None)
        values = (clock or len(row)) - 1
        fitting = [count for count in (4, 8, 16) if count <= values]
        count = int(stated[1]) if stated else max(fitting, default=0)
        columns = replace(columns, samples=_after_index(count), time=clock)
    count = len(columns.samples)
    rail_uv = OPENBCI_RAIL_UV if count > 4 else None
    return TextLayout(columns, _exg(count), None, rail_uv, note_names=("",) * len(columns.notes))


def brainflow(columns: Columns) -> TextLayout | None:
    """None for a board that is not known, whose columns could be anything."""
    width = columns.width
    if width not in _BRAINFLOW_BOARDS:
        return None
    count, rate_hz, rail_uv = _BRAINFLOW_BOARDS[width]
    columns = replace(columns, samples=_after_index(count), time=width - 2, notes=(width - 1,))
    return TextLayout(columns, _exg(count), rate_hz, rail_uv, note_names=("",), rate_is_guess=True)


def unicorn(columns: Columns, rows: list[list[str]]) -> TextLayout | None:
    """Unicorn Recorder may write no header. Its battery, counter and flag give it away."""
    if columns.width not in (17, 18, 19) or len(rows) < 3:
        return None
    with suppress(ValueError):
        tails = [[columns.dialect.number(cell) for cell in row[14:17]] for row in rows]
        if all(
            0 <= battery <= 100 and (count, valid) == (tails[0][1] + k, 1)
            for k, (battery, count, valid) in enumerate(tails)
        ):
            inputs = [Input(f"EEG {k}", "uV") for k in range(1, 9)] + [*map(Input, _UNICORN_OTHERS)]
            channels = Channels(inputs, dict.fromkeys(range(8, 17), Reason.NAME))
            return TextLayout(replace(columns, samples=tuple(range(8))), channels, 250.0)
    return None


def opensignals(path: Path, columns: Columns, preamble: str) -> TextLayout:
    """BITalino's program describes its columns in a line of JSON, and stores counts."""
    try:
        (device,) = json.loads(preamble[preamble.index("{") : preamble.rindex("}") + 1]).values()
        names, rate_hz = list(map(str, device["column"])), float(device["sampling rate"])
        sensors = dict(
            zip(names[-len(device["sensor"]) :], map(str, device["sensor"]), strict=True)
        )
        eeg = [k for k, name in enumerate(names) if "EEG" in sensors.get(name, "").upper()]
        resolutions = device["resolution"][-len(sensors) :]
        bits = {int(resolutions[k - len(names)]) for k in eeg}
        is_converted = bool(device.get("convertedValues"))
        is_bitalino = "bitalino" in str(device["device"]).lower()
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f"{path} is an OpenSignals file whose header is damaged or describes several devices. "
            "Export one device's channels as EDF."
        ) from None
    if not eeg or not (is_converted or (is_bitalino and bits == {10})):
        raise InputError(
            f"{path} is an OpenSignals file of counts, and only those of BITalino's 10-bit EEG "
            f"sensor can be converted. Its sensors: {some(sensors.values())}. Name the sensor EEG "
            "in OpenSignals, and export the converted values."
        )
    unit, zero = ("uV", 0) if is_converted else (f"{_BITALINO_RANGE_UV / 1024:.9f}uV", 512)
    inputs = [Input(name, unit, "EEG") if k in eeg else Input(name) for k, name in enumerate(names)]
    channels = Channels(inputs, {k: Reason.TYPE for k in range(len(names)) if k not in eeg})
    start = None
    with suppress(ValueError, KeyError):
        start = datetime.strptime(f"{device['date']} {device['time']}", "%Y-%m-%d %H:%M:%S.%f")
    return TextLayout(
        replace(columns, samples=tuple(eeg), zero=zero), channels, rate_hz, start=start
    )


def _after_index(count: int) -> tuple[int, ...]:
    return tuple(range(1, count + 1))


def _exg(count: int) -> Channels:
    return Channels([Input(f"EXG Channel {number}", "uV") for number in range(count)], {})
