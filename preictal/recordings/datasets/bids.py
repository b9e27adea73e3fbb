"""A subject of a BIDS data set, SzCORE's included."""

import json
import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.contents import Annotation, Piece, assemble, natural_order, some
from preictal.recordings.encoding import read_rows, read_text
from preictal.recordings.formats.channels import check_rate
from preictal.recordings.formats.detect import read_files
from preictal.recordings.formats.edf_header import number
from preictal.recordings.labels.seizures import add_seizures, is_near, seizures_in
from preictal.recordings.recording import Record, Recording, Seizure
from preictal.signal.channels import is_eeg
from preictal.signal.types import Signal

_SIGNAL_FILE = re.compile(r"(sub-.*)_i?eeg\.(edf|bdf|vhdr|set|fif)", re.IGNORECASE)
_COLUMNS = re.compile(r"filename|acq_time|onset|duration|name|type", re.IGNORECASE)
_EVENT_TEXTS = ("eventtype", "trial_type", "event_type", "value", "label", "description")


@dataclass(frozen=True)
class Scan:
    path: Path
    start: datetime | None


@dataclass(frozen=True)
class _NoSignal:
    path: Path

    def __call__(self, start: int, stop: int) -> Signal:
        raise InputError(f"only the times of {self.path} were read, not its signal.")


def is_subject(folder: Path) -> bool:
    """Also true for one session of a subject."""
    patterns = ("sub-*_scans.tsv", "*eeg/sub-*", "ses-*/*eeg/sub-*")
    return any(next(folder.glob(pattern), None) for pattern in patterns)


def find_scans(subject: Path) -> list[Scan]:
    """Every EEG file that is present or listed, in the order of their names."""
    starts: dict[Path, datetime | None] = {
        path: None for pattern in ("*eeg/*", "ses-*/*eeg/*") for path in subject.glob(pattern)
    }
    for table in (*subject.glob("sub-*_scans.tsv"), *subject.glob("ses-*/sub-*_scans.tsv")):
        for line, row in _table(table, "filename"):
            path = table.parent / row["filename"].replace("\\", "/")
            if ".." not in path.parts[len(table.parent.parts) :] and path.is_relative_to(subject):
                starts[path] = _time(table, line, row.get("acq_time", ""))
    paths = sorted((p for p in starts if _SIGNAL_FILE.fullmatch(p.name)), key=natural_order)
    return [Scan(path, starts[path] or _szcore_start(path)) for path in paths]


def read_subject(subject: Path, data: DataSettings) -> Recording:
    scans = find_scans(subject)
    starts = {scan.path: scan.start for scan in scans if scan.path.is_file()}
    if not starts:
        raise InputError(
            f"{subject} holds no EEG file ({len(scans)} are listed). Download its signals; "
            "in a DataLad copy, run datalad get."
        )
    pieces, warnings = read_files(list(starts), data)
    pieces = [
        replace(label_from_events(piece, data), start=starts[piece.path] or piece.start)
        for piece in pieces
    ]
    recording = assemble(subject.resolve().name, pieces, distinct=True)
    present = {piece.path for piece in pieces}
    unrecorded = []
    if missing := [scan for scan in scans if scan.path not in present]:
        warnings.append(
            f"{len(missing)} of {len(scans)} files are missing: "
            f"{some(scan.path.name for scan in missing)}. They count as gaps."
        )
        for scan in missing:
            if scan.start and bool(scan.start.tzinfo) == bool(recording.start.tzinfo):
                at_s = (scan.start - recording.start).total_seconds()
                seizures, _ = seizures_in(_events(scan.path) or (), data)
                unrecorded += [Seizure(at_s + one.onset_s, one.duration_s) for one in seizures]
    return add_seizures(recording, (s for s in unrecorded if is_near(recording, s)), warnings)


def label_from_events(piece: Piece, data: DataSettings) -> Piece:
    """Take a file's seizures from the events.tsv beside it, if there is one."""
    events = _events(piece.path)
    if events is None:
        return piece
    seizures, warnings = seizures_in(events, data)
    if events and not any(event.text for event in events):
        warnings.append("its events.tsv has no trial_type or eventType, so none is a seizure.")
    return replace(piece, seizures=seizures, warnings=(*piece.warnings, *warnings))


