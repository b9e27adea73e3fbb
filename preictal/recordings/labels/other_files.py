"""The files beside a recording that nothing has read. Any of them might hold its labels."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from preictal.errors import InputError
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.labels.vocabulary import mentions_seizure, words_of
from preictal.recordings.text_files import open_text

_LABEL_SUFFIXES = (
    *(".csv_bi", ".tse", ".tse_bi", ".lbl", ".lbl_bi", ".rec", ".seizures", ".ann", ".atr", ".evt"),
    *(".ev2", ".eve", ".mrk", ".vmrk", ".eaf", ".rml", ".lab", ".textgrid"),
    *(".xlsx", ".xlsm", ".xls", ".ods"),
)
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".json", ".xml", ".yaml", ".yml", ".log", ".md", "")
_NUMERIC_SUFFIXES = (".npy", ".npz", ".pkl", ".mat", ".h5")
_LABEL_WORDS = re.compile(r"\b(annot\w*|labels?|events?|mark(er)?s|diary|tagebuch|onsets?)\b")
_TIME_COLUMNS = re.compile(r"\b(onset|start|date|time)\b.*\b(duration|end|stop|label|type|time)\b")
_KNOWN = re.compile(
    r"(read_?me|licen[cs]e|changes|records|sha\d+sums|participants|dataset_description).*"
    r"|.*_(i?eeg|events|scans|coordsystem)\.json|.*_(channels|electrodes|scans|sessions)\.tsv"
    r"|.*\.(toml|model|html|png|jpe?g|svg|py|m|ipynb|partial)",
    re.IGNORECASE,
)
_DOUBT = "the file may hold labels, and was not read. If it lists seizures, set data.diary to it"


def unread_files(
    folder: Path,
    read: Collection[str],
    is_recording: Callable[[Path], bool],
    only_for: Path | None = None,
) -> Iterator[Label]:
    """The folder's files whose names are not in `read`.

    With `only_for`, one recording of the folder, those named after another are not its concern.
    """
    paths = sorted(
        path for path in folder.glob("[!.]*") if path.name not in read and path.is_file()
    )
    recordings = {path for path in paths if only_for and is_recording(path)}
    stems = {_stem(path) for path in recordings} - {_stem(only_for or folder)}
    namesakes = {_stem(Path(name)) for name in read}
    for inner in sorted(folder.glob("[!.]*/")):
        if _LABEL_WORDS.fullmatch(words_of(inner.name)) and any(inner.glob("*")):
            yield Label(inner.name, "", f"{inner.name}/", Outcome.NOT_UNDERSTOOD, _DOUBT)
    for path in paths:
        if path in recordings or not stems.isdisjoint(_prefixes(path)):
            continue
        is_own = not stems or _stem(only_for or folder) in _prefixes(path)
        is_namesake = not namesakes.isdisjoint(_prefixes(path))
        if _looks_like_labels(path, is_own, is_namesake):
            yield Label(path.name, "", path.name, Outcome.NOT_UNDERSTOOD, _DOUBT)
        elif is_own:
            yield Label(path.name, "", path.name, Outcome.LEFT_OUT, "a file with no sign of labels")


def suggests_labels(name: str) -> bool:
    return _LABEL_WORDS.search(words_of(name)) is not None or mentions_seizure(name)


def _stem(path: Path) -> str:
    return re.sub(r"_i?eeg$", "", path.stem)


def _prefixes(path: Path) -> list[str]:
    return [path.name[: mark.start()] for mark in re.finditer(r"[ ._-]", path.name)]


def _looks_like_labels(path: Path, by_content: bool, is_namesake: bool) -> bool:
    """A namesake is named after a recording, so whatever numbers it holds are about that."""
    if _KNOWN.fullmatch(path.name):
        return False
    suffix = path.suffix.lower()
    if suffix in _LABEL_SUFFIXES or suggests_labels(path.name):
        return True
    if is_namesake and suffix in _NUMERIC_SUFFIXES and path.stat().st_size < 2**16:
        return True
    if not by_content or suffix not in _TEXT_SUFFIXES:
        return False
    try:
        with open_text(path) as file:
            head = file.read(2**14)
    except InputError:
        return True
    lines = [words_of(line[:300]) for line in head.split("\n")[:10]]
    is_list = any(_TIME_COLUMNS.search(line) or _LABEL_WORDS.search(line) for line in lines)
    has_times = re.search(r"^\s*\d+(\.\d+)?[\s,;]+\d+(\.\d+)?[\s,;]+[^\W\d]|\d:\d\d", head, re.M)
    is_numbers = is_namesake and re.fullmatch(r"\s*\d[\d\s.,;-]*", head)
    return bool(is_list or has_times or is_numbers or mentions_seizure(head))
