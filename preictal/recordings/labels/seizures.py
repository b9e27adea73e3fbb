"""Which annotations are seizures, and how labels from several sources combine."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from preictal.config.data import DataSettings
from preictal.errors import some
from preictal.recordings.contents import Annotation, FileContents
from preictal.recordings.recording import Recording, Seizure

NEAR_S = 4 * 3600.0
"""A seizure this close to recorded EEG still decides how that EEG is labelled."""
SAME_SEIZURE_S = 120.0
_LONGEST_SEIZURE_S = 6 * 3600.0

_MENTION = re.compile(r"\b(seizures?|sz\d*|ictal)\b")
_NEVER = re.compile(
    r"^(alarm|fault)\b|\b(no|non|not|pre|post|inter|free|without|before|after|false|test"
    r"|alarm|warning|risk|predict\w*)\b"
)
_DOUBT = re.compile(r"\?|\b(possibl\w+|probabl\w+|maybe|suspect\w*|like|detect\w*|button)\b")
_END = re.compile(r"\b(ends?|ended|offset|stops?|stopped|over|off)\b")


def seizures_in(
    annotations: Iterable[Annotation], data: DataSettings
) -> tuple[tuple[Seizure, ...], list[str]]:
    """The seizures among annotations, and a warning about texts that may or may not be one."""
    wanted = {text.casefold() for text in data.seizure_texts}
    seizures: list[Seizure] = []
    doubtful: dict[str, None] = {}
    for annotation in sorted(annotations, key=lambda one: one.onset_s):
        text = annotation.text.strip().casefold()
        # What follows "seizure:" is a free note, and may say anything.
        head = "seizure" if text.startswith("seizure:") else text
        words = re.sub(r"[_/]", " ", head)
        if re.match(r"alarm\b", text):
            continue
        if wanted:
            if wanted & {text, head, text.rpartition("/")[2]}:
                seizures.append(Seizure(annotation.onset_s, annotation.duration_s))
                continue
            if not _END.search(words):
                continue
        if not _MENTION.search(words) or _NEVER.search(words):
            continue
        if _DOUBT.search(words):
            doubtful[repr(annotation.text)] = None
        elif not _END.search(words):
            seizures.append(Seizure(annotation.onset_s, annotation.duration_s))
        elif seizures and not seizures[-1].duration_s:
            duration_s = annotation.onset_s - seizures[-1].onset_s
            if duration_s <= _LONGEST_SEIZURE_S:
                seizures[-1] = replace(seizures[-1], duration_s=duration_s)
    warning = f"not counted as seizures: {some(doubtful)}. To count them, set data.seizure_texts."
    return tuple(seizures), [warning] if doubtful else []


def with_own_seizures(file: FileContents, data: DataSettings) -> FileContents:
    seizures, warnings = seizures_in(file.annotations, data)
    return replace(file, seizures=seizures, warnings=(*file.warnings, *warnings))


def is_near(recording: Recording, seizure: Seizure) -> bool:
    return any(
        record.start_s - NEAR_S <= seizure.end_s and seizure.onset_s <= record.end_s + NEAR_S
        for record in recording.records
    )


def add_seizures(
    recording: Recording, seizures: Iterable[Seizure], warnings: Sequence[str] = ()
) -> Recording:
    """Add those of another source's seizures that the recording does not have already."""
    new = {
        seizure
        for seizure in seizures
        if not any(
            known.onset_s - SAME_SEIZURE_S <= seizure.onset_s <= known.end_s + SAME_SEIZURE_S
            for known in recording.seizures
        )
    }
    return replace(
        recording,
        seizures=tuple(sorted({*recording.seizures, *new})),
        warnings=(*recording.warnings, *warnings),
    )
