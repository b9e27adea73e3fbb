"""From annotations to seizures, and how the seizures of several sources combine."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import TypeVar

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.contents import Annotation, FileContents
from preictal.recordings.labels import vocabulary
from preictal.recordings.labels.account import Label, Outcome, quoted
from preictal.recordings.labels.vocabulary import Meaning, meaning_of
from preictal.recordings.recording import Recording, Seizure

NEAR_S = 4 * 3600.0
"""A seizure this close to recorded EEG still decides how that EEG is labelled."""
SAME_SEIZURE_S = 120.0
TOUCHING_S = 5.0
"""Seizures of stated length are one only if no more than this lies between them."""
_RUNNING_NOTES_S = 600.0
_AFTERWORD_S = 60.0
_COURSE_S = 1800.0
_LONGEST_S = {Meaning.END: 6 * 3600.0, Meaning.BARE_END: 1800.0}
_POINT_S = 1.0
"""Some formats give every mark a length, of a sample or a second."""

Labelled = TypeVar("Labelled", FileContents, Recording)


@dataclass
class Findings:
    """What one source of labels says."""

    seizures: list[Seizure] = field(default_factory=list)
    account: list[Label] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def added_to(self, target: Labelled) -> Labelled:
        return replace(
            target,
            seizures=tuple(sorted({*target.seizures, *self.seizures})),
            account=(*target.account, *self.account),
            warnings=(*target.warnings, *self.warnings),
        )


class SpanIndex:
    """Tells quickly whether a time lies near any of many spans."""

    def __init__(self, spans: Iterable[tuple[float, float]]) -> None:
        ordered = sorted(spans)
        self._starts = [start for start, _ in ordered]
        self._ends = list(accumulate((end for _, end in ordered), max))

    def near(self, seizure: Seizure, within_s: float) -> bool:
        index = bisect_left(self._ends, seizure.onset_s - within_s)
        return index < len(self._ends) and self._starts[index] <= seizure.end_s + within_s


def recorded_spans(recording: Recording | FileContents) -> SpanIndex:
    return SpanIndex((record.start_s, record.end_s) for record in recording.records)


def seizure_spans(seizures: Iterable[Seizure]) -> SpanIndex:
    return SpanIndex((seizure.onset_s, seizure.end_s) for seizure in seizures)


def meant_by(at_s: float, onsets_s: Sequence[float]) -> int:
    """Which of the marks is meant by a time, read off the clock or a list in whole seconds."""
    exact = [index for index, onset_s in enumerate(onsets_s) if -0.01 < onset_s - at_s < 1]
    near = [i for i, onset_s in enumerate(onsets_s) if abs(onset_s - at_s) <= SAME_SEIZURE_S]
    if not exact and len(near) != 1:
        raise InputError(
            f"{len(near) or 'no'} marks lie within two minutes of that time. "
            "Give one as `preictal mark --list` shows it."
        )
    return (exact or near)[0]


@dataclass
class _Episode:
    """The notes that belong to one seizure."""

    first: Annotation
    last_s: float
    end_s: float
    ended_by: str = ""
    """`length` or `note`, once its end is known."""
    number: str | None = None
    is_sure: bool = False
    """False while all that it has is a bare `onset`."""
    notes: list[tuple[Annotation, str]] = field(default_factory=list)

    def takes(self, note: Annotation, meaning: Meaning, end_follows: bool) -> bool:
        """Whether a note that is no end belongs to this seizure."""
        number = vocabulary.number_in(note.text)
        if number and self.number and number != self.number:
            return False
        starts = vocabulary.marks_start(note.text)
        repeats = note.text == self.first.text
        if self.ended_by:
            after_s = note.onset_s - self.end_s
            if self.ended_by == "note" and (starts or repeats):
                return False
            is_afterword = not (starts or repeats or note.duration_s > _POINT_S)
            return after_s <= (_AFTERWORD_S if is_afterword else TOUCHING_S)
        after_s = note.onset_s - self.last_s
        is_inner = meaning is Meaning.SIGN or vocabulary.marks_start(self.first.text)
        bracketed = end_follows and is_inner and not repeats
        if vocabulary.describes_course(note.text) and not repeats:
            return after_s <= (_COURSE_S if bracketed else _RUNNING_NOTES_S)
        # The EEG's onset and the clinical one are noted apart.
        is_other_view = not repeats and all(
            map(vocabulary.is_clinical, (note.text, self.first.text))
        )
        goes_on = bracketed or is_other_view or vocabulary.describes_course(note.text)
        return after_s <= (_RUNNING_NOTES_S if goes_on else SAME_SEIZURE_S)

    def ends_with(self, note: Annotation, meaning: Meaning) -> bool:
        if self.ended_by:
            # The EEG's end and the clinical one are noted apart.
            is_of_seizure = meaning is Meaning.END or vocabulary.is_clinical(note.text)
            return note.onset_s - self.end_s <= (SAME_SEIZURE_S if is_of_seizure else TOUCHING_S)
        if meaning is Meaning.BARE_END and not vocabulary.marks_start(self.first.text):
            return note.onset_s - self.last_s <= _RUNNING_NOTES_S
        return note.onset_s - self.last_s <= _LONGEST_S[meaning]

    def may_go_on_in(self, later: "_Episode") -> bool:
        """Whether the next seizure, though counted as another, could be a note on this one."""
        texts = {re.sub(r"\d|:.*", "", one.first.text) for one in (self, later)}
        is_soon = later.first.onset_s - self.last_s <= _RUNNING_NOTES_S
        is_deliberate = later.number or later.first.text.startswith("seizure:")
        return is_soon and not self.ended_by and not is_deliberate and len(texts) > 1

    def add(self, note: Annotation, meaning: Meaning) -> None:
        if meaning in _LONGEST_S:
            self.end_s, self.ended_by = max(self.end_s, note.onset_s), self.ended_by or "note"
        elif note.duration_s > _POINT_S and meaning is not Meaning.SIGN:
            self.end_s, self.ended_by = max(self.end_s, note.onset_s + note.duration_s), "length"
        self.is_sure |= meaning is not Meaning.ONSET or vocabulary.is_clinical(note.text)
        self.number = self.number or vocabulary.number_in(note.text)
        self.last_s = note.onset_s
        part = "the end of a seizure" if meaning in _LONGEST_S else "part of the seizure before it"
        self.notes.append((note, part if self.notes else "a seizure"))


def seizures_in(
    source: str, annotations: Iterable[Annotation], data: DataSettings, eeg: SpanIndex | None = None
) -> Findings:
    """The seizures among the annotations of the file `source`, each made of one or more notes.

    With `eeg`, one that lies hours away from it is taken to be on another clock.
    """
    found = Findings()
    episodes, rest = _group(sorted(annotations, key=lambda note: note.onset_s), data)
    unnamed, close = [], []
    for before, episode in zip([None, *episodes], episodes, strict=False):
        onset_s = episode.first.onset_s
        seizure = Seizure(onset_s, round(episode.end_s - onset_s, 9))
        doubt = None if episode.is_sure else Meaning.ONSET.value
        if eeg and not eeg.near(seizure, NEAR_S):
            doubt = "it lies hours outside the EEG, so it is probably on another clock"
        outcome = Outcome.NOT_UNDERSTOOD if doubt else Outcome.COUNTED
        labels = [label_of(source, note, outcome, doubt or part) for note, part in episode.notes]
        found.account += labels
        if not doubt:
            found.seizures.append(seizure)
            text = episode.first.text
            if meaning_of(text, data.seizure_texts) is Meaning.ONSET or (
                vocabulary.is_wordy(text) and not data.seizure_texts
            ):
                unnamed.append(labels[0])
            if before and before.is_sure and before.may_go_on_in(episode):
                close.append(labels[0])
    counted = seizure_spans(found.seizures)
    for note, meaning in rest:
        outcome, reason = Outcome.NOT_UNDERSTOOD, meaning.value
        if meaning.is_settled:
            outcome = Outcome.LEFT_OUT
        elif counted.near(Seizure(note.onset_s, 0), 0):
            outcome, reason = Outcome.LEFT_OUT, "it lies within a seizure that is counted"
        found.account.append(label_of(source, note, outcome, reason))
    found.account.sort(key=lambda label: label.onset_s or 0)
    if unnamed:
        found.warnings.append(
            f"{quoted(unnamed)} is taken as the start of a seizure. If it is not, say what is in "
            "data.seizure_texts."
        )
    if close:
        found.warnings.append(
            f"{quoted(close)} is taken as a new seizure, minutes after one whose end is not "
            "marked. If it is the same, name the note that starts a seizure in data.seizure_texts."
        )
    return found


def _group(
    notes: Sequence[Annotation], data: DataSettings
) -> tuple[list[_Episode], list[tuple[Annotation, Meaning]]]:
    """The seizures, and the notes that belong to none."""
    meanings = [meaning_of(note.text, data.seizure_texts) for note in notes]
    ends = SpanIndex(
        (note.onset_s - _RUNNING_NOTES_S, note.onset_s)
        for note, meaning in zip(notes, meanings, strict=True)
        if meaning in _LONGEST_S
    )
    episodes: list[_Episode] = []
    rest = []
    for note, meaning in zip(notes, meanings, strict=True):
        belongs = False
        if episodes and meaning in _LONGEST_S:
            belongs = episodes[-1].ends_with(note, meaning)
        elif episodes and meaning in (Meaning.SEIZURE, Meaning.ONSET, Meaning.SIGN):
            belongs = episodes[-1].takes(note, meaning, ends.near(Seizure(note.onset_s, 0), 0))
        if not belongs and meaning in (Meaning.SEIZURE, Meaning.ONSET):
            episodes.append(_Episode(note, note.onset_s, note.onset_s + note.duration_s))
        elif not belongs:
            # Unlike "end", a lone "offset" shows that an onset was missed.
            is_lone = meaning is Meaning.BARE_END and "offset" in note.text.lower()
            rest.append((note, Meaning.END if is_lone and not data.seizure_texts else meaning))
            continue
        episodes[-1].add(note, meaning)
    return episodes, rest


def label_of(source: str, note: Annotation, outcome: Outcome, reason: str) -> Label:
    place = note.place or f"{note.onset_s:.10g} s"
    return Label(source, place, note.text, outcome, reason, note.onset_s, note.duration_s)
