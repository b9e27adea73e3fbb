"""Extracted features on disk, under names that their content and settings decide."""

import hashlib
import tokenize
from importlib.metadata import version
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.extraction.batches import WorkError
from preictal.files import atomic_path
from preictal.folders import cache_dir
from preictal.recordings.recording import Record

VERSION = 1
"""Names the folder, so that releases never read each other's layouts."""

_RELEASE = version("preictal")  # another release may condition the signal differently
_READ_SAMPLES = 2**22


def record_digest(record: Record) -> str:
    """Of the samples as they are read: a new name or place keeps it, and a new unit does not."""
    digest = hashlib.sha256(msgspec.json.encode([record.labels, record.rate_hz, record.rail_uv]))
    for chunk in record.chunks(_READ_SAMPLES // len(record.labels)):
        digest.update(np.ascontiguousarray(chunk.data).data)
    return digest.hexdigest()


def entry_name(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode([_RELEASE, *parts], order="sorted")).hexdigest()[:32]


class FeatureCache:
    """One .npy file per entry. Each appears whole or not at all, so runs may share the folder."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = (folder or cache_dir()) / f"features-v{VERSION}"

    def load(self, name: str, shape: tuple[int, ...]) -> NDArray | None:
        """Mapped, not read. An entry that is cut short or malformed counts as missing."""
        try:
            array = np.lib.format.open_memmap(self._path(name), mode="r")
        except (OSError, ValueError, SyntaxError, tokenize.TokenError):
            return None
        return array if array.shape == shape else None

    def __setitem__(self, name: str, array: NDArray) -> None:
        path = self._path(name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self.folder.chmod(0o700)  # features of a patient's EEG
            with atomic_path(path) as partial:
                np.save(partial, array, allow_pickle=False)
        except (OSError, InputError) as error:
            raise WorkError(
                f"cannot write to the feature cache in {self.folder}: {error}\n"
                "Free some space (the folder may be deleted), or set PREICTAL_CACHE_DIR to another."
            ) from error

    def _path(self, name: str) -> Path:
        return self.folder / name[:2] / f"{name[2:]}.npy"


class MemoryCache(dict[str, NDArray]):
    """For a recording that has no files."""

    def load(self, name: str, shape: tuple[int, ...]) -> NDArray | None:
        return self.get(name)
