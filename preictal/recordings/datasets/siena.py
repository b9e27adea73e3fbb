"""The Siena Scalp EEG Database's lists of seizures, which give clock times and were typed."""

import re
from dataclasses import dataclass
from pathlib import Path

from preictal.errors import InputError
from preictal.recordings.contents import FileContents
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.labels.seizures import Findings
from preictal.recordings.recording import Seizure
from preictal.recordings.text_files import read_text
from preictal.times import DAY_S

_LINE = re.compile(
    r"(file ?name|registration start|(?:seizure )?(?:\d+ )?(?:start|end))[a-z ]*:(.*)"
)
_CLOCK = re.compile(r"(?<!\d)(\d ?\d?)[.:] ?([0-5]\d)[.:] ?([0-5]\d)(?!\d)")


@dataclass
class ListedSeizure:
    """Times are seconds since midnight."""

    file: str
    line: int
    text: str
    registration_s: int | None
    start_s: int
    end_s: int | None = None
    has_choice: bool = False


def find_list(folder: Path) -> Path | None:
    return min(folder.glob("[sS]eizure*[-_][lL]ist*.txt"), default=None)


def read_list(path: Path) -> list[ListedSeizure]:
    """Empty for a text in another form. A file and its start hold until others are named."""
    seizures: list[ListedSeizure] = []
    file, registration_s = "", None
    for line, text in enumerate(read_text(path).split("\n"), 1):
        text = " ".join(text[:300].split())
        if not (found := _LINE.fullmatch(text.lower())):
            continue
        key, value = found.groups()
        if key.startswith("file"):
            registration_s = registration_s if value.strip() == file else None
            file = value.strip()
            continue
        times = [
            3600 * int(h.replace(" ", "")) + 60 * int(m) + int(s)
            for h, m, s in _CLOCK.findall(value)
        ]
        is_end = key.endswith("end")
        if not times or not file or (is_end and (not seizures or seizures[-1].end_s is not None)):
            raise InputError(
                f"{path}, line {line}: {text[:80]!r}: expected a time as 19.12.05, after the "
                "file's name, and an end only after its start."
            )
        if key.startswith("registration"):
            registration_s = times[0]
            continue
        if is_end:
            seizures[-1].end_s = times[0]
        else:
            seizures.append(ListedSeizure(file, line, text, registration_s, times[0]))
        seizures[-1].has_choice |= len(times) > 1
    return seizures


def file_named(name: str, folder: Path) -> str | None:
    """The EDF file that a list means. It writes PNO6-1 for PN06-1, and PN01 for PN01-1."""
    files = {_spelling(path.name): path.name for path in folder.glob("[!.]*.[eE][dD][fF]")}
    return files.get(_spelling(name)) or files.get(f"{_spelling(name)}-1")


def findings(path: Path, listed: list[ListedSeizure], file: FileContents) -> Findings:
    """The seizures of one file. Its header's clock wins over the list's, which has slips."""
    found = Findings()
    for one in listed:
        if file_named(one.file, path.parent) != file.path.name:
            continue
        start = file.start
        header = 3600 * start.hour + 60 * start.minute + start.second if start else None
        origins = [origin for origin in (header, one.registration_s) if origin is not None]
        # A header that was wiped says midnight.
        origins.sort(key=lambda origin: origin == 0)
        onsets = [(one.start_s - origin) % DAY_S for origin in origins]
        inside = [onset_s for onset_s in onsets if onset_s <= file.duration_s]
        outcome, reason = Outcome.COUNTED, "a seizure"
        if inside:
            found.seizures.append(_seizure(one, inside[0], file, found.warnings))
            if len(set(onsets)) > 1:
                found.warnings.append(
                    f"its header and {path.name} give different start times. The seizure of line "
                    f"{one.line} is put at {inside[0]} s."
                )
        else:
            outcome, reason = Outcome.NOT_UNDERSTOOD, "its recording did not run at that time"
        place, onset_s = f"line {one.line}", inside[0] if inside else None
        found.account.append(Label(path.name, place, one.text, outcome, reason, onset_s))
    return found


def _seizure(one: ListedSeizure, onset_s: int, file: FileContents, warnings: list[str]) -> Seizure:
    duration_s = 0.0 if one.end_s is None else float((one.end_s - one.start_s) % DAY_S)
    if onset_s + duration_s > file.duration_s + 1:
        warnings.append(f"the seizure at {onset_s} s is listed to end after the file. It is cut.")
        duration_s = file.duration_s - onset_s
    if one.has_choice:
        warnings.append(f"the seizure at {onset_s} s is listed with two times. The first is used.")
    return Seizure(float(onset_s), duration_s)


def _spelling(name: str) -> str:
    return name.lower().removesuffix(".edf").replace("o", "0").rstrip("- ")
