"""The timeline of a CHB-MIT case whose signals are not at hand."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from preictal.errors import InputError, some
from preictal.recordings.assembly import UNDATED, assemble
from preictal.recordings.contents import FileContents
from preictal.recordings.datasets import bids
from preictal.recordings.datasets.chbmit import dated, disagreements
from preictal.recordings.datasets.chbmit_summary import (
    CaseSummary,
    SummaryEntry,
    find_summary,
    guess_starts,
    read_summary,
)
from preictal.recordings.recording import Record, Recording
from preictal.signal.channels import is_eeg
from preictal.signal.types import Signal
from preictal.times import DAY_S

_USUAL_RECORD_S = 3600.0


def read_timeline(folder: Path, bids_subject: Path | None = None) -> Recording:
    """A case's records and seizures from its metadata alone. The records cannot be read.

    A summary has no dates. `bids_subject`, the same case in the BIDS copy of the database,
    supplies the true start times, and the records that chb24's summary leaves out.
    """
    summary = read_summary(find_summary(folder) or folder / "summary.txt")
    warnings = disagreements(folder, summary)
    timed: list[tuple[SummaryEntry, datetime | None]]
    if bids_subject is None:
        starts = guess_starts(summary)
        timed = [(entry, dated(UNDATED, starts, entry.name)) for entry in summary.entries]
        warnings.append("the summary has no dates, so a gap of over a day loses its whole days.")
    else:
        timed = _match_scans(folder, summary, bids_subject)
    files = []
    for entry, start in timed:
        duration_s: float | None = entry.duration_s
        if duration_s is None:
            later = [(at - start).total_seconds() for _, at in timed if at and start and at > start]
            duration_s = min([_USUAL_RECORD_S, *later])
        labels = tuple(filter(is_eeg, entry.labels))
        path, samples = folder / entry.name, max(1, round(duration_s * summary.rate_hz))
        record = Record(entry.name, 0.0, labels, summary.rate_hz, samples, _no_signal, (path,))
        files.append(FileContents(path, start, (record,), seizures=tuple(entry.seizures)))
    if any(entry.duration_s is None for entry, _ in timed):
        warnings.append("records of unknown length are taken to last an hour, or until the next.")
    recording = assemble(folder.resolve().name, files, distinct=True)
    return replace(recording, warnings=(*recording.warnings, *warnings))


def _match_scans(
    folder: Path, summary: CaseSummary, subject: Path
) -> list[tuple[SummaryEntry, datetime | None]]:
    """Pair each scan with its entry: by time of day, or by number where there are no clocks."""
    left = list(summary.entries)
    timed: list[tuple[SummaryEntry, datetime | None]] = []
    for run, scan in enumerate(bids.find_scans(subject), 1):
        if scan.start is None:
            raise InputError(f"{subject} gives no acq_time for {scan.path.name}.")
        clock_s = (scan.start - scan.start.replace(hour=0, minute=0, second=0)).seconds % DAY_S
        name = f"{folder.resolve().name}_{run:02}.edf"
        matches = (e for e in left if e.clock_s == clock_s or (e.clock_s, e.name) == (None, name))
        if entry := next(matches, None):
            left.remove(entry)
        timed.append((entry or SummaryEntry(name, 0, summary.entries[0].labels), scan.start))
    if left:
        raise InputError(f"{subject} has no scan for {some(entry.name for entry in left)}.")
    return timed


def _no_signal(start: int, stop: int) -> Signal:
    raise InputError("only the times of this record were read, not its signal.")
