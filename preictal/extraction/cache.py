"""Extracted features on disk, under names that their content and settings decide."""

import hashlib
import os
import time
import tokenize
from contextlib import suppress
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
_MTIME_GRAIN_S = 0.02
DEFAULT_LIMIT_GB = 20


def record_digest(record: Record) -> str:
    """Of the samples as they are read: a new name or place keeps it, and a new unit does not."""
    digest = hashlib.sha256(msgspec.json.encode([record.labels, record.rate_hz, record.rail_uv]))
    for chunk in record.chunks(_READ_SAMPLES // len(record.labels)):
        digest.update(np.ascontiguousarray(chunk.data).data)
    return digest.hexdigest()


def entry_name(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode([_RELEASE, *parts], order="sorted")).hexdigest()[:32]


def _limit_bytes() -> int:
    text = os.environ.get("PREICTAL_CACHE_GB") or str(DEFAULT_LIMIT_GB)
    with suppress(ValueError, OverflowError):
        if float(text) >= 0:
            return round(float(text) * 1e9)
    raise InputError(f"PREICTAL_CACHE_GB takes a size in gigabytes, such as 20, got {text!r}.")


class FeatureCache:
    """One .npy file per entry. Each appears whole or not at all, so runs may share the folder.

    Past its limit the entries that have gone longest unused are deleted. Those that this run has
    used are spared, or a large recording would be extracted over and over.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = (folder or cache_dir()) / f"features-v{VERSION}"
        self._limit_bytes, self._began = _limit_bytes(), time.time()
        self._room_bytes = 0

    def load(self, name: str, shape: tuple[int, ...]) -> NDArray | None:
        """Mapped, not read. An entry that is cut short or malformed counts as missing."""
        path = str(self._path(name))  # NumPy would resolve a Path, which doubles the time
        try:
            array = np.lib.format.open_memmap(path, mode="r")
        except (OSError, ValueError, SyntaxError, tokenize.TokenError):
            return None
        with suppress(OSError):
            os.utime(path)
        return array if array.shape == shape else None

    def __setitem__(self, name: str, array: NDArray) -> None:
        path = self._path(name)
        if array.nbytes > self._room_bytes:
            self._make_room(array.nbytes)
        self._room_bytes -= array.nbytes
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

    def _make_room(self, wanted_bytes: int) -> None:
        entries = []
        for path in self.folder.parent.glob("features-v*/*/*.npy"):
            with suppress(OSError):
                entries.append((path.stat().st_mtime, path.stat().st_size, path))
        room = self._limit_bytes - sum(size for _, size, _ in entries)
        # A little more than is needed, so that the folder is not listed for every entry.
        wanted_bytes += self._limit_bytes // 20
        for used_at, size, path in sorted(entries):
            if room >= wanted_bytes or used_at >= self._began - _MTIME_GRAIN_S:
                break
            with suppress(OSError):
                path.unlink()
                room += size
        self._room_bytes = max(room, wanted_bytes)

    def _path(self, name: str) -> Path:
        return self.folder / f"{name[:2]}/{name[2:]}.npy"


class MemoryCache(dict[str, NDArray]):
    """For a recording that has no files."""

    def load(self, name: str, shape: tuple[int, ...]) -> NDArray | None:
        return self.get(name)
