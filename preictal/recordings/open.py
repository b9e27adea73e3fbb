"""Opening whatever the user names as DATA."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.assembly import assemble, natural_order
from preictal.recordings.contents import Annotation, FileContents
from preictal.recordings.datasets import bids, chbmit
from preictal.recordings.datasets.chbmit_summary import find_summary
from preictal.recordings.formats.detect import FORMATS, read_file, read_files, recordings_in
from preictal.recordings.labels.diary import add_diary, find_diary
from preictal.recordings.labels.seizures import add_seizures, is_near, seizures_in
from preictal.recordings.recorder.annotation_log import LOG_NAME, read_log
from preictal.recordings.recording import Recording


def open_recording(path: str | Path, data: DataSettings = DataSettings()) -> Recording:  # noqa: B008
    """Open a file, a CHB-MIT case, a BIDS subject or a folder of recordings.

    Only headers and labels are read here; `Record.read` fetches samples.
    """
    path = Path(path).expanduser()
    files: Sequence[FileContents] = ()
    try:
        if path.is_file():
            file = bids.label_from_events(chbmit.label_from_summary(read_file(path, data)), data)
            files = [file]
            recording = _assemble(path, files, data)
        elif not path.is_dir():
            raise InputError(f"there is no file or folder {path}. Check the name.")
        elif summary := find_summary(path):
            recording = chbmit.read_case(summary, data)
        elif bids.is_subject(path):
            recording = bids.read_subject(path, data)
        else:
            files, warnings = read_files(_files_of(path, data), data)
            files = [bids.label_from_events(file, data) for file in files]
            recording = add_seizures(_assemble(path, files, data), (), warnings)
        return _with_diary(recording, path, files, data)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}.") from error


def find_patients(root: str | Path) -> list[Path]:
    """The cases of a CHB-MIT root or the subjects of a BIDS root. Empty for anything else."""
    root = Path(root).expanduser()
    if not root.is_dir() or find_summary(root) or bids.is_subject(root):
        return []
    return [
        folder
        for folder in _folders_in(root)
        if any(folder.glob("*-[sS]ummary.txt"))
        or (folder.name.startswith("sub-") and bids.is_subject(folder))
    ]


def _with_diary(
    recording: Recording, path: Path, files: Sequence[FileContents], data: DataSettings
) -> Recording:
    diary = Path(data.diary).expanduser() if data.diary else find_diary(path)
    if diary is None:
        return recording
    is_own = path.is_dir() or data.diary or diary.name.startswith(path.stem)
    shared = not is_own and len(recordings_in(path.parent, data)) > 1
    return add_diary(recording, diary, data, [file.start for file in files], shared=shared)


def _folders_in(root: Path) -> list[Path]:
    return sorted((path for path in root.glob("[!.]*") if path.is_dir()), key=natural_order)


def _files_of(folder: Path, data: DataSettings) -> list[Path]:
    if files := recordings_in(folder, data):
        return files
    if patients := find_patients(folder):
        raise InputError(
            f"{folder} holds {len(patients)} patients. Give one of them, such as {patients[0]}."
        )
    if inner := _folders_in(folder):
        raise InputError(
            f"{folder} holds no recording itself. Give one of its folders: "
            f"{some(path.name for path in inner)}."
        )
    raise InputError(f"{folder} holds no recording. The formats read are {FORMATS}.")


def _assemble(path: Path, files: Sequence[FileContents], data: DataSettings) -> Recording:
    """Join files. For the recorder's, its log decides the seizures, so a mark can be withdrawn."""
    folder, name = (path, path.resolve().name) if path.is_dir() else (path.parent, path.stem)
    log = read_log(folder) if any(file.from_recorder for file in files) else None
    marked = assemble(name, files)
    if log is None:
        return marked
    recording = assemble(name, [replace(p, seizures=()) if p.from_recorder else p for p in files])
    start = recording.start
    annotations = []
    for entry in log:
        time = entry.time.replace(tzinfo=start.tzinfo and (entry.time.tzinfo or start.tzinfo))
        annotations.append(Annotation((time - start).total_seconds(), entry.duration_s, entry.text))
    logged, warnings = seizures_in(annotations, data)
    withdrawn = [
        seizure
        for seizure in set(marked.seizures) - set(recording.seizures)
        if all(abs(seizure.onset_s - other.onset_s) > 0.01 for other in logged)
    ]
    if withdrawn:
        warnings.append(
            f"{len(withdrawn)} seizure marks in the files are not in {LOG_NAME}, and do not count."
        )
    if path.is_dir():
        return add_seizures(recording, (s for s in logged if is_near(recording, s)), warnings)
    end_s = recording.records[-1].end_s
    return add_seizures(recording, (s for s in logged if 0 <= s.onset_s <= end_s), warnings)
