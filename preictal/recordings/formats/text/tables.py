"""The columns of any other table of samples, with a header or without."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from preictal.recordings.formats.records import Channels, numbered
from preictal.recordings.formats.text.dialect import Dialect
from preictal.recordings.formats.text.layout import ANY_TEXT, TextLayout
from preictal.recordings.formats.text.samples import Columns
from preictal.recordings.labels.vocabulary import mentions_seizure, words_of
from preictal.signal.channels import is_eeg, names_electrode
from preictal.signal.inputs.judgement import Input, Reason, by_description

_MUSE = {"TP9", "AF7", "AF8", "TP10"}
_MUSE_RATE_HZ = 256.0
_STAMP_UNITS_S = {r"ms|msec|milli\w*": 1e-3, r"[uμ]s|micro\w*": 1e-6, r"ns|nano\w*": 1e-9}
_TIME = re.compile(
    r"((unix|lsl|elapsed|date|utc) ?)?(time ?(stamps?)?|t|sec(ond)?s|millis|ms|elapsed|zeit)"
    rf"( in)?( (s|sec\w*|utc|{'|'.join(_STAMP_UNITS_S)}))?( \d+ hz)?"
)
_INDEX = re.compile(r"|(row ?)?(n|no|nr|num|number)|row")
_LABEL = re.compile(r"\b(labels?|class|target|events?|annotations?|state|notes?|comments?|^y$)\b")
_UNIT = re.compile(
    r"(.*?)[ _]*(?:[(\[_]([uµμmn]?v)[)\]]?"
    r"|[(\[](g|%|bpm|m?s|hz|db|k?ohms?|°?c|(?:m|deg|rad|°)/s\S{0,2}|dps|[uμ][ts])[)\]])",
    re.IGNORECASE,
)


def is_unix_time(dialect: Dialect, cell: str) -> bool:
    return dialect.numbers([cell]) == 1 and 1e9 < dialect.time_s(cell) < 5e9


def table_layout(
    columns: Columns, names: list[str], rows: list[list[str]], chosen: Sequence[str]
) -> TextLayout:
    dialect, width = columns.dialect, columns.width
    cells = [[cell for cell in column if cell] for column in zip(*rows, strict=True)]
    texts = {k for k in range(width) if 2 * dialect.numbers(cells[k]) < len(cells[k])}
    words = list(map(words_of, names))
    if names:
        clocks = [k for k in range(width) if _TIME.fullmatch(words[k]) and cells[k]]
    else:
        clocks = [k for k in range(width) if width > 1 and _is_clock(dialect, cells[k], k == 0)]
    time = next((k for k in clocks if k not in texts), None)
    places = [k for k in range(len(names) or width) if k != time]
    inputs = [_named_input(name) for k, name in enumerate(names or numbered(width)) if k != time]

    reasons = {}
    for row, k in enumerate(places):
        is_blank = k < width and not cells[k] and not names_electrode(inputs[row].label)
        if k >= width or k in texts or is_blank or any(":" in cell for cell in cells[k]):
            reasons[row] = Reason.EMPTY
        elif names and _INDEX.fullmatch(words[k]):
            reasons[row] = Reason.NAME
    rest = [row for row in range(len(places)) if row not in reasons]
    judged = by_description([inputs[row] for row in rest], chosen)
    reasons |= {rest[index]: reason for index, reason in judged.items()}
    samples = tuple(k for row, k in enumerate(places) if row not in reasons)

    others = {
        k: cells[k] if k < width else [] for k in places if k not in samples and k not in clocks
    }
    if not names and width > 1:
        others[width] = []  # A note at the end of some rows.
    notes = _note_columns(dialect, names, others, texts)
    is_muse = {inputs[row].label.upper() for row in rest if row not in reasons} == _MUSE
    if is_muse:
        inputs = [replace(one, unit=one.unit or "uV") for one in inputs]
    columns = replace(columns, samples=samples, time=time, notes=tuple(notes))
    needed = max(columns.wanted, default=0) + 1
    if names or needed < width:
        columns = replace(columns, width=needed, optional=(len(names) or width + 1) - needed)
    unit = "" if time is None or not names else words[time]
    unreadable = "its times cannot be read, so its start and its gaps are unknown."
    return TextLayout(
        columns,
        Channels(inputs, dict(sorted(reasons.items()))),
        rate_hz=_MUSE_RATE_HZ if is_muse else None,
        rate_is_guess=True,
        stamp_s=next(
            (s for key, s in _STAMP_UNITS_S.items() if re.search(rf"\b({key})\b", unit)), None
        ),
        note_names=tuple(notes.values()),
        warnings=[unreadable] if clocks and time is None else [],
    )


def _note_columns(
    dialect: Dialect, names: list[str], others: dict[int, list[str]], texts: set[int]
) -> dict[int, str]:
    """Those of the columns that are no EEG which may mark seizures, with their `note_names`."""
    notes: dict[int, str] = {}
    for k, seen in others.items():
        name = words_of(names[k]) if names else ""
        if name.startswith("marker"):
            if "" not in notes.values():
                notes[k] = ""
        elif all(_is_word_or_whole(dialect, cell) for cell in seen):
            if _LABEL.search(name) or mentions_seizure(name):
                notes[k] = "label" if name == "y" else names[k]
            elif (k in texts and len(set(seen)) < 50) or (not seen and is_eeg(name or "?")):
                notes[k] = ANY_TEXT
    return notes


def _named_input(name: str) -> Input:
    """Mind Monitor writes RAW_TP9, and Emotiv EEG.AF3."""
    with_unit = _UNIT.fullmatch(name)
    label, unit = (with_unit[1], with_unit[2] or with_unit[3]) if with_unit else (name, "")
    bare = re.sub(r"(?i)^(raw[_ ]|eeg\.)", "", label)
    return Input(bare if names_electrode(bare) else label or "(unnamed)", unit)


def _is_word_or_whole(dialect: Dialect, cell: str) -> bool:
    """False for measurements and times, which would give an annotation for every row."""
    try:
        value = dialect.number(cell)
    except ValueError:
        return not re.search(r"\d[:/-]\d", cell)
    return math.isnan(value) or value.is_integer()


def _is_clock(dialect: Dialect, cells: list[str], is_first: bool) -> bool:
    """Whether a column without a name holds dates, Unix time, or seconds from about 0."""
    with suppress(ValueError):
        values = list(map(dialect.time_s, cells))
        steps = [later - earlier for earlier, later in pairwise(values)]
        if len(steps) < 4 or not all(step >= 0 for step in steps):
            return False
        is_unix = any(1e9 < values[0] / 1000**power < 5e9 for power in range(4))
        is_even = 0 < min(steps) <= max(steps) < 0.1 and 0 <= values[0] <= 1 and len(steps) >= 20
        return is_unix or ":" in cells[0] or (is_first and is_even)
    return False
