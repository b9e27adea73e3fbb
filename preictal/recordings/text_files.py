"""Opening text as people, Windows and spreadsheets save it.

Times and numbers are ASCII in every code page, so no library is needed to detect one: a wrong
guess only garbles notes.
"""

import codecs
import math
import unicodedata
from pathlib import Path
from typing import TextIO

from preictal.errors import InputError
from preictal.limits import MAX_LABEL_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x00\x1a"))
_PLAIN = _INVISIBLE | dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2013\u2014"), "-")


def encoding_of(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:200:2], head[1:200:2]
    if odd and odd.count(0) > 0.8 * len(odd) and 0 not in even:
        return "utf-16-le"
    if odd and even.count(0) > 0.8 * len(even) and 0 not in odd:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def open_text(path: Path) -> TextIO:
    try:
        with path.open("rb") as file:
            encoding = encoding_of(file.read(2**16))
        return path.open(encoding=encoding, errors="replace")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error


def plain(text: str) -> str:
    """Without invisible marks, and with ordinary spaces, digits and minus signs."""
    if text.isascii():
        return text.replace("\0", "").replace("\x1a", "")
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def number(text: str) -> float:
    """NaN for what is no finite number. Some exporters write decimal commas."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def read_text(path: Path) -> str:
    """The whole of a small file of labels."""
    with open_text(path) as file:
        if path.stat().st_size > MAX_LABEL_FILE_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_LABEL_FILE_BYTES >> 20} MB for a list of "
                "labels. Check that it is the right file."
            )
        return plain(file.read())
