"""How the lists of marks change a recording's seizures."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from preictal.config.data import DataSettings
from preictal.recordings.assembly import UNDATED
from preictal.recordings.contents import Annotation
from preictal.recordings.labels.account import TAKEN_BACK, Label, Outcome
from preictal.recordings.labels.reviews import DISMISSED
from preictal.recordings.labels.seizures import (
    NEAR_S,
    SAME_SEIZURE_S,
    TOUCHING_S,
    Findings,
    SpanIndex,
    label_of,
    recorded_spans,
    seizure_spans,
    seizures_in,
)
from preictal.recordings.labels.vocabulary import Meaning, meaning_of
from preictal.recordings.recorder.annotation_log import (
    LOG_NAME,
    MARKS_NAME,
    REPLACED,
    WITHDRAWN,
    LogEntry,
    read_log,
)
from preictal.recordings.recording import Recording, Seizure

SAME_TIME_S = 0.01
AWAY = "away from this EEG"


class _Line(NamedTuple):
    note: Annotation
    source: str
    number: int
    """In the order of writing."""


@dataclass
class Marks:
    """The lines of a recording's lists, on its timeline."""

    recording: Recording
    is_whole_folder: bool
    standing: list[_Line] = field(default_factory=list)
    """In time order."""
    withdrawn_s: list[float] = field(default_factory=list)
    account: list[Label] = field(default_factory=list)
    """Of the lines that do not stand."""

    @classmethod
    def read(
        cls, recording: Recording, is_whole_folder: bool, log: Sequence[LogEntry] = ()
    ) -> "Marks":
        """`log` is the recorder's list. The others lie beside the recording's files."""
        marks = cls(recording, is_whole_folder)
        notes = [
            (note, MARKS_NAME)
            for folder in dict.fromkeys(r.files[0].parent for r in recording.records if r.files)
            for note in marks._placed(read_log(folder, MARKS_NAME) or (), folder)
        ]
        notes += [(marks._by_clock(entry), LOG_NAME) for entry in log]
        for number, (note, source) in enumerate(notes):
            marks._take(_Line(note, source, number))
        return marks

    def added_to(self, recording: Recording, data: DataSettings) -> Recording:
        if data.seizure_texts:  # A mark counts, whatever words the recording itself uses.
            data = structs.replace(data, seizure_texts=(*data.seizure_texts, "seizure"))
        eeg, far = recorded_spans(recording), []
        near: dict[str, list[Annotation]] = {}
        for note, source, _ in self.standing:
            if self.is_whole_folder:
                is_near = eeg.near(Seizure(note.onset_s, note.duration_s), NEAR_S)
            else:
                is_near = 0 <= note.onset_s <= recording.records[-1].end_s
            if is_near:
                near.setdefault(source, []).append(note)
            else:
                far.append(label_of(source, note, Outcome.LEFT_OUT, AWAY))
        for source, notes in near.items():
            found, known = seizures_in(source, notes, data), seizure_spans(recording.seizures)
            found.seizures = [
                one
                for one in found.seizures
                if not known.near(one, TOUCHING_S if one.duration_s else SAME_SEIZURE_S)
            ]
            recording = found.added_to(recording)
        return Findings(account=[*far, *self.account]).added_to(recording)

    def taken_from(self, recording: Recording, before: Recording | None = None) -> Recording:
        """Without the withdrawn seizures among those that `recording` has gained since `before`."""
        withdrawn = SpanIndex((at_s, at_s) for at_s in self.withdrawn_s)
        gone = {
            one
            for one in set(recording.seizures) - set(before.seizures if before else ())
            if withdrawn.near(Seizure(one.onset_s, 0), SAME_TIME_S)
        }
        if not gone:
            return recording
        earlier = len(before.account) if before else 0
        parts = {label for one in gone for label in labels_of(recording, one)}
        account = [
            one.judged(Outcome.LEFT_OUT, TAKEN_BACK) if one in parts else one
            for one in recording.account[earlier:]
        ]
        return replace(
            recording,
            seizures=tuple(one for one in recording.seizures if one not in gone),
            account=(*recording.account[:earlier], *account),
        )

    def _take(self, line: _Line) -> None:
        note = line.note
        word = note.text.partition(":")[0].lower()
        if word not in (WITHDRAWN, REPLACED):
            return insort(self.standing, line, key=_onset_s)
        first, stop = (
            bisect_left(self.standing, note.onset_s + step_s, key=_onset_s)
            for step_s in (-SAME_TIME_S, SAME_TIME_S)
        )
        marks = [one for one in self.standing[first:stop] if _is_mark(one.note.text)]
        if word == REPLACED:
            marks = sorted(marks, key=lambda one: one.number)[:-1]
        for one in marks:
            self.standing.remove(one)
            self.account.append(label_of(one.source, one.note, Outcome.LEFT_OUT, TAKEN_BACK))
        if not marks or not all(is_dismissal(one.note.text) for one in marks):
            self.withdrawn_s.append(note.onset_s)

    def _by_clock(self, entry: LogEntry) -> Annotation:
        start = self.recording.start
        time = entry.time.replace(tzinfo=start.tzinfo and (entry.time.tzinfo or start.tzinfo))
        return Annotation((time - start).total_seconds(), entry.duration_s, entry.text)

    def _placed(self, entries: Iterable[LogEntry], folder: Path) -> Iterator[Annotation]:
        """By its file where a line names one, as a file's clock may differ within its folder."""
        records = self.recording.records
        starts_s = {r.files[0]: r.start_s for r in reversed(records) if r.files}
        own = {file for record in records for file in record.files}
        for entry in entries:
            note, file = self._by_clock(entry), folder / entry.file
            if entry.file_start and file in starts_s:
                into_s = (entry.time - entry.file_start).total_seconds()
                yield replace(note, onset_s=round(starts_s[file] + into_s, 6))
            elif entry.file and file not in own and file.exists():
                continue  # It is another recording's.
            elif entry.file and self.recording.start is UNDATED:
                reason = f"it was made on {entry.file}, which is not in the folder"
                self.account.append(
                    Label(MARKS_NAME, entry.file, entry.text, Outcome.NOT_UNDERSTOOD, reason)
                )
            else:
                yield note


def is_dismissal(text: str) -> bool:
    return text.lower().startswith(DISMISSED)


def _is_mark(text: str) -> bool:
    """Whether a person wrote the line, as against the monitor."""
    return is_dismissal(text) or meaning_of(text) not in (Meaning.MONITOR, Meaning.CANDIDATE)


def labels_of(recording: Recording, seizure: Seizure) -> list[Label]:
    """The labels that make up one of the recording's seizures, the nearest to its onset first."""

    def border_s(earlier: Seizure, later: Seizure) -> float:
        # A diary's entry may lie a little before the seizure that it repeats.
        midway_s = min((earlier.end_s + later.onset_s) / 2, later.onset_s - SAME_TIME_S)
        return max(midway_s, later.onset_s - SAME_SEIZURE_S)

    row = [Seizure(-1e18, 0), *recording.seizures, Seizure(1e18, 0)]
    index = row.index(seizure)
    first_s, stop_s = border_s(row[index - 1], seizure), border_s(seizure, row[index + 1])
    counted = (one for one in recording.account if one.outcome is Outcome.COUNTED)
    own = [one for one in counted if one.onset_s is not None and first_s <= one.onset_s < stop_s]
    return sorted(own, key=lambda label: abs((label.onset_s or 0) - seizure.onset_s))


def _onset_s(line: _Line) -> float:
    return line.note.onset_s
