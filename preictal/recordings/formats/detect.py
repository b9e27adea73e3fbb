"""Finding a file's format from its content."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.assembly import natural_order
from preictal.recordings.contents import FileContents
from preictal.recordings.formats.edf import read_edf
from preictal.recordings.formats.edf_header import EmptyFile, looks_like_edf
from preictal.recordings.formats.mne_and_matlab import read_matlab, read_with_mne
from preictal.recordings.formats.text.layouts import find_layout
from preictal.recordings.formats.text.reader import read_text_recording
from preictal.recordings.formats.xdf import read_xdf
from preictal.recordings.labels.diary import is_diary_name

FORMATS = (
    "EDF, BDF, OpenBCI GUI and SD card text, BrainFlow's Cyton, Daisy and Ganglion files, Muse "
    "CSV, tables of samples, XDF, BrainVision, EEGLAB, FIF and .mat"
)
Reader = Callable[[Path, DataSettings], FileContents]

_SIGNATURES: dict[bytes, Reader] = {
    rb"XDF:": read_xdf,
    rb"(\xef\xbb\xbf)?Brain ?Vision [\w -]*Header File": partial(read_with_mne, "BrainVision"),
    rb"MATLAB \d": read_matlab,
    rb"\0\0\0\x64\0\0\0\x1f": partial(read_with_mne, "FIF"),
}
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"BZh", b"7z\xbc\xaf", b"\xd0\xcf\x11\xe0")


def read_file(path: Path, data: DataSettings) -> FileContents:
    path = _header_file(path)
    if reader := _binary_reader(path):
        file = reader(path, data)
    elif layout := find_layout(path):
        file = read_text_recording(path, layout, data)
    else:
        raise _unknown_format(path)
    rate_hz = file.records[0].rate_hz
    if data.rate_hz not in (None, rate_hz):
        unused = f"data.rate_hz is not used, as the file states {rate_hz:g} Hz."
        file = replace(file, warnings=(*file.warnings, unused))
    return file


def read_files(paths: Sequence[Path], data: DataSettings) -> tuple[list[FileContents], list[str]]:
    """The files' contents, and a warning for each that holds no samples.

    Any other fault stops the run, since leaving the file out could hide a seizure.
    """
    files, empty = [], []
    for path in paths:
        try:
            files.append(read_file(path, data))
        except EmptyFile as error:
            empty.append(error)
    if not files:
        raise empty[0]
    return files, [f"left out: {error}" for error in empty]


def recordings_in(folder: Path, data: DataSettings) -> list[Path]:
    """The files of a folder that are recordings. Notes, tables and diaries lie among them."""
    diary = Path(data.diary).expanduser().resolve() if data.diary else None
    sure: list[Path] = []
    tables: list[Path] = []
    for path in sorted(folder.glob("[!.]*"), key=natural_order):
        if not path.is_file() or path.resolve() == diary or is_diary_name(path.name):
            continue
        if _binary_reader(path) or path.suffix.lower() in (".edf", ".bdf"):
            sure.append(path)
        elif _header_file(path) == path and (layout := find_layout(path)):
            (sure if layout.is_eeg else tables).append(path)
    return sure or tables


def is_recording(path: Path) -> bool:
    """Whether the file is plainly EEG."""
    try:
        return bool(_binary_reader(path) or ((layout := find_layout(path)) and layout.is_eeg))
    except (InputError, OSError):
        return False


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def _binary_reader(path: Path) -> Reader | None:
    head = _head(path)
    if looks_like_edf(head):
        return read_edf
    return next((read for magic, read in _SIGNATURES.items() if re.match(magic, head)), None)


def _header_file(path: Path) -> Path:
    """The file that describes `path`, where a format keeps its samples in a second one."""
    suffix = _HEADER_OF.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).is_file() else path


def _unknown_format(path: Path) -> InputError:
    head = _head(path)
    if not head:
        return EmptyFile(f"{path} is empty. Copy or download it again.")
    if head.startswith((b"version https://git-lfs", b"/annex/objects", b"../")):
        return InputError(f"{path} only points to its data. Run git lfs pull or datalad get.")
    if head.startswith(_ARCHIVES):
        return InputError(f"{path} is an archive or a workbook. Unpack it, or save it as CSV.")
    if suffix := _HEADER_OF.get(path.suffix.lower()):
        return InputError(f"{path} cannot be read without its header file, {path.stem}{suffix}.")
    return InputError(f"{path} is not a recording in a known format. Those are {FORMATS}.")
