"""A patient of the Siena, TUH or SeizeIT1 data sets: EDF files whose dates were made up."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.assembly import UNDATED, UNKNOWN_GAP_S, assemble, natural_order
from preictal.recordings.contents import FileContents
from preictal.recordings.datasets import siena
from preictal.recordings.formats.detect import read_files
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.labels.seizures import Findings
from preictal.recordings.labels.sidecars import TUH_SUFFIXES, labelled
from preictal.recordings.recording import Recording

_EDF = "[!.]*.[eE][dD][fF]"
# TUH keeps files in PATIENT/s001_2015/01_tcp_ar, or in older releases without the last folder.
_TUH_FOLDERS = ("s[0-9][0-9]*/0[0-9]_tcp*", "s[0-9][0-9]*", "0[0-9]_tcp*")
_TUH_NAME = re.compile(r"(\w+?)_s\d+_t\d+")
_CLOCK_SLACK = timedelta(seconds=5)


def patient_files(folder: Path) -> list[Path]:
    """Empty unless the folder is one patient of these data sets, or a session of one."""
    files = sorted(folder.glob(_EDF), key=natural_order)
    nested = [path for inner in _TUH_FOLDERS for path in folder.glob(f"{inner}/{_EDF}")]
    tuh = files or sorted(nested, key=natural_order)
    patients = {(named := _TUH_NAME.fullmatch(path.stem)) and named[1] for path in tuh}
    is_labelled = (path.with_suffix(suffix).is_file() for path in tuh for suffix in TUH_SUFFIXES)
    if len(patients) == 1 and all(patients) and any(is_labelled):
        return tuh
    return files if _siena_list(folder) or any(folder.glob("*_a1.tsv")) else []


def read_patient(folder: Path, paths: Sequence[Path], data: DataSettings) -> Recording:
    files, warnings = read_files(paths, data)
    rest = Findings(warnings=warnings)
    if path := _siena_list(folder):
        listed = siena.read_list(path)
        files = [labelled(file, data, siena.findings(path, listed, file)) for file in files]
        reason = "the folder has no EDF file of that name"
        rest.account += [
            Label(path.name, f"line {one.line}", one.file, Outcome.NOT_UNDERSTOOD, reason)
            for one in listed
            if siena.file_named(one.file, folder) not in {file.path.name for file in files}
        ]
    else:
        files = [labelled(file, data) for file in files]
        if bare := [file.path.name for file in files if not file.account]:
            warnings.append(f"no labels lie beside {some(bare)}, so no seizure is known there.")
    files = _in_order(files, warnings, keep_clock=path is not None)
    return rest.added_to(assemble(folder.resolve().name, files))


def label_from_list(file: FileContents, data: DataSettings) -> FileContents | None:
    """One file of a Siena patient with its seizures, if a list lies beside it."""
    if path := _siena_list(file.path.parent):
        found = siena.findings(path, siena.read_list(path), file)
        if found.account:
            return labelled(file, data, found)
    return None


def _siena_list(folder: Path) -> Path | None:
    path = siena.find_list(folder)
    try:
        return path if path and siena.read_list(path) else None
    except InputError:
        return path


def _in_order(
    files: list[FileContents], warnings: list[str], keep_clock: bool
) -> list[FileContents]:
    """Move a file that would start before the one named before it has ended.

    With `keep_clock`, and for a new session, it moves by whole days.
    """
    by_time = sorted(files, key=lambda file: file.start or UNDATED)
    one_day = len({file.start and file.start.date() for file in files}) == 1
    ordered, moved = [], []
    end, folder = None, None
    for file in files if one_day else by_time:
        if file.start and end and file.start < end - _CLOCK_SLACK:
            start = end + timedelta(seconds=UNKNOWN_GAP_S)
            if keep_clock or file.path.parent != folder:
                start = file.start + timedelta(days=(end - file.start).days + 1)
            file = replace(file, start=start)
            moved.append(file.path.name)
        if file.start:
            end, folder = file.start + timedelta(seconds=file.duration_s), file.path.parent
        ordered.append(file)
    if moved:
        warnings.append(
            f"the dates of {some(moved)} are anonymised, so each is put after the file named "
            "before it. The true gaps are unknown."
        )
    return ordered
