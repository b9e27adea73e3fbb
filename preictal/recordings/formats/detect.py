"""Finding a file's format from its content."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.assembly import natural_order
from preictal.recordings.contents import FileContents
from preictal.recordings.formats.edf.header import EmptyFile, looks_like_edf
from preictal.recordings.formats.edf.reader import read_edf
from preictal.recordings.formats.matlab import read_matlab
from preictal.recordings.formats.text.detect import RefusedTable, find_layout
from preictal.recordings.formats.text.reader import read_text_recording
from preictal.recordings.formats.through_mne import read_with_mne
from preictal.recordings.formats.xdf.reader import read_xdf
from preictal.recordings.labels.diary import is_diary_name
from preictal.recordings.labels.other_files import suggests_labels

FORMATS = (
    "EDF, BDF, OpenBCI GUI and SD card text, BrainFlow's Cyton, Daisy and Ganglion files, Muse "
    "CSV, OpenSignals, tables of samples, XDF, BrainVision, EEGLAB, FIF, Nihon Kohden, Persyst, "
    "GDF, Neuroscan, Curry, Nicolet, EGI and .mat"
)
Reader = Callable[[Path, DataSettings], FileContents]

_SIGNATURES: dict[bytes, Reader] = {
    rb"XDF:": read_xdf,
    rb"(\xef\xbb\xbf)?Brain ?Vision [\w -]*Header File": partial(read_with_mne, "BrainVision"),
    rb"MATLAB \d": read_matlab,
    rb"\0\0\0\x64\0\0\0\x1f": partial(read_with_mne, "FIF"),
    rb"(EEG-[12]\d00|QI-403A|DAE-2100)[A-D ]+V0\d": partial(read_with_mne, "Nihon Kohden"),
    rb"(?i)(\xef\xbb\xbf)?\s*\[FileInfo\]": partial(read_with_mne, "Persyst"),
    rb"GDF \d": partial(read_with_mne, "GDF"),
    rb"HeaderLen=|BCI2000V=": partial(read_with_mne, "BCI2000"),
}
# Formats without a mark of their own, for MNE.
_EXTENSIONS = {
    **{".cnt": "Neuroscan or ANT", ".cdt": "Curry", ".data": "Nicolet", ".nedf": "NEDF"},
    **{".ns3": "Blackrock", ".raw": "EGI", ".lay": "Persyst", ".fif.gz": "FIF"},
}
_HEADERS_OF = {
    **{".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".dat": (".vhdr", ".lay")},
    ".fdt": (".set",),
}
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"BZh", b"7z\xbc\xaf", b"\xd0\xcf\x11\xe0")


def read_file(path: Path, data: DataSettings) -> FileContents:
    path = _header_file(path)
    if reader := _binary_reader(path):
        file = reader(path, data)
    elif layout := find_layout(path, () if data.labels else data.channels):
        file = read_text_recording(path, layout, data)
    else:
        raise _unknown_format(path)
    rate_hz = file.records[0].rate_hz
    if data.rate_hz not in (None, rate_hz):
        unused = f"data.rate_hz is not used, as the file states {rate_hz:g} Hz."
        file = replace(file, warnings=(*file.warnings, unused))
    return file


def read_files(
    paths: Sequence[Path], data: DataSettings, known: Mapping[Path, FileContents] | None = None
) -> tuple[list[FileContents], list[str]]:
    """The files' contents, and a warning for each that holds no samples.

    Any other fault stops the run, since leaving the file out could hide a seizure. The
    `known` files are not read again.
    """
    files, empty = [], []
    for path in paths:
        try:
            files.append(known[path] if known and path in known else read_file(path, data))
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
        if _header_file(path) != path:
            continue
        if _binary_reader(path) or path.suffix.lower() in (".edf", ".bdf"):
            sure.append(path)
        else:
            try:
                layout = find_layout(path, () if data.labels else data.channels)
            except RefusedTable:
                tables.append(path)
                continue
            if layout and layout.is_eeg:
                sure.append(path)
            elif layout and layout.columns.samples and not suggests_labels(path.name):
                tables.append(path)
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
    is_nihon_companion = path.suffix.lower() in (".pnt", ".log", ".21e", ".cmt", ".evt", ".bfs")
    for magic, read in _SIGNATURES.items():
        if re.match(magic, head) and not is_nihon_companion:
            return read
    for suffix, kind in _EXTENSIONS.items():
        if path.name.lower().endswith(suffix) and (kind == "Persyst" or b"\0" in head):
            return partial(read_with_mne, kind)
    return None


def _header_file(path: Path) -> Path:
    """The file that describes `path`, where a format keeps its samples in a second one."""
    headers = map(path.with_suffix, _HEADERS_OF.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.is_file()), path)


def _unknown_format(path: Path) -> InputError:
    head = _head(path)
    if not head:
        return EmptyFile(f"{path} is empty. Copy or download it again.")
    if head.startswith((b"version https://git-lfs", b"/annex/objects", b"../")):
        return InputError(f"{path} only points to its data. Run git lfs pull or datalad get.")
    if head.startswith(_ARCHIVES):
        return InputError(f"{path} is an archive or a workbook. Unpack it, or save it as CSV.")
    if head.startswith(b"* MICROMED"):
        return InputError(f"{path} is a Micromed file, which MNE does not read. Export it as EDF.")
    if suffixes := _HEADERS_OF.get(path.suffix.lower()):
        headers = " or ".join(path.stem + suffix for suffix in suffixes[:2])
        return InputError(f"{path} cannot be read without its header file, {headers}.")
    return InputError(f"{path} is not a recording in a known format. Those are {FORMATS}.")
