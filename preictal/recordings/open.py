"""Opening whatever the user names as DATA."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.assembly import assemble, natural_order
from preictal.recordings.contents import FileContents
from preictal.recordings.datasets import bids, chbmit, hospitals
from preictal.recordings.datasets.chbmit_summary import find_summary
from preictal.recordings.formats.detect import (
    FORMATS,
    is_recording,
    read_file,
    read_files,
    recordings_in,
)
from preictal.recordings.formats.edf.reader import read_edf
from preictal.recordings.labels.account import Label, Outcome, doubts
from preictal.recordings.labels.diary import find_diary
from preictal.recordings.labels.diary_clock import add_diary
from preictal.recordings.labels.other_files import unread_files
from preictal.recordings.labels.seizures import Findings, SpanIndex
from preictal.recordings.labels.sidecars import labelled
from preictal.recordings.labels.vocabulary import mentions_seizure
from preictal.recordings.marks.reading import SAME_TIME_S, Marks
from preictal.recordings.recorder.annotation_log import LOG_NAME, MARKS_NAME, read_log
from preictal.recordings.recording import Recording, Seizure

# The folders between the root of TUH's corpus and its patients.
_GROUP_FOLDER = re.compile(r"edf|train|dev|dev_test|eval|\d{3}|0\d_tcp\w+")


def open_recording(path: str | Path, data: DataSettings = DataSettings()) -> Recording:  # noqa: B008
    """Open a file, a patient of a known data set, or a folder of recordings.

    Only headers and labels are read here; `Record.read` fetches samples.
    """
    return OpenFiles.read(path, data).recording()


@dataclass(frozen=True)
class OpenFiles:
    """The slow part of opening. The marks and the diary can then be read again as they change."""

    path: Path
    data: DataSettings
    files: Sequence[FileContents]
    """Empty for the patient of a data set."""
    as_labelled: Recording
    """With the labels of the files themselves, or of their data set."""
    sizes: dict[Path, int]
    """Of a folder's files, just before they were read."""

    @classmethod
    def read(
        cls,
        path: str | Path,
        data: DataSettings,
        earlier: "OpenFiles | None" = None,
        quick: bool = False,
    ) -> "OpenFiles":
        """From an `earlier` reading it takes the recorder's files that have not grown since.

        `quick` reads only their headers where the recorder's list decides. The seizures are the
        same, but a mark that was deleted from the list goes unremarked.
        """
        path, sizes = Path(path).expanduser(), {}
        files: Sequence[FileContents] = ()
        with _reading(path):
            if path.is_file():
                file = read_file(path, data)
                listed = chbmit.label_from_summary(file, data)
                files = [listed or hospitals.label_from_list(file, data) or labelled(file, data)]
                recording = assemble(path.stem, files)
            elif not path.is_dir():
                raise InputError(f"there is no file or folder {path}. Check the name.")
            elif summary := find_summary(path):
                recording = chbmit.read_case(summary, data)
            elif bids.is_subject(path):
                recording = bids.read_subject(path, data)
            elif paths := hospitals.patient_files(path):
                recording = hospitals.read_patient(path, paths, data)
            else:
                sizes = {one: one.stat().st_size for one in _files_of(path, data)}
                known = {
                    one.path: one
                    for one in (earlier.files if earlier else ())
                    if earlier
                    and one.from_recorder
                    and earlier.sizes[one.path] == sizes.get(one.path)
                }
                if quick and read_log(path) is not None:
                    known |= _recorders_headers(sizes.keys() - known, data)
                files, warnings = read_files(list(sizes), data, known)
                files = [one if one.path in known else labelled(one, data) for one in files]
                recording = assemble(path.resolve().name, files)
                recording = Findings(warnings=warnings).added_to(recording)
        return cls(path, data, files, recording, sizes)

    @property
    def recorder_folder(self) -> Path | None:
        if not any(file.from_recorder for file in self.files):
            return None
        return self.path if self.path.is_dir() else self.path.parent

    @property
    def recorders_seizures(self) -> list[Seizure]:
        """Those that the recorder copied into its files."""
        return sorted(set(self.as_labelled.seizures) - set(self._unmarked.seizures))

    def recording(self) -> Recording:
        path, data, recording = self.path, self.data, self.as_labelled
        with _reading(path):
            log = read_log(self.recorder_folder) if self.recorder_folder else None
            marks = Marks.read(recording, path.is_dir(), log or ())
            if log is not None:
                recording = self._left_to_the_log(marks)
            recording = marks.added_to(marks.taken_from(recording), data)
            diary = Path(data.diary).expanduser() if data.diary else find_diary(path)
            if diary is not None:
                is_own = path.is_dir() or data.diary or diary.name.startswith(path.stem)
                shared = not is_own and len(recordings_in(path.parent, data)) > 1
                starts = [file.start for file in self.files]
                before = replace(recording, diary=diary)
                recording = add_diary(before, diary, data, starts, shared=shared)
                recording = marks.taken_from(recording, before)
            unread = _unread_files(recording, path, self.files, diary)
        warnings = doubts([*recording.account, *unread])
        return Findings(account=unread, warnings=warnings).added_to(recording)

    @cached_property
    def _unmarked(self) -> Recording:
        files = [replace(f, seizures=(), account=()) if f.from_recorder else f for f in self.files]
        unmarked = assemble(self.as_labelled.name, files)
        return replace(self.as_labelled, seizures=unmarked.seizures, account=unmarked.account)

    def _left_to_the_log(self, marks: Marks) -> Recording:
        """The recorder's list decides the seizures, so deleting a line of it withdraws one."""
        times_s = [one.note.onset_s for one in marks.standing if mentions_seizure(one.note.text)]
        logged = SpanIndex((at_s, at_s) for at_s in (*times_s, *marks.withdrawn_s))
        name, reason = self.as_labelled.name, f"not in {LOG_NAME}"
        deleted = [
            Label(name, f"{seizure.onset_s:.10g} s", "seizure", Outcome.LEFT_OUT, reason)
            for seizure in self.recorders_seizures
            if not logged.near(Seizure(seizure.onset_s, 0), SAME_TIME_S)
        ]
        warning = f"{len(deleted)} seizure marks in the files are {reason}, and do not count."
        return Findings([], deleted, [warning] if deleted else []).added_to(self._unmarked)


