"""A cohort: labelled recordings in one folder per class."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError, some, unknown_name
from preictal.recordings.assembly import grouped_warnings, natural_order
from preictal.recordings.datasets.cohort_files import AES_NAME, Clip, is_clip, read_clips, resampled
from preictal.signal.channels import canonical

_PERSON = re.compile(r"(sub-[a-z0-9]+|chb\d\d|(?:patient|dog|subject)_\d+)(?=[a-z]?[_. -]|$)", re.I)
_CONTROL = re.compile(r"norm|health|control|hc$|ctrl|interictal", re.I)
_PREDICTION_CLASSES = ("interictal", "preictal")


@dataclass(frozen=True)
class Member:
    clip: Clip
    label: int
    """An index into the cohort's classes."""
    source: str
    """Members of one source, a file or an hour, are never parted by a held-out split."""
    person: str | None = None


@dataclass(frozen=True)
class Cohort:
    name: str
    classes: tuple[str, ...]
    """Of two, the second is the positive one."""
    members: tuple[Member, ...]
    """All at one rate."""
    source_kind: str = "recording"
    paired: bool = False
    """Whether members i and i + 1, for even i, were drawn as a pair."""
    duplicates: int = 0
    notes: tuple[str, ...] = ()

    @property
    def rate_hz(self) -> float:
        return self.members[0].clip.rate_hz

    @property
    def labels(self) -> np.ndarray:
        return np.array([member.label for member in self.members])

    @property
    def shortest(self) -> int:
        """In samples."""
        return min(member.clip.signal.shape[1] for member in self.members)

    def aligned(self) -> "Cohort":
        """With only the channels that every member has, in one order."""
        names = [list(map(canonical, member.clip.channels)) for member in self.members]
        if all(own == names[0] for own in names):
            return self
        shared = list(dict.fromkeys(names[0]))
        for member, own in zip(self.members, names, strict=True):
            if not set(shared) & set(own):
                raise InputError(
                    f"{member.clip.name} has the channels {some(own)}, and the recordings before "
                    f"it share {some(shared)}. This method needs a channel that all of them have."
                )
            shared = [name for name in shared if name in own]
        members = []
        for member, own in zip(self.members, names, strict=True):
            signal = member.clip.signal[[own.index(name) for name in shared]]
            clip = replace(member.clip, channels=tuple(shared), signal=signal)
            members.append(replace(member, clip=clip))
        note = f"Only the {len(shared)} channels that every recording has are used."
        return replace(self, members=tuple(members), notes=(*self.notes, note))


def read_cohort(
    folder: Path,
    data: DataSettings,
    classes: Sequence[str] = (),
    progress: Callable[[str, float, float], None] = lambda *_: None,
) -> Cohort:
    """Read the `classes`, each a sub-folder's name or several joined by `+`.

    By default these are `interictal` and `preictal` if both exist, and otherwise all.
    """
    found = class_files(folder)
    if len(found) < 2:
        raise InputError(
            f"{folder} needs a sub-folder of recordings for each of two or more classes, "
            f"and has {f'only {some(found)}' if found else 'none'}."
        )
    notes = []
    if not classes:
        classes = _default_classes(found)
        if unused := [name for name in found if name not in classes]:
            notes.append(f"Left out: {', '.join(unused)}. Choose other classes with --classes.")
    files = _chosen_files(found, classes)
    members = []
    warned = []
    for done, (label, path) in enumerate(files, 1):
        relative = path.relative_to(folder)
        clips, warnings = read_clips(path, relative.as_posix(), data)
        warned.append((relative, warnings))
        for clip in clips:
            members.append(Member(clip, label, clip.hour or str(relative), _person(relative)))
        progress("Reading", done, len(files))
    notes += grouped_warnings(warned)
    kept = _distinct(members)
    if duplicates := len(members) - len(kept):
        notes.append(f"Exact duplicates dropped: {duplicates}.")
    rates = {member.clip.rate_hz for member in kept}
    if len(rates) > 1:
        notes.append(f"The rates differ, so all were brought to the lowest, {min(rates):g} Hz.")
        kept = [replace(member, clip=resampled(member.clip, min(rates))) for member in kept]
    kind = "hour" if all(member.clip.hour for member in kept) else "recording"
    name = folder.resolve().name
    return Cohort(name, tuple(classes), tuple(kept), kind, False, duplicates, tuple(notes))


def class_files(folder: Path) -> dict[str, list[Path]]:
    """The recordings of each class. An AES clip names its own class, wherever it lies."""
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}. Give one with a sub-folder per class.")
    found: dict[str, list[Path]] = {}
    for path in sorted(_visible_files(folder), key=natural_order):
        first, *rest = path.relative_to(folder).parts
        if named := AES_NAME.fullmatch(path.name):
            if named["kind"] != "test":
                found.setdefault(named["kind"], []).append(path)
        elif rest and is_clip(path):
            found.setdefault(first, []).append(path)
    return found


def _visible_files(folder: Path, depth: int = 5) -> list[Path]:
    """Follows links, which `rglob` does not: class folders are often made of them."""
    files = []
    for path in folder.glob("[!.]*"):
        if not path.is_dir():
            files.append(path)
        elif depth and path.name != "__MACOSX":
            files += _visible_files(path, depth - 1)
    return files


def _default_classes(found: dict[str, list[Path]]) -> list[str]:
    by_lower = {name.lower(): name for name in found}
    if all(name in by_lower for name in _PREDICTION_CLASSES):
        return [by_lower[name] for name in _PREDICTION_CLASSES]
    return sorted(found, key=lambda name: not _CONTROL.match(name))


def _chosen_files(found: dict[str, list[Path]], classes: Sequence[str]) -> list[tuple[int, Path]]:
    parts = [[name] if name in found else name.split("+") for name in classes]
    uses = Counter(name.strip() for names in parts for name in names)
    for name in uses:
        if name not in found:
            raise unknown_name("class", name, found)
    if len(classes) < 2 or max(uses.values()) > 1:
        raise InputError(
            f"--classes takes two or more of {', '.join(found)}, each once, with commas between."
        )
    return [
        (label, path)
        for label, names in enumerate(parts)
        for name in names
        for path in found[name.strip()]
    ]


def _person(relative: Path) -> str | None:
    """From an id in the file's name, else from a folder below the class's."""
    if named := _PERSON.match(relative.name):
        # CHB-MIT's case 21 is the person of case 1, recorded again.
        return named[1].lower().replace("chb21", "chb01")
    if len(relative.parts) > 2:
        return relative.parts[1]
    # The Moscow cohort, which is where this format comes from, has one file per person.
    return relative.as_posix() if relative.suffix.lower() == ".eea" else None


def _distinct(members: Sequence[Member]) -> list[Member]:
    first: dict[bytes, Member] = {}
    for member in members:
        digest = hashlib.blake2b(np.ascontiguousarray(member.clip.signal).data).digest()
        if (twin := first.setdefault(digest, member)).label != member.label:
            raise InputError(
                f"{twin.clip.name} and {member.clip.name} hold the same samples but are in "
                "different classes. Remove the one that is wrong."
            )
    return list(first.values())