def read_timeline(subject: Path) -> Recording:
    """A subject's records and seizures from its metadata alone. The records cannot be read."""
    pieces = []
    for scan in find_scans(subject):
        sidecar = scan.path.with_suffix(".json")
        try:
            facts = json.loads(read_text(sidecar))
            rate_hz, duration_s = (
                float(facts[key]) for key in ("SamplingFrequency", "RecordingDuration")
            )
            if not 0 < duration_s < 1e9:
                raise ValueError(duration_s)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{sidecar} must give SamplingFrequency and RecordingDuration."
            ) from error
        check_rate(sidecar, rate_hz)
        channels = _beside(scan.path, "channels.tsv")
        names = [row["name"] for _, row in _table(channels, "name")] if channels else []
        # MNE-BIDS gives the time of the last sample, one sample short of the length.
        if abs((duration_s + 1 / rate_hz + 0.5) % 1 - 0.5) < 1e-6:
            duration_s += 1 / rate_hz
        piece = silent_piece(
            scan.path, scan.start, tuple(filter(is_eeg, names)), rate_hz, duration_s
        )
        pieces.append(label_from_events(piece, DataSettings()))
    if not pieces:
        raise InputError(f"{subject} lists no EEG file.")
    return assemble(subject.resolve().name, pieces, distinct=True)


def silent_piece(
    path: Path, start: datetime | None, labels: tuple[str, ...], rate_hz: float, duration_s: float
) -> Piece:
    """A file of which only the times are known."""
    samples = max(1, round(duration_s * rate_hz))
    record = Record(path.name, 0.0, labels, rate_hz, samples, _NoSignal(path), (path,))
    return Piece(path, start, (record,))


def _beside(signal_file: Path, suffix: str) -> Path | None:
    named = _SIGNAL_FILE.fullmatch(signal_file.name)
    path = signal_file.with_name(f"{named[1] if named else signal_file.stem}_{suffix}")
    return path if path.is_file() else None


def _table(path: Path, needed: str) -> list[tuple[int, dict[str, str]]]:
    """The rows below the header, by lower-case column name."""
    rows = read_rows(path, _COLUMNS)
    for index, (_, cells) in enumerate(rows):
        names = [cell.lower().replace(" ", "_") for cell in cells]
        if needed in names:
            blank = dict.fromkeys(names, "")
            return [
                (line, blank | dict(zip(names, row, strict=False)))
                for line, row in rows[index + 1 :]
                if row != cells
            ]
    raise InputError(f"{path} has no column {needed!r}, which BIDS requires.")


def _events(signal_file: Path) -> list[Annotation] | None:
    path = _beside(signal_file, "events.tsv")
    if path is None:
        return None
    events = []
    for line, row in _table(path, "onset"):
        texts = (row[name] for name in _EVENT_TEXTS if row.get(name, "") not in ("", "n/a"))
        text = next(texts, "")
        onset_s = number(row["onset"])
        stated = row.get("duration", "")
        duration_s = 0.0 if stated.lower() in ("", "n/a", "na", "nan") else number(stated)
        if abs(onset_s) < 1e9 and 0 <= duration_s < 1e9:
            events.append(Annotation(onset_s, duration_s, text))
        elif row["onset"] != "n/a" or seizures_in([Annotation(0, 0, text)], DataSettings())[0]:
            raise InputError(
                f"{path}, line {line}: onset and duration must be numbers of seconds, "
                f"got {row['onset']!r} and {stated!r}."
            )
    return events


def _szcore_start(signal_file: Path) -> datetime | None:
    """SzCORE repeats the start of the recording in every row of its events."""
    path = _beside(signal_file, "events.tsv")
    if path is not None:
        for line, row in _table(path, "onset")[:1]:
            return _time(path, line, row.get("datetime", ""))
    return None


def _time(path: Path, line: int, text: str) -> datetime | None:
    if text.lower() in ("", "n/a"):
        return None
    try:
        return datetime.fromisoformat(text.upper())
    except ValueError as error:
        raise InputError(
            f"{path}, line {line}: {text!r} is no time. Write it as 2026-03-04T22:15:00."
        ) from error
