"""The formats that MNE decodes: BrainVision, EEGLAB, FIF, Nihon Kohden, Persyst and others."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from warnings import WarningMessage, catch_warnings, simplefilter

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.limits import MAX_HEADER_BYTES
from preictal.recordings.contents import Annotation, FileContents, Stretches, split
from preictal.recordings.formats.records import Channels, check_annotations, eeg_record
from preictal.recordings.formats.timestamps import time_of
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.recording import Record
from preictal.recordings.text_files import number, read_text
from preictal.signal.inputs import Input, check_channels
from preictal.signal.inputs.judgement import Reason
from preictal.signal.types import Signal

GAP = "BAD_ACQ_SKIP"
SIMULATED = "Simulated by preictal"
"""The description of a Raw that holds the simulated patient."""

_READERS = {
    "BrainVision": "read_raw_brainvision",
    "EEGLAB": "read_raw_eeglab",
    "EGI": "read_raw_egi",
    "FIF": "read_raw_fif",
    "GDF": "read_raw_gdf",
    "Nihon Kohden": "read_raw_nihon",
    "Persyst": "read_raw_persyst",
}
_COMPANIONS = (".vmrk", ".amrk", ".21e", ".pnt", ".log", ".head", ".dpa", ".dpo", ".cef", ".ceo")
_BREAKS = ("boundary", "new segment", "edge boundary")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[list[WarningMessage]]:
    """On a damaged file these libraries raise almost anything. Gives their warnings."""
    try:
        with catch_warnings(record=True) as caught:
            simplefilter("always")
            yield caught
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        lacks_package = isinstance(error, ImportError) or "install" in cause
        advice = "Install that package" if lacks_package else "Check that it is whole"
        raise InputError(
            f"cannot read {path} as {kind}: {cause}. {advice}, or export it as EDF."
        ) from error


def read_with_mne(kind: str, path: Path, data: DataSettings) -> FileContents:
    """For a `kind` without a reader of its own here, MNE goes by the file's extension."""
    if kind in ("BrainVision", "Persyst"):
        _check_text_header(path)
    import mne

    options = {"ch_type": "eeg"} if kind == "Nicolet" else {}
    with reading(path, kind) as caught, mne.utils.catch_logging():
        reader = getattr(mne.io, _READERS.get(kind, "read_raw"))
        raw = reader(path.absolute(), verbose="warning", **options)
    contents = raw_contents(raw, path, kind, data)
    files = [path, *(Path(name) for name in raw.filenames if name), *_companions(path)]
    records = tuple(replace(one, files=tuple(dict.fromkeys(files))) for one in contents.records)
    omitted = (re.match(r"Omitted (\d+ annotation\S*)", str(one.message)) for one in caught)
    reason = "they lie outside the samples. The file may be cut short"
    lost = [Label(path.name, "marks", m[1], Outcome.NOT_UNDERSTOOD, reason) for m in omitted if m]
    return replace(contents, records=records, account=tuple(lost))


def raw_contents(
    raw: Any, path: Path, kind: str, data: DataSettings, bad: Collection[str] = ()
) -> FileContents:
    """What an `mne.io.Raw` holds. The `bad` channels are left out, unless `data` lists them."""
    rate_hz, samples = float(raw.info["sfreq"]), int(raw.n_times)
    if not samples:
        raise InputError(f"{path} holds no EEG samples. Copy or export it again.")
    check_annotations(path, len(raw.annotations))
    kinds = zip(_labels(raw.ch_names), raw.get_channel_types(), strict=True)
    inputs = [Input(name, "uV", kind) for name, kind in kinds]
    channels, warnings = Channels.judged(path, inputs, data), list[str]()
    if not data.channels:
        channels.reasons |= {k: Reason.BAD for k in channels.rows if raw.ch_names[k] in bad}
        if not channels.rows:
            raise InputError(f"every EEG channel of {path} is marked bad.")
    read = partial(_read_raw, path, kind, raw, channels.rows)
    whole = eeg_record(path, channels, rate_hz, samples, read, data, warnings)

    notes = [
        Annotation(
            float(one["onset"] - raw.first_time), float(one["duration"]), str(one["description"])
        )
        for one in raw.annotations
    ]
    cuts = {round(a.onset_s * rate_hz) for a in notes if a.text.lower().startswith(_BREAKS)}
    starts = _stretches(cuts, _stated_times(kind, path), samples, rate_hz, warnings)
    notes = [replace(note, onset_s=_elapsed_s(note.onset_s, starts, rate_hz)) for note in notes]
    gaps = [note for note in notes if note.text.upper() == GAP]
    records = tuple(part for record in split(whole, starts) for part in _between(record, gaps))
    if not records:
        raise InputError(f"{path} holds no EEG samples outside its {GAP} annotations.")
    notes = [note for note in notes if note.text.upper() != GAP]
    simulated = raw.info["description"] == SIMULATED
    return FileContents(
        path, _start(raw, kind), records, tuple(notes), tuple(warnings), simulated=simulated
    )


