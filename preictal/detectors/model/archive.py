"""A zip of one JSON manifest and plain arrays. Reading one runs no code and has a size limit."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from preictal.limits import MAX_MODEL_BYTES

_MANIFEST = "manifest.json"
_MAX_MEMBERS = 10_000
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the others cannot be unpacked to a limit
_TOO_LARGE = f"it holds more than the limit of {MAX_MODEL_BYTES >> 20} MB"


def pack(manifest: bytes, arrays: Mapping[str, NDArray]) -> bytes:
    """The same content always gives the same bytes."""
    members = {_MANIFEST: manifest}
    for name, array in arrays.items():
        stream = io.BytesIO()
        np.lib.format.write_array(stream, np.asarray(array, order="C"), (1, 0), allow_pickle=False)
        members[f"{name}.npy"] = stream.getvalue()
    if sum(map(len, members.values())) > MAX_MODEL_BYTES:
        raise ValueError(_TOO_LARGE)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def unpack(data: bytes) -> tuple[bytes, dict[str, bytes]]:
    """The manifest and the other members. Any damage is a ValueError."""
    if len(data) > MAX_MODEL_BYTES:
        raise ValueError(_TOO_LARGE)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = archive.infolist()
            if len(listed) > _MAX_MEMBERS or sum(m.file_size for m in listed) > MAX_MODEL_BYTES:
                raise ValueError(_TOO_LARGE)
            members = {member.filename: _read(archive, member) for member in listed}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OverflowError) as error:
        raise ValueError(f"it cannot be unzipped: {error}") from error
    if _MANIFEST not in members:
        raise ValueError(f"it has no {_MANIFEST}")
    return members.pop(_MANIFEST), members


def read_arrays(members: Mapping[str, bytes]) -> dict[str, NDArray]:
    return {name.removesuffix(".npy"): _array(name, data) for name, data in members.items()}


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.compress_type not in _METHODS:
        raise ValueError(f"{member.filename} is compressed in an unknown way")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)  # a bare read() would not stop at the stated size


def _array(name: str, data: bytes) -> NDArray:
    # Not np.load, which allocates whatever the header claims before it reads.
    stream = io.BytesIO(data)
    try:
        if np.lib.format.read_magic(stream) != (1, 0):
            raise ValueError("unknown version")
        with warnings.catch_warnings(action="error"):
            shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError, Warning) as error:
        raise ValueError(f"{name} is not an array") from error
    if dtype.kind not in "biufU" or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError(f"{name} is not a plain array of its stated size")
    array = np.frombuffer(data, dtype, offset=stream.tell())
    return array.reshape(shape, order="F" if fortran else "C").astype(dtype.newbyteorder("="), "C")
