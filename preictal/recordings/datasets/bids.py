"""A subject of a BIDS data set, SzCORE's included."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.assembly import assemble, natural_order
from preictal.recordings.contents import Annotation, FileContents
from preictal.recordings.formats.detect import read_files
from preictal.recordings.labels.seizures import add_seizures, is_near, seizures_in
from preictal.recordings.recording import Recording, Seizure
from preictal.recordings.text_files import number, read_rows

_SIGNAL_FILE = re.compile(r"(sub-.*)_i?eeg\.(edf|bdf|vhdr|set|fif)", re.IGNORECASE)
_COLUMNS = re.compile(r"filename|acq_time|onset|duration|name|type", re.IGNORECASE)
_EVENT_TEXTS = ("eventtype", "trial_type", "event_type", "value", "label", "description")


@dataclass(frozen=True)
class Scan:
    path: Path
    start: datetime | None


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
    files, warnings = read_files(list(starts), data)
    files = [
        replace(label_from_events(file, data), start=starts[file.path] or file.start)
        for file in files
    ]
    recording = assemble(subject.resolve().name, files, distinct=True)
    present = {file.path for file in files}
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


def label_from_events(file: FileContents, data: DataSettings) -> FileContents:
    """Take a file's seizures from the events.tsv beside it, if there is one."""
    events = _events(file.path)
    if events is None:
        return file
    seizures, warnings = seizures_in(events, data)
    if events and not any(event.text for event in events):
        warnings.append("its events.tsv has no trial_type or eventType, so none is a seizure.")
    return replace(file, seizures=seizures, warnings=(*file.warnings, *warnings))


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
