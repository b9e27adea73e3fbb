"""A CHB-MIT case: EDF files, ordered by their header times, and a summary of their seizures."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.assembly import UNDATED, assemble, natural_order
from preictal.recordings.contents import FileContents
from preictal.recordings.datasets.chbmit_summary import (
    CaseSummary,
    SummaryEntry,
    annotated_onsets,
    guess_starts,
    read_summary,
)
from preictal.recordings.formats.detect import read_files
from preictal.recordings.labels.account import Label, Outcome, of_missing_file
from preictal.recordings.labels.seizures import NEAR_S, Findings, recorded_spans
from preictal.recordings.labels.sidecars import labelled
from preictal.recordings.recording import Recording
from preictal.recordings.text_files import read_text

_NONE = "the summary lists no seizure in that file"


def read_case(summary_path: Path, data: DataSettings) -> Recording:
    folder, summary = summary_path.parent, read_summary(summary_path)
    paths = sorted(folder.glob("[!.]*.[eEbB][dD][fF]"), key=natural_order)
    if not paths:
        raise InputError(
            f"{folder} has a summary but none of its {len(summary.entries)} EDF files. "
            "Download them into this folder."
        )
    files, warnings = read_files(paths, data)
    entries = {entry.name: entry for entry in summary.entries}
    if unlisted := [file.path.name for file in files if file.path.name not in entries]:
        warnings.append(f"not in the summary, so taken to hold no seizure: {some(unlisted)}.")
    files = [_labelled(file, summary_path, summary, data) for file in files]
    starts = guess_starts(summary)
    if len({file.start for file in files}) == 1 < len(files) and not unlisted and starts:
        warnings.append("every header gives the same start, so the summary's clock times are used.")
        midnight = (files[0].start or UNDATED).replace(hour=0, minute=0, second=0)
        files = [replace(one, start=dated(midnight, starts, one.path.name)) for one in files]
    recording = assemble(folder.resolve().name, files)
    present = {file.path.name: file for file in files}
    if missing := [entry for entry in summary.entries if entry.name not in present]:
        warnings.append(
            f"{len(missing)} of the summary's {len(entries)} files are missing, with "
            f"{sum(len(entry.seizures) for entry in missing)} seizures: "
            f"{some(entry.name for entry in missing)}. They count as gaps."
        )
        recording = _with_unrecorded(recording, summary_path, missing, present, starts)
    warnings += disagreements(folder, summary)
    return replace(recording, warnings=(*recording.warnings, *warnings))


def label_from_summary(file: FileContents, data: DataSettings) -> FileContents | None:
    """One file of a case with its seizures, if a summary beside it lists the file."""
    for path in sorted(file.path.parent.glob("[!.]*-[sS]ummary.txt")):
        if file.path.name in read_text(path):
            return _labelled(file, path, read_summary(path), data)
    return None


def dated(midnight: datetime, starts: dict[str, int], name: str) -> datetime | None:
    return midnight + timedelta(seconds=starts[name]) if name in starts else None


def _labelled(
    file: FileContents, path: Path, summary: CaseSummary, data: DataSettings
) -> FileContents:
    file = replace(file, simulated=file.simulated or summary.simulated)
    entry = next((entry for entry in summary.entries if entry.name == file.path.name), None)
    if entry is None:
        return labelled(file, data)
    account = _account(path, entry)
    if not account:
        account.append(Label(path.name, f"line {entry.line}", entry.name, Outcome.LEFT_OUT, _NONE))
    if (copy := file.path.with_name(f"{entry.name}.seizures")).is_file():
        account.append(Label(copy.name, "", copy.name, Outcome.LEFT_OUT, "the summary decides"))
    return labelled(file, data, Findings(list(entry.seizures), account))


def _account(path: Path, entry: SummaryEntry) -> list[Label]:
    texts = ((f"{entry.name} at {one.onset_s:g} s", one.onset_s) for one in entry.seizures)
    place, counted = f"line {entry.line}", Outcome.COUNTED
    return [Label(path.name, place, text, counted, "a seizure", at_s) for text, at_s in texts]


def _with_unrecorded(
    recording: Recording,
    path: Path,
    missing: list[SummaryEntry],
    present: dict[str, FileContents],
    starts: dict[str, int],
) -> Recording:
    """Keep the seizures of missing files: the EEG around them is not interictal."""
    anchors = [
        (starts[name], (file.start - recording.start).total_seconds())
        for name, file in present.items()
        if name in starts and file.start and file.start.tzinfo == recording.start.tzinfo
    ]
    found, eeg = Findings(), recorded_spans(recording)
    for entry in missing:
        near, labels = [], of_missing_file(_account(path, entry))
        if anchors and entry.name in starts:
            guess_s = starts[entry.name]
            _, shift_s = min((abs(guess - guess_s), true - guess) for guess, true in anchors)
            moved = (replace(s, onset_s=guess_s + shift_s + s.onset_s) for s in entry.seizures)
            near = [seizure for seizure in moved if eeg.near(seizure, NEAR_S)]
            if near:
                labels = [label.moved(guess_s + shift_s) for label in _account(path, entry)]
        found.seizures += near
        found.account += labels
    return found.added_to(recording)


def disagreements(folder: Path, summary: CaseSummary) -> list[str]:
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
