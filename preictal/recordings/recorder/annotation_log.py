"""The recorder's list of every annotation, kept beside its BDF+ files.

A BDF+ file holds only what happened while it ran. A seizure marked next morning, or while the
board was unplugged, belongs to no file, and readers drop an annotation outside their data.

Other recordings keep their marks in a list of the same form, under another name.
"""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote, unquote

from preictal.errors import InputError
from preictal.recordings.text_files import number, read_text

LOG_NAME = "annotations.tsv"
MARKS_NAME = "preictal-marks.tsv"
LOG_VERSION = 2
"""A list stays at 1, which earlier releases read, until a line takes back another."""
WITHDRAWN = "withdrawn"
"""Takes back the marks made before at the same time, and any other label's seizure then."""
REPLACED = "replaced"
"""The same, but the newest of the marks stays."""
_UNFINISHED = "#"
"""Ends a line that was found without its newline: typed by hand, or cut short by a crash."""
_TITLE = "# preictal annotations, format"
_OPENING = re.compile(r"\d{0,4}|\d{4}-[\d:.T+-]*(\t[\d.]*(\t([^\t]*\t[^\t]*\t[\d:.T+-]*)?)?)?")
"""The beginning of a line as it is written here."""


@dataclass(frozen=True)
class LogEntry:
    time: datetime
    duration_s: float
    text: str
    file: str = ""
    file_start: datetime | None = None
    """When `file` began, on the clock that `time` was read from."""


def append_to_log(folder: Path, entries: list[LogEntry], name: str = LOG_NAME) -> None:
    """All of the entries are on disk when this returns, and none if it raises."""
    # An apostrophe keeps a spreadsheet from running a note as a formula.
    lines = "".join(
        f"{entry.time.isoformat()}\t{round(entry.duration_s, 6)}\t"
        + re.sub(r"^(?=[=+\-@])", "'", entry.text)
        + (f"\t{quote(entry.file)}\t{entry.file_start.isoformat()}" if entry.file_start else "")
        + "\n"
        for entry in entries
    )
    with (folder / name).open("a+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        if size == 0:
            more = "\tfile\tfile_start" * (name == MARKS_NAME)
            lines = f"{_TITLE} 1\ntime\tduration_s\ttext{more}\n{lines}"
        else:
            file.seek(size - 1)
            lines = lines if file.read(1) == b"\n" else f"\t{_UNFINISHED}\n{lines}"
        try:
            rest = lines.encode(errors="replace")
            while rest:
                rest = rest[file.write(rest) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise
    if any(entry.text in (WITHDRAWN, REPLACED) for entry in entries):
        _raise_version(folder / name)


def read_log(folder: Path, name: str = LOG_NAME) -> list[LogEntry] | None:
    """None if the folder has no such list written by preictal."""
    path = folder / name
    text = read_text(path) if path.is_file() else ""
    title = re.match(rf'\s*"?{_TITLE} (\d{{1,9}})', text)
    if not title:
        return None
    if int(title[1]) > LOG_VERSION:
        raise InputError(
            f"{path} has format {title[1]}, and this release reads format {LOG_VERSION}. "
            "Upgrade preictal."
        )
    entries = []
    for line_number, ended in enumerate(f"{text}\t{_UNFINISHED}".split("\n"), 1):
        line = ended.removesuffix(f"\t{_UNFINISHED}")
        time, duration, note, *more = (cell.strip(' "') for cell in f"{line}\t\t\t\t".split("\t"))
        if time.startswith("#") or time.lower() == "time" or not line.strip():
            continue
        try:
            duration_s = number(duration or "0")
            if not (note and 0 <= duration_s < 1e9):
                raise ValueError(line)
            entry = LogEntry(datetime.fromisoformat(time), duration_s, note.lstrip("'"))
            if name == MARKS_NAME and more[1]:
                began = datetime.fromisoformat(more[1])
                began = began.replace(tzinfo=entry.time.tzinfo and (began.tzinfo or UTC))
                entry = replace(entry, file=unquote(more[0]), file_start=began)
            entries.append(entry)
        except ValueError as error:
            if line != ended and _OPENING.fullmatch(line):
                with suppress(ValueError):  # The account then says that it is not understood.
                    entries.append(LogEntry(datetime.fromisoformat(time), 0, "unfinished line"))
                continue
            raise InputError(
                f"{path}, line {line_number}: expected a time as 2026-03-04T22:15:00+01:00, a "
                f"duration in seconds and a text, with tabs between them. Got {line[:80]!r}."
            ) from error
    return entries


def _raise_version(path: Path) -> None:
    """An earlier release must refuse the list, as it would count a withdrawn mark."""
    with path.open("r+b", buffering=0) as file:
        if title := re.search(rf"{_TITLE} (1)\b".encode(), file.read(100)):
            file.seek(title.start(1))
            file.write(str(LOG_VERSION).encode())
