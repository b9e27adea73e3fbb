"""Listing, adding and withdrawing marks, whether or not a monitor is writing to the recording.

An edit only ever appends lines to a list, so that two at once, or one cut short, lose no mark.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal

from preictal.errors import InputError
from preictal.recordings.labels.reviews import DISMISSED, Reviews
from preictal.recordings.labels.seizures import SAME_SEIZURE_S, meant_by, recorded_spans
from preictal.recordings.labels.vocabulary import Meaning, meaning_of
from preictal.recordings.marks.reading import AWAY, SAME_TIME_S, is_dismissal, labels_of
from preictal.recordings.open import OpenFiles
from preictal.recordings.recorder.annotation_log import (
    LOG_NAME,
    MARKS_NAME,
    REPLACED,
    WITHDRAWN,
    LogEntry,
    append_to_log,
    read_log,
)
from preictal.recordings.recording import Recording, Seizure
from preictal.times import moment_option


@dataclass(frozen=True)
class Mark:
    kind: Literal["seizure", "dismissed"]
    onset_s: float
    duration_s: float = 0.0
    note: str = ""
    source: str = ""
    """The file that holds it."""

    @property
    def span(self) -> Seizure:
        return Seizure(self.onset_s, self.duration_s)

    @property
    def text(self) -> str:
        note = " ".join("".join(c if c.isprintable() else " " for c in self.note).split())
        text = f"{self.kind}: {note}" if note else self.kind
        # "seizure: no" and "seizure: end" would be read as something else.
        return text if self.kind == DISMISSED or meaning_of(text) is Meaning.SEIZURE else f"{text}."


def list_marks(recording: Recording) -> list[Mark]:
    """Every seizure, whatever labels it, every dismissal, and the marks far from any EEG."""
    marks = []
    for seizure in recording.seizures:
        labels = labels_of(recording, seizure)
        notes = dict.fromkeys(filter(None, (_note(label.text) for label in labels)))
        source = labels[0].source if labels else ""
        marks.append(Mark("seizure", seizure.onset_s, seizure.duration_s, "; ".join(notes), source))
    for label in recording.account:
        if label.onset_s is None or label.is_taken_back:
            continue
        facts = label.onset_s, label.duration_s, _note(label.text), label.source
        if is_dismissal(label.text):
            marks.append(Mark("dismissed", *facts))
        elif label.reason == AWAY and meaning_of(label.text) is Meaning.SEIZURE:
            marks.append(Mark("seizure", *facts))
    return sorted(marks, key=lambda mark: mark.onset_s)


def edit_marks(
    opened: OpenFiles, add: Sequence[Mark] = (), remove: Sequence[Mark] = ()
) -> Recording:
    """Returns the recording as it then is. Exchanging `add` and `remove` undoes an edit."""
    recording = opened.recording()
    present = list_marks(recording)
    # The new marks go first: if only a part reaches the disk, there is one too many.
    lines = [(mark.onset_s, mark.duration_s, mark.text) for mark in add]
    for mark in remove:
        same = (one for one in present if one.kind == mark.kind and _same_time(one, mark.onset_s))
        if (found := next(same, None)) is None:
            raise InputError("that mark is no longer there: it was changed somewhere else.")
        times_s = {found.onset_s}
        if found.kind == "seizure" and found.span in recording.seizures:
            times_s |= {label.onset_s or 0.0 for label in labels_of(recording, found.span)}
        for at_s in sorted(times_s):
            renewed = any(_same_time(new, at_s) for new in add)
            lines.append((at_s, 0.0, REPLACED if renewed else WITHDRAWN))
    by_list: dict[Path, list[LogEntry]] = defaultdict(list)
    for onset_s, duration_s, text in [*_only_in_files(opened), *lines]:
        path, entry = _entry(opened, LogEntry(recording.time(onset_s), duration_s, text), onset_s)
        by_list[path].append(entry)
    for path, entries in by_list.items():
        if path.exists() and path.stat().st_size and read_log(path.parent, path.name) is None:
            raise InputError(f"{path} was not written by preictal. Give it another name.")
        try:
            append_to_log(path.parent, entries, path.name)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}.") from error
    return opened.recording()


def elapsed_at(recording: Recording, when: str, option: str) -> float:
    """The elapsed time that `when` means, which is a time as `--at` takes it."""
    start, now = recording.start, recording.time(recording.records[-1].end_s)
    # A replay has a clock of its own, on which the present is where it stopped.
    if start.tzinfo:
        now = max(now, datetime.now().astimezone())
    moment = moment_option(when, option, now)
    moment = moment if start.tzinfo else moment.replace(tzinfo=None)
    if start.tzinfo and moment > now + timedelta(minutes=1):
        raise InputError(f"{moment.isoformat()} is still to come.")
    return (moment - start).total_seconds()


def mark_at(recording: Recording, when: str) -> Mark:
    """The mark that a person means by a time read off the clock, or by `last`."""
    marks = list_marks(recording)
    if not marks:
        raise InputError(f"{recording.name} has no marks.")
    if when == "last":
        return marks[-1]
    at_s = elapsed_at(recording, when, "--withdraw")
    return marks[meant_by(at_s, [mark.onset_s for mark in marks])]


def dismissal(recording: Recording, span: Seizure, note: str) -> Mark:
    """Of the detection that the monitor noted there, or else of `span`, which `detect` found."""
    if not recorded_spans(recording).near(span, SAME_SEIZURE_S):
        raise InputError(f"{recording.name} has no EEG at that time, so nothing to dismiss.")
    reviews = Reviews(recording)
    span = reviews.candidate_near(span) or span
    if reviews.status(span) == "seizure":
        raise InputError(
            "a seizure is labelled at that time. If it was none, first take it back with "
            "--withdraw."
        )
    return Mark("dismissed", span.onset_s, span.duration_s, note)


def _entry(opened: OpenFiles, entry: LogEntry, onset_s: float) -> tuple[Path, LogEntry]:
    """The list that takes a line: the recorder's, or the one beside the nearest file."""
    if opened.recorder_folder:
        return opened.recorder_folder / LOG_NAME, entry
    recording = opened.as_labelled
    nearest = min(recording.records, key=lambda r: max(r.start_s - onset_s, onset_s - r.end_s))
    file = nearest.files[0]
    # Files are joined into one record only where their clocks can be trusted.
    if len({one.stem for one in nearest.files}) == 1:
        start_s = next(r.start_s for r in recording.records if r.files[0] == file)
        entry = replace(entry, file=file.name, file_start=recording.time(start_s))
    return file.parent / MARKS_NAME, entry


def _only_in_files(opened: OpenFiles) -> list[tuple[float, float, str]]:
    """Once the recorder's folder has a list it decides, so a new one begins with these."""
    folder = opened.recorder_folder
    if folder is None or read_log(folder) is not None:
        return []
    whole = OpenFiles.read(folder, opened.data)
    shift_s = (whole.as_labelled.start - opened.as_labelled.start).total_seconds()
    return [(one.onset_s + shift_s, one.duration_s, "seizure") for one in whole.recorders_seizures]


def _same_time(mark: Mark, at_s: float) -> bool:
    return abs(mark.onset_s - at_s) < SAME_TIME_S


def _note(text: str) -> str:
    if re.fullmatch(r"\S+ at [\d.e+]+ s", text):  # A data set's summary says only where.
        return ""
    word, _, note = text.partition(":")
    return note.strip() if word.lower() in ("seizure", DISMISSED) else text
