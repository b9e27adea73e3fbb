"""Opening whatever the user names as DATA."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.assembly import assemble, natural_order
from preictal.recordings.contents import Annotation, FileContents
from preictal.recordings.datasets import bids, chbmit, hospitals
from preictal.recordings.datasets.chbmit_summary import find_summary
from preictal.recordings.formats.detect import (
    FORMATS,
    is_recording,
    read_file,
    read_files,
    recordings_in,
)
from preictal.recordings.labels.account import Label, Outcome, doubts
from preictal.recordings.labels.diary import find_diary
from preictal.recordings.labels.diary_clock import add_diary
from preictal.recordings.labels.other_files import unread_files
from preictal.recordings.labels.seizures import (
    NEAR_S,
    SAME_SEIZURE_S,
    Findings,
    SpanIndex,
    label_of,
    recorded_spans,
    seizure_spans,
    seizures_in,
)
from preictal.recordings.labels.sidecars import labelled
from preictal.recordings.labels.vocabulary import mentions_seizure
from preictal.recordings.recorder.annotation_log import LOG_NAME, read_log
from preictal.recordings.recording import Recording, Seizure

# The folders between the root of TUH's corpus and its patients.
_GROUP_FOLDER = re.compile(r"edf|train|dev|dev_test|eval|\d{3}|0\d_tcp\w+")


def open_recording(path: str | Path, data: DataSettings = DataSettings()) -> Recording:  # noqa: B008
    """Open a file, a patient of a known data set, or a folder of recordings.

    Only headers and labels are read here; `Record.read` fetches samples.
    """
    path = Path(path).expanduser()
    files: Sequence[FileContents] = ()
    try:
        if path.is_file():
            file = read_file(path, data)
            listed = chbmit.label_from_summary(file, data) or hospitals.label_from_list(file, data)
            files = [listed or labelled(file, data)]
            recording = _assemble(path, files, data)
        elif not path.is_dir():
            raise InputError(f"there is no file or folder {path}. Check the name.")
        elif summary := find_summary(path):
            recording = chbmit.read_case(summary, data)
        elif bids.is_subject(path):
            recording = bids.read_subject(path, data)
        elif paths := hospitals.patient_files(path):
            recording = hospitals.read_patient(path, paths, data)
        else:
            files, warnings = read_files(_files_of(path, data), data)
            files = [labelled(file, data) for file in files]
            recording = Findings(warnings=warnings).added_to(_assemble(path, files, data))
        diary = Path(data.diary).expanduser() if data.diary else find_diary(path)
        if diary is not None:
            is_own = path.is_dir() or data.diary or diary.name.startswith(path.stem)
            shared = not is_own and len(recordings_in(path.parent, data)) > 1
            starts = [file.start for file in files]
            recording = add_diary(
                replace(recording, diary=diary), diary, data, starts, shared=shared
            )
        unread = _unread_files(recording, path, files, diary)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}.") from error
    warnings = doubts([*recording.account, *unread])
    return Findings(account=unread, warnings=warnings).added_to(recording)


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


def _unread_files(
    recording: Recording, path: Path, files: Sequence[FileContents], diary: Path | None
) -> list[Label]:
    used = [file for record in recording.records for file in record.files]
    used += [file for one in files for record in one.records for file in record.files]
    read = {file.name for file in used} | {label.source for label in recording.account}
    read |= {diary.name} if diary else set()
    if any(file.from_recorder for file in files) and read_log(used[0].parent) is not None:
        read.add(LOG_NAME)
    if path.is_file():
        return list(unread_files(path.parent, read, is_recording, only_for=path))
    folders = dict.fromkeys([path.absolute(), *(file.absolute().parent for file in used)])
    return [label for folder in folders for label in unread_files(folder, read, is_recording)]


def _assemble(path: Path, files: Sequence[FileContents], data: DataSettings) -> Recording:
    """Join files. For the recorder's, its log decides the seizures, so a mark can be withdrawn."""
    folder, name = (path, path.resolve().name) if path.is_dir() else (path.parent, path.stem)
    log = read_log(folder) if any(file.from_recorder for file in files) else None
    marked = assemble(name, files)
    if log is None:
        return marked
    unmarked = [
        replace(one, seizures=(), account=()) if one.from_recorder else one for one in files
    ]
    recording = assemble(name, unmarked)
    start, eeg = recording.start, recorded_spans(recording)
    notes, far = [], []
    for entry in log:
        time = entry.time.replace(tzinfo=start.tzinfo and (entry.time.tzinfo or start.tzinfo))
        note = Annotation((time - start).total_seconds(), entry.duration_s, entry.text)
        if path.is_dir():
            is_near = eeg.near(Seizure(note.onset_s, note.duration_s), NEAR_S)
        else:
            is_near = 0 <= note.onset_s <= recording.records[-1].end_s
        if is_near:
            notes.append(note)
        else:
            far.append(label_of(LOG_NAME, note, Outcome.LEFT_OUT, "away from this EEG"))
    found = seizures_in(LOG_NAME, notes, data)
    logged = SpanIndex(
        (note.onset_s, note.onset_s) for note in notes if mentions_seizure(note.text)
    )
    withdrawn = [
        Label(name, f"{seizure.onset_s:.10g} s", "seizure", Outcome.LEFT_OUT, f"not in {LOG_NAME}")
        for seizure in sorted(set(marked.seizures) - set(recording.seizures))
        if not logged.near(Seizure(seizure.onset_s, 0), 0.01)
    ]
    if withdrawn:
        found.warnings.append(
            f"{len(withdrawn)} seizure marks in the files are not in {LOG_NAME}, and do not count."
        )
    known = seizure_spans(recording.seizures)
    found.seizures = [one for one in found.seizures if not known.near(one, SAME_SEIZURE_S)]
    found.account += [*far, *withdrawn]
    return found.added_to(recording)