def _recorders_headers(paths: set[Path], data: DataSettings) -> dict[Path, FileContents]:
    files = []
    for path in paths:
        with suppress(InputError):  # The usual reading reports it.
            files += [read_edf(path, data, copies=False)] if path.suffix == ".bdf" else []
    return {file.path: file for file in files if file.from_recorder}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}.") from error


def find_patients(root: str | Path) -> list[Path]:
    """The patients under the root of a known data set. Empty for anything else."""
    root = Path(root).expanduser()
    if not root.is_dir() or find_summary(root) or bids.is_subject(root):
        return []
    return [] if hospitals.patient_files(root) else _patients_under(root, depth=4)


def _patients_under(root: Path, depth: int) -> list[Path]:
    patients = []
    for folder in _folders_in(root):
        if (
            any(folder.glob("*-[sS]ummary.txt"))
            or (folder.name.startswith("sub-") and bids.is_subject(folder))
            or hospitals.patient_files(folder)
        ):
            patients.append(folder)
        elif depth and _GROUP_FOLDER.fullmatch(folder.name):
            patients += _patients_under(folder, depth - 1)
    return patients


def _folders_in(root: Path) -> list[Path]:
    return sorted((path for path in root.glob("[!.]*") if path.is_dir()), key=natural_order)


def _files_of(folder: Path, data: DataSettings) -> list[Path]:
    # The root of a data set holds tables about its patients, which are no recordings.
    files = recordings_in(folder, data)
    if not any(map(is_recording, files)) and (patients := find_patients(folder)):
        raise InputError(
            f"{folder} holds {len(patients)} patients. Give one of them, such as {patients[0]}."
        )
    if files:
        return files
    if inner := _folders_in(folder):
        raise InputError(
            f"{folder} holds no recording itself. Give one of its folders: "
            f"{some(path.name for path in inner)}."
        )
    raise InputError(f"{folder} holds no recording. The formats read are {FORMATS}.")


def _with_marks(files: Sequence[Path]) -> list[Path]:
    return [one for one in {file.parent for file in files} if (one / MARKS_NAME).is_file()]


def _unread_files(
    recording: Recording, path: Path, files: Sequence[FileContents], diary: Path | None
) -> list[Label]:
    used = [file for record in recording.records for file in record.files]
    used += [file for one in files for record in one.records for file in record.files]
    read = {file.name for file in used} | {label.source for label in recording.account}
    read |= {diary.name} if diary else set()
    if all(read_log(folder, MARKS_NAME) is not None for folder in _with_marks(used)):
        read.add(MARKS_NAME)
    if any(file.from_recorder for file in files) and read_log(used[0].parent) is not None:
        read.add(LOG_NAME)
    if path.is_file():
        return list(unread_files(path.parent, read, is_recording, only_for=path))
    root = path.absolute()
    inner = (one for file in used for one in file.absolute().parents if root in one.parents)
    folders = dict.fromkeys([root, *inner, *(file.absolute().parent for file in used)])
    return [label for folder in folders for label in unread_files(folder, read, is_recording)]
