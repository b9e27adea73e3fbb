"""The recorder's list of every annotation, kept beside its BDF+ files.

A BDF+ file holds only what happened while it ran. A seizure marked next morning, or while the
board was unplugged, belongs to no file, and readers drop an annotation outside their data.
"""

import os
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from preictal.errors import InputError
from preictal.recordings.text_files import number, read_text

LOG_NAME = "annotations.tsv"
LOG_VERSION = 1
_TITLE = "# preictal annotations, format"


@dataclass(frozen=True)
class LogEntry:
    time: datetime
    duration_s: float
    text: str


def append_to_log(folder: Path, entries: list[LogEntry]) -> None:
    """All of the entries are on disk when this returns, and none if it raises."""
    # An apostrophe keeps a spreadsheet from running a note as a formula.
    lines = "".join(
        f"{entry.time.isoformat()}\t{round(entry.duration_s, 6)}\t"
        + re.sub(r"^(?=[=+\-@])", "'", entry.text)
        + "\n"
        for entry in entries
    )
    with (folder / LOG_NAME).open("a+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        if size == 0:
            lines = f"{_TITLE} {LOG_VERSION}\ntime\tduration_s\ttext\n{lines}"
        else:
            file.seek(size - 1)
            lines = lines if file.read(1) == b"\n" else f"\n{lines}"
        try:
            rest = lines.encode(errors="replace")
            while rest:
                rest = rest[file.write(rest) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise


def read_log(folder: Path) -> list[LogEntry] | None:
    """None if the folder has no list written by the recorder."""
    path = folder / LOG_NAME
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
    for line_number, line in enumerate(text.split("\n"), 1):
        time, duration, note, *_ = (cell.strip(' "') for cell in f"{line}\t\t".split("\t"))
        if time.startswith("#") or time.lower() == "time" or not line.strip():
            continue
        try:
            duration_s = number(duration or "0")
            if not (note and 0 <= duration_s < 1e9):
                raise ValueError(line)
            entries.append(LogEntry(datetime.fromisoformat(time), duration_s, note.lstrip("'")))
        except ValueError as error:
            raise InputError(
                f"{path}, line {line_number}: expected a time as 2026-03-04T22:15:00+01:00, a "
                f"duration in seconds and a text, with tabs between them. Got {line[:80]!r}."
            ) from error
    return entries
