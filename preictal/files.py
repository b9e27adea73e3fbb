"""Writing files so that a reader sees all of one or none of it."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from preictal.errors import InputError
from preictal.platforms import host


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, moved into place if the block succeeds.

    Enter it before long work: a place that cannot be written is refused at once.
    """
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Give a file name.")
    partial = path.with_name(f".{path.stem}-{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        partial.touch()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from error
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        host.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def free_bytes(folder: Path) -> int:
    """On the disk that holds `folder`, or would hold it."""
    folder = folder.absolute()
    return shutil.disk_usage(next(each for each in (folder, *folder.parents) if each.exists())).free
