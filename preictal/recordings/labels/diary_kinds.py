"""Which rows of a diary are seizures. People list doses, headaches and quiet days there too."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from preictal.recordings.labels.account import Outcome
from preictal.recordings.labels.diary_columns import NO, YES, Column, Columns
from preictal.recordings.labels.vocabulary import (
    Meaning,
    is_wordy,
    meaning_of,
    mentions_seizure,
    names_ailment,
    names_kind,
)
from preictal.recordings.spreadsheets import Rows

EMPTY = re.compile(r"|[-?.]+|n/?a|#n/a|nan|none|null|nil|unknown|\\n", re.IGNORECASE)
_VETOES = (("veto", YES, Meaning.DENIED), ("confirmation", NO, Meaning.DOUBT))
# The words of a heading that asks only whether there was a seizure.
_QUESTION = re.compile(
    r"\b(did|do|you|s?he|they|have|there|this( time)?|it|any|today|occur\w*|happen\w*"
    r"|present|reported|flag|count|number|how many|per day|or)\b"
)
_OWN_ROW = "a seizure's end has a row of its own. Put it in a column end, in the row of its start"
_UNKNOWN = {Meaning.UNKNOWN, Meaning.CODE, Meaning.SIGN}


@dataclass(frozen=True)
class RowKind:
    text: str
    outcome: Outcome
    reason: str
    is_doubtful: bool = False
    """Counted, though its text does not plainly name a seizure."""


def cell_of(cells: Sequence[str], column: Column) -> str:
    cell = cells[column.index] if column.index < len(cells) else ""
    return "" if EMPTY.fullmatch(cell) else cell


class KindJudge:
    def __init__(self, columns: Columns, rows: Rows, wanted: Sequence[str]) -> None:
        self._wanted, self._columns = wanted, columns
        self._flag = next(iter(columns.get("flag", [])), None)
        found = {
            column: {self._meaning(cell) for _, cells in rows if (cell := cell_of(cells, column))}
            for role in ("kind", "note")
            for column in columns.get(role, [])
        }
        # "Activity" may hold the kind of entry, or what the person was doing.
        self._kinds = [
            column
            for column in columns.get("kind", [])
            if Meaning.SEIZURE in found[column] or not re.search("activity|what", column.words)
        ]
        self._knows_kinds = bool(self._flag) or any(
            found[column] - _UNKNOWN for column in self._kinds
        )
        # Where some notes say "seizure", the diary holds other things too.
        self._telling = [one for one in columns.get("note", []) if Meaning.SEIZURE in found[one]]
        # A calendar's "Title" holds the kind of entry, whatever it is called.
        self._lists_entries = [
            column
            for column in self._telling
            if not re.search("not|comm|remark|detail", column.words)
            and any(cell_of(cells, column).lower() == "seizure" for _, cells in rows)
        ]
        self._has_lengths = any(self._cells(cells, "duration") for _, cells in rows)

    def __call__(self, cells: Sequence[str]) -> RowKind:
        for role, answer, meaning in _VETOES:
            for column in self._columns.get(role, []):
                if answer.fullmatch(cell := cell_of(cells, column)):
                    return _verdict(f"{column.name} = {cell}", meaning)
        kinds = [(column, cell) for column in self._kinds if (cell := cell_of(cells, column))]
        affirmed = False
        if self._flag:
            flag = "".join(cells[self._flag.index :][:1])
            said = f"{self._flag.name} = {flag}"
            if NO.fullmatch(flag):
                # Under "Seizure in the car?", no does not mean that there was none.
                asks_more = is_wordy(_QUESTION.sub("", self._flag.words).replace(" ", "_"))
                return _verdict(said, Meaning.DOUBT if asks_more else Meaning.DENIED)
            affirmed = bool(YES.fullmatch(flag))
            if flag and not affirmed:
                kinds.append((Column(self._flag.index), flag))
            elif not kinds:
                return _verdict(said, Meaning.SEIZURE if affirmed else Meaning.DOUBT)
        if kinds:
            return self._by_kinds(kinds, affirmed)
        return self._by_notes(cells)

    def _by_kinds(self, kinds: list[tuple[Column, str]], affirmed: bool) -> RowKind:
        meanings = [self._meaning(cell) for _, cell in kinds]
        text = " / ".join(cell for _, cell in kinds)
        # Under "Seizure type", a person's own names for their seizures need not be known.
        named = affirmed or any(mentions_seizure(column.words) for column, _ in kinds)
        if meanings[0] is Meaning.OTHER and not named and names_ailment(kinds[0][1]):
            return _verdict(text, Meaning.OTHER)
        for meaning in (Meaning.DENIED, Meaning.DOUBT, Meaning.SEIZURE, Meaning.UNLISTED):
            if meaning is Meaning.SEIZURE and meaning in meanings:
                is_doubtful = not (named or self._wanted) and is_wordy(text)
                return RowKind(text, Outcome.COUNTED, "a seizure", is_doubtful)
            if meaning in meanings:
                return _verdict(text, meaning)
        if self._wanted:
            return _verdict(text, Meaning.UNWANTED)
        if Meaning.OTHER in meanings and not affirmed:
            is_odd = named and re.fullmatch(r"(?i)a?sleep|a?wake", text)
            return _verdict(text, Meaning.DOUBT if is_odd else Meaning.OTHER)
        if Meaning.END in meanings:
            return RowKind(text, Outcome.NOT_UNDERSTOOD, _OWN_ROW)
        if meanings[0] in (Meaning.MONITOR, Meaning.CANDIDATE):
            return _verdict(text, meanings[0])
        if not (named or self._knows_kinds):
            # Nothing shows that the diary holds anything but seizures, under names of its own.
            return RowKind(text, Outcome.COUNTED, "a seizure", is_doubtful=True)
        return _verdict(text, Meaning.SEIZURE if named else Meaning.UNKNOWN)

    def _by_notes(self, cells: Sequence[str]) -> RowKind:
        """A row with no kind is a seizure, unless its notes say otherwise."""
        notes = {note: self._meaning(note) for note in self._cells(cells, "note")}
        doses = [
            one
            for one in self._cells(cells, "dose")
            if not re.fullmatch("[yn]|yes|no", one.lower())
        ]
        notes |= dict.fromkeys(doses, Meaning.OTHER)
        has_length = bool(self._cells(cells, "duration"))
        if Meaning.SEIZURE not in notes.values():
            for note, meaning in notes.items():
                if note.lower() in ("rejected", "dismissed"):
                    return _verdict(note, Meaning.DENIED)
                if meaning is Meaning.DENIED and not re.search(r"(?i)post|after|before|pre", note):
                    return _verdict(note, Meaning.DOUBT if has_length else meaning)
                if meaning is Meaning.OTHER and not has_length:
                    if (self._telling and names_ailment(note)) or (doses and self._has_lengths):
                        return _verdict(note, Meaning.DOUBT)
                    if not self._lists_entries:
                        return RowKind(note, Outcome.COUNTED, "a seizure", is_doubtful=True)
            for column in self._lists_entries:
                if (entry := cell_of(cells, column)) and not has_length:
                    return _verdict(entry, Meaning.DOUBT)
        return _verdict("", Meaning.SEIZURE)

    def _cells(self, cells: Sequence[str], role: str) -> list[str]:
        return [cell for column in self._columns.get(role, []) if (cell := cell_of(cells, column))]

    def _meaning(self, text: str) -> Meaning:
        meaning = meaning_of(text, self._wanted)
        if meaning is Meaning.SIGN and names_kind(text):
            return Meaning.DOUBT if re.search(r"(?i)\?|possib|maybe", text) else Meaning.SEIZURE
        return meaning


def _verdict(text: str, meaning: Meaning) -> RowKind:
    if meaning is Meaning.SEIZURE:
        return RowKind(text, Outcome.COUNTED, "a seizure")
    outcome = Outcome.LEFT_OUT if meaning.is_settled else Outcome.NOT_UNDERSTOOD
    return RowKind(text, outcome, meaning.value)
