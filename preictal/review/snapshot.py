"""A recording that others may be writing to, read again only as far as it has changed."""

import time
from contextlib import suppress
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.recordings.open import OpenFiles
from preictal.recordings.recorder.annotation_log import LOG_NAME, MARKS_NAME

_STALE_S = 300.0
"""EEG that was read longer ago than this is read again with the marks."""


class Snapshot:
    def __init__(self, path: Path, data: DataSettings) -> None:
        self.opened = OpenFiles.read(path, data, quick=True)
        self._read_at = time.monotonic()
        self._lists, self._eeg = self._stamps(None)
        self.recording = self.opened.recording()
        self.is_behind = False
        """Whether there is EEG that has not been read."""

    def update(self, with_eeg: bool = False) -> None:
        lists, eeg = self._stamps(self.recording.diary)
        self.is_behind, marked = eeg != self._eeg, lists != self._lists
        stale = marked and time.monotonic() - self._read_at > _STALE_S
        if self.is_behind and (with_eeg or stale):
            earlier = self.opened
            self.opened = OpenFiles.read(earlier.path, earlier.data, earlier, quick=True)
            self._eeg, self._read_at, self.is_behind, marked = eeg, time.monotonic(), False, True
        if marked:
            self.recording, self._lists = self.opened.recording(), lists

    def _stamps(self, diary: Path | None) -> tuple[set[object], set[object]]:
        """Of the lists of marks, and of the EEG."""
        path = self.opened.path
        files = {file for record in self.opened.as_labelled.records for file in record.files}
        folders = {file.parent for file in files}
        lists = {folder / name for folder in folders for name in (LOG_NAME, MARKS_NAME)}
        if path.is_dir():
            kinds = {file.suffix for file in files}
            files |= {one for one in path.glob("[!.]*") if one.suffix in kinds} - lists
        return _stamps_of([*lists, *filter(None, [diary])]), _stamps_of(list(files))


def _stamps_of(paths: list[Path]) -> set[object]:
    stamps: set[object] = set()
    for path in paths:
        with suppress(OSError):
            facts = path.stat()
            stamps.add((path, facts.st_size, facts.st_mtime_ns))
    return stamps