def _labels(names: Sequence[str]) -> list[str]:
    """Without the numbers that MNE adds to a label that repeats, as in T8-P8-0 and T8-P8-1."""
    stems = [re.sub(r"-\d+$", "", name) for name in names]
    repeated = {stem for stem in stems if f"{stem}-0" in names and f"{stem}-1" in names}
    return [
        str(stem if stem in repeated else name) for stem, name in zip(stems, names, strict=True)
    ]


def _start(raw: Any, kind: str) -> datetime | None:
    if (start := raw.info["meas_date"]) is None:
        return None
    start += timedelta(seconds=raw.first_time)
    with suppress(ValueError):
        return start.astimezone(datetime.strptime(raw.info["utc_offset"] or "", "%z").tzinfo)
    # MNE calls every time UTC. Only FIF's is.
    return start if kind == "FIF" else start.replace(tzinfo=None)


def _between(record: Record, gaps: Sequence[Annotation]) -> Iterator[Record]:
    """The parts of a record that no gap covers. MNE fills a gap with zeros."""
    first = 0
    for gap in [*gaps, Annotation(record.end_s, 0, "")]:
        a, b = (
            min(round((time_s - record.start_s) * record.rate_hz), record.samples)
            for time_s in (gap.onset_s, gap.onset_s + gap.duration_s)
        )
        if (first, a) == (0, record.samples):
            yield record
        elif a > first:
            yield from split(
                replace(record, samples=a), [(first, record.start_s + first / record.rate_hz)]
            )
        first = max(first, b)


def _check_text_header(path: Path) -> None:
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_HEADER_BYTES >> 20} MB for a header.")
    if stated := re.search(
        r"(?i)(?:NumberOfChannels|WaveformCount) *= *(\d{1,18})", read_text(path)
    ):
        check_channels(path, int(stated[1]))
    if markers := _marker_file(path):
        check_annotations(markers, read_text(markers).count("\nMk"))


def _marker_file(header: Path) -> Path | None:
    named = re.search(r"(?im)^MarkerFile=(.{1,200})", read_text(header))
    paths = [header.parent / named[1].strip(), header.with_suffix(".vmrk")] if named else []
    return next((path for path in paths if path.is_file()), None)


def _companions(path: Path) -> list[Path]:
    suffixes = (*_COMPANIONS, *map(str.upper, _COMPANIONS))
    found = [other for suffix in suffixes if (other := path.with_suffix(suffix)).is_file()]
    markers = _marker_file(path) if path.suffix.lower() == ".vhdr" else None
    return [*found, markers] if markers else found


def _stated_times(kind: str, path: Path) -> dict[int, float]:
    """The clock, in seconds, at the samples where recording began or went on. MNE drops these."""
    times = {}
    if kind == "BrainVision" and (markers := _marker_file(path)):
        segments = r"(?m)^Mk\d+=New Segment,[^,\n]*,(\d{1,15}),\d*,-?\d*,(\d{20})"
        for position, clock in re.findall(segments, read_text(markers)):
            with suppress(ValueError):
                since = datetime.strptime(clock, "%Y%m%d%H%M%S%f") - datetime(2000, 1, 1)
                times[max(int(position) - 1, 0)] = since.total_seconds()
    elif kind == "Persyst":
        section = re.search(r"(?i)\[SampleTimes\]([^\[]*)", read_text(path))
        for sample, clock in re.findall(r"(?m)^(\d{1,15})=(\S+)", section[1] if section else ""):
            times[int(sample)] = number(clock)
    return times


def _stretches(
    cuts: set[int], times: dict[int, float], samples: int, rate_hz: float, warnings: list[str]
) -> Stretches:
    starts, unknown = [(0, 0.0)], 0
    for sample in sorted(one for one in {*cuts, *times} if 1 < one < samples):
        first, start_s = starts[-1]
        counted_s = start_s + (sample - first) / rate_hz
        stated_s = times.get(sample, np.nan) - times.get(0, np.nan)
        if 0.5 < stated_s - counted_s < 1e9:
            starts.append((sample, round(stated_s, 6)))
        elif sample in cuts:
            starts.append((sample, counted_s))
            unknown += not abs(stated_s - counted_s) <= 0.5
    if unknown:
        warnings.append(
            f"it was paused or cut {unknown} times, for how long is not stated. No window spans a "
            "cut, but the time missing there is not counted, so later diary entries may be "
            "misplaced."
        )
    return starts


def _elapsed_s(counted_s: float, starts: Stretches, rate_hz: float) -> float:
    sample = max(round(counted_s * rate_hz), 0)
    return counted_s + round(time_of(sample, starts, rate_hz) - sample / rate_hz, 6)


def _read_raw(path: Path, kind: str, raw: Any, picks: list[int], start: int, stop: int) -> Signal:
    if start == stop:
        return np.empty((len(picks), 0), np.float32)
    with reading(path, kind):
        return (raw.get_data(picks, start, stop, verbose="error") * 1e6).astype(np.float32)
