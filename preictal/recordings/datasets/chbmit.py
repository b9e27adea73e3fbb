"""A CHB-MIT case: EDF files, ordered by their header times, and a summary of their seizures."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.contents import UNDATED, Piece, assemble, natural_order, some
from preictal.recordings.datasets import bids
from preictal.recordings.datasets.chbmit_summary import (
    DAY_S,
    Entry,
    Summary,
    annotated_onsets,
    find_summary,
    guess_starts,
    read_summary,
)
from preictal.recordings.encoding import read_text
from preictal.recordings.formats.detect import read_files
from preictal.recordings.labels.seizures import is_near
from preictal.recordings.recording import Recording
from preictal.signal.channels import is_eeg

_USUAL_RECORD_S = 3600.0


def read_case(folder: Path, data: DataSettings) -> Recording:
    summary = _summary_of(folder)
    files = sorted(folder.glob("[!.]*.[eEbB][dD][fF]"), key=natural_order)
    if not files:
        raise InputError(
            f"{folder} has a summary but none of its {len(summary.entries)} EDF files. "
            "Download them into this folder."
        )
    pieces, warnings = read_files(files, data)
    entries = {entry.name: entry for entry in summary.entries}
    if unlisted := [piece.path.name for piece in pieces if piece.path.name not in entries]:
        warnings.append(f"not in the summary, so taken to hold no seizure: {some(unlisted)}.")
    pieces = [_labelled(piece, summary) for piece in pieces]
    starts = guess_starts(summary)
    if len({piece.start for piece in pieces}) == 1 < len(pieces) and not unlisted and starts:
        warnings.append("every header gives the same start, so the summary's clock times are used.")
        midnight = (pieces[0].start or UNDATED).replace(hour=0, minute=0, second=0)
        pieces = [replace(one, start=_dated(midnight, starts, one.path.name)) for one in pieces]
    recording = assemble(folder.resolve().name, pieces)
    present = {piece.path.name: piece for piece in pieces}
    if missing := [entry for entry in summary.entries if entry.name not in present]:
        warnings.append(
            f"{len(missing)} of the summary's {len(entries)} files are missing, with "
            f"{sum(len(entry.seizures) for entry in missing)} seizures: "
            f"{some(entry.name for entry in missing)}. They count as gaps."
        )
        recording = _with_unrecorded(recording, missing, present, starts)
    warnings += _disagreements(folder, summary)
    return replace(recording, warnings=(*recording.warnings, *warnings))


def label_from_summary(piece: Piece) -> Piece:
    """Give one file of a case its seizures, if a summary beside it lists the file."""
    for path in sorted(piece.path.parent.glob("[!.]*-[sS]ummary.txt")):
        if piece.path.name in read_text(path):
            return _labelled(piece, read_summary(path))
    return piece


def read_timeline(folder: Path, bids_subject: Path | None = None) -> Recording:
    """A case's records and seizures from its metadata alone. The records cannot be read.

    A summary has no dates. `bids_subject`, the same case in the BIDS copy of the database,
    supplies the true start times, and the records that chb24's summary leaves out.
    """
    summary = _summary_of(folder)
    warnings = _disagreements(folder, summary)
    timed: list[tuple[Entry, datetime | None]]
    if bids_subject is None:
        starts = guess_starts(summary)
        timed = [(entry, _dated(UNDATED, starts, entry.name)) for entry in summary.entries]
        warnings.append("the summary has no dates, so a gap of over a day loses its whole days.")
    else:
        timed = _match_scans(folder, summary, bids_subject)
    pieces = []
    for entry, start in timed:
        duration_s: float | None = entry.duration_s
        if duration_s is None:
            later = [(at - start).total_seconds() for _, at in timed if at and start and at > start]
            duration_s = min([_USUAL_RECORD_S, *later])
        labels = tuple(filter(is_eeg, entry.labels))
        piece = bids.silent_piece(folder / entry.name, start, labels, summary.rate_hz, duration_s)
        pieces.append(replace(piece, seizures=tuple(entry.seizures), simulated=summary.simulated))
    if any(entry.duration_s is None for entry, _ in timed):
        warnings.append("records of unknown length are taken to last an hour, or until the next.")
    recording = assemble(folder.resolve().name, pieces, distinct=True)
    return replace(recording, warnings=(*recording.warnings, *warnings))


def _summary_of(folder: Path) -> Summary:
    path = find_summary(folder)
    if path is None:
        raise InputError(f"{folder} has no CHB-MIT summary, such as chb01-summary.txt.")
    return read_summary(path)


def _dated(midnight: datetime, starts: dict[str, int], name: str) -> datetime | None:
    return midnight + timedelta(seconds=starts[name]) if name in starts else None


def _labelled(piece: Piece, summary: Summary) -> Piece:
    piece = replace(piece, simulated=piece.simulated or summary.simulated)
    entry = next((entry for entry in summary.entries if entry.name == piece.path.name), None)
    if entry is None:
        return piece
    if any(seizure.onset_s > piece.duration_s for seizure in entry.seizures):
        late = "the summary puts a seizure after the file's end. The file may be cut short."
        piece = replace(piece, warnings=(*piece.warnings, late))
    return replace(piece, seizures=tuple(entry.seizures))


def _with_unrecorded(
    recording: Recording, missing: list[Entry], present: dict[str, Piece], starts: dict[str, int]
) -> Recording:
    """Keep the seizures of missing files: the EEG around them is not interictal."""
    anchors = [
        (starts[name], (piece.start - recording.start).total_seconds())
        for name, piece in present.items()
        if name in starts and piece.start and piece.start.tzinfo == recording.start.tzinfo
    ]
    seizures = list(recording.seizures)
    for entry in missing:
        if anchors and entry.name in starts:
            guess_s = starts[entry.name]
            _, shift_s = min((abs(guess - guess_s), true - guess) for guess, true in anchors)
            moved = (replace(s, onset_s=guess_s + shift_s + s.onset_s) for s in entry.seizures)
            seizures += [seizure for seizure in moved if is_near(recording, seizure)]
    return replace(recording, seizures=tuple(sorted(seizures)))


def _match_scans(
    folder: Path, summary: Summary, subject: Path
) -> list[tuple[Entry, datetime | None]]:
    """Pair each scan with its entry: by time of day, or by number where there are no clocks."""
    left = list(summary.entries)
    timed: list[tuple[Entry, datetime | None]] = []
    for run, scan in enumerate(bids.find_scans(subject), 1):
        if scan.start is None:
            raise InputError(f"{subject} gives no acq_time for {scan.path.name}.")
        clock_s = (scan.start - scan.start.replace(hour=0, minute=0, second=0)).seconds % DAY_S
        name = f"{folder.resolve().name}_{run:02}.edf"
        matches = (e for e in left if e.clock_s == clock_s or (e.clock_s, e.name) == (None, name))
        if entry := next(matches, None):
            left.remove(entry)
        timed.append((entry or Entry(name, 0, summary.entries[0].labels), scan.start))
    if left:
        raise InputError(f"{subject} has no scan for {some(entry.name for entry in left)}.")
    return timed


def _disagreements(folder: Path, summary: Summary) -> list[str]:
    """Where the database's other label files contradict the summary."""
    found = []
    for entry in summary.entries:
        path = folder / f"{entry.name}.seizures"
        if path.is_file():
            theirs = annotated_onsets(path, summary.rate_hz)
            ours = [seizure.onset_s for seizure in entry.seizures]
            if list(map(round, theirs)) != list(map(round, ours)):
                found.append(
                    f"{entry.name}: onsets at {_seconds(ours)} in the summary, and at "
                    f"{_seconds(theirs)} in {path.name}. The summary is used."
                )
    listing = folder.resolve().parent / "RECORDS-WITH-SEIZURES"
    if listing.is_file():
        listed = {line.rpartition("/")[2] for line in read_text(listing).split()}
        if wrong := [e.name for e in summary.entries if (e.name in listed) != bool(e.seizures)]:
            found.append(
                f"{listing.name} and the summary disagree on {some(wrong)}. The summary is used."
            )
    return found


def _seconds(times: list[float]) -> str:
    return some(f"{time:g} s" for time in times) or "no time"
