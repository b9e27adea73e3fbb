"""CURVE key files, in the certificate format that pyzmq and CZMQ read.

Not `zmq.auth`'s own functions: they overwrite keys, leave a secret readable by all, and misread a
file that a Windows editor has saved.
"""

import codecs
import os
import re
from collections.abc import Sequence
from pathlib import Path

import zmq
from zmq.utils import z85

from preictal.errors import InputError

_MAX_BYTES = 65_536
_KEY_LINE = re.compile(r"""\s*(public|secret)-key\s*=\s*["']?([^"'\s]*)["']?\s*""")


def new_pair() -> tuple[str, str]:
    """A public key and its secret key, in Z85."""
    public, secret = zmq.curve_keypair()
    return public.decode(), secret.decode()


def write_pairs(folder: Path, names: Sequence[str]) -> list[Path]:
    """Write NAME.key and NAME.key_secret for every name or for none. Nothing is overwritten."""
    texts = {}
    for name in names:
        if not re.fullmatch(r"\w[\w.-]{0,99}", name):
            raise InputError(
                f"{name!r} cannot name a key. Use letters, digits, - and _, "
                "and give the folder with --folder."
            )
        public, secret = new_pair()
        curve = f'metadata\ncurve\n    public-key = "{public}"\n'
        texts[folder / f"{name}.key"] = f"# A public CURVE key. Give it to the other side.\n{curve}"
        texts[folder / f"{name}.key_secret"] = (
            f'# A secret CURVE key. Keep it on this machine.\n{curve}    secret-key = "{secret}"\n'
        )
    written: list[Path] = []
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for path, text in texts.items():
            mode = 0o644 if path.suffix == ".key" else 0o600
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            written.append(path)
            with os.fdopen(descriptor, "w") as file:
                file.write(text)
    except OSError as error:
        for path in written:
            path.unlink()
        if isinstance(error, FileExistsError) and folder.is_dir():
            raise InputError(
                f"{error.filename} exists, and keys are never overwritten. Choose another name."
            ) from error
        raise InputError(f"cannot write keys in {folder}: {error.strerror}.") from error
    return written


def read_public(path: str | Path) -> str:
    return _read(path)["public"]


def read_pair(path: str | Path) -> tuple[str, str]:
    keys = _read(path)
    if "secret" not in keys:
        raise InputError(f"{path} holds no secret key. Give this program's .key_secret file.")
    if zmq.curve_public(keys["secret"].encode()).decode() != keys["public"]:
        raise InputError(f"{path} is damaged: its keys are not a pair. Run: preictal keys NAME")
    return keys["public"], keys["secret"]


def _read(path: str | Path) -> dict[str, str]:
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(_MAX_BYTES)
    except OSError as error:
        raise InputError(
            f"cannot read the key file {path}: {error.strerror}. `preictal keys NAME` makes one."
        ) from error
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    lines = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace").splitlines()
    keys = {match[1]: match[2] for match in map(_KEY_LINE.fullmatch, lines) if match}
    if "public" not in keys or not all(map(_is_key, keys.values())):
        raise InputError(f"{path} is not a key file, or is damaged. Run: preictal keys NAME")
    return keys


def _is_key(text: str) -> bool:
    try:
        return len(z85.decode(text)) == 32
    except Exception:  # The decoder's errors differ with the fault and with its version.
        return False
