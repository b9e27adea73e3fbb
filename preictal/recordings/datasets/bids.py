"""A subject of a BIDS data set, SzCORE's included."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.assembly import assemble, natural_order
from preictal.recordings.formats.detect import read_files
from preictal.recordings.labels.account import of_missing_file
from preictal.recordings.labels.seizures import NEAR_S, Findings, recorded_spans
from preictal.recordings.labels.sidecars import labelled, sidecar_findings
from preictal.recordings.recording import Recording, Seizure
from preictal.recordings.tables import bids_sidecar, read_table

_SIGNAL_FILE = re.compile(r"(sub-.*)_i?eeg\.(edf|bdf|vhdr|set|fif)", re.IGNORECASE)


@dataclass(frozen=True)
class BidsScan:
    path: Path
    start: datetime | None


def is_subject(folder: Path) -> bool:
    """Also true for one session of a subject."""
    patterns = ("sub-*_scans.tsv", "*eeg/sub-*", "ses-*/*eeg/sub-*")
    return any(next(folder.glob(pattern), None) for pattern in patterns)


def find_scans(subject: Path) -> list[BidsScan]:
    """Every EEG file that is present or listed, in the order of their names."""
    starts: dict[Path, datetime | None] = {
        path: None for pattern in ("*eeg/*", "ses-*/*eeg/*") for path in subject.glob(pattern)
    }
    for table in (*subject.glob("sub-*_scans.tsv"), *subject.glob("ses-*/sub-*_scans.tsv")):
        for line, row in read_table(table, "filename"):
            path = table.parent / row["filename"].replace("\\", "/")
            if ".." not in path.parts[len(table.parent.parts) :] and path.is_relative_to(subject):
                starts[path] = _time(table, line, row.get("acq_time", ""))
    paths = sorted((p for p in starts if _SIGNAL_FILE.fullmatch(p.name)), key=natural_order)
    return [BidsScan(path, starts[path] or _szcore_start(path)) for path in paths]


def read_subject(subject: Path, data: DataSettings) -> Recording:
    scans = find_scans(subject)
    starts = {scan.path: scan.start for scan in scans if scan.path.is_file()}
    if not starts:
        raise InputError(
            f"{subject} holds no EEG file ({len(scans)} are listed). Download its signals; "
            "in a DataLad copy, run datalad get."
        )
    files, warnings = read_files(list(starts), data)
    files = [replace(labelled(file, data), start=starts[file.path] or file.start) for file in files]
    recording = assemble(subject.resolve().name, files, distinct=True)
    present = {file.path for file in files}
    unrecorded, eeg = Findings(warnings=warnings), recorded_spans(recording)
    if missing := [scan for scan in scans if scan.path not in present]:
        warnings.append(
            f"{len(missing)} of {len(scans)} files are missing: "
            f"{some(scan.path.name for scan in missing)}. They count as gaps."
        )
    for scan in missing:
        found = sidecar_findings(scan.path, data) or Findings()
        near, at_s = [], 0.0
        if scan.start and bool(scan.start.tzinfo) == bool(recording.start.tzinfo):
            at_s = (scan.start - recording.start).total_seconds()
            moved = (Seizure(at_s + one.onset_s, one.duration_s) for one in found.seizures)
            near = [seizure for seizure in moved if eeg.near(seizure, NEAR_S)]
        unrecorded.seizures += near
        account = [label.moved(at_s) for label in found.account]
        unrecorded.account += account if near else of_missing_file(account)
    return unrecorded.added_to(recording)


def _szcore_start(signal_file: Path) -> datetime | None:
    """SzCORE repeats the start of the recording in every row of its events."""
    path = bids_sidecar(signal_file, "events.tsv")
    if path is not None:
        for line, row in read_table(path, "onset")[:1]:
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
