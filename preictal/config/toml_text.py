"""Reading TOML within limits. tomllib has none: some small inputs take it gigabytes."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from preictal.errors import InputError
from preictal.limits import MAX_CONFIG_BYTES, MAX_CONFIG_DEPTH, MAX_CONFIG_WORD

# A string or a comment. One that is never closed runs to the end of its line, or of the text.
_QUOTED = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5}|\Z)|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+(?:'{3,5}|\Z)|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)
_ESCAPE = re.compile(r"""\\(?:["\\\n]|u[0-9a-fA-F]{4}|U00[01][0-9a-fA-F]{5})""")
_PATH = re.compile(r'"+([A-Za-z]:|\.\.?\\|~\\|\\\\)|.*\.\w{2,10}"+$')


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
        if len(raw) > MAX_CONFIG_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_CONFIG_BYTES >> 20} MB for a configuration. "
                "Check that it is the right file."
            )
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = re.sub(r"\r\n?", "\n", raw.decode("utf-16" if wide else "utf-8-sig"))
        check_toml(path, text)
        return tomllib.loads(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error


def check_toml(name: object, text: str) -> None:
    """Refuse what is past a limit, and Windows paths that TOML would refuse or garble."""
    for string in _QUOTED.finditer(text):
        if string[0].startswith('"') and _is_bare_path(string[0]):
            raise InputError(
                f"{name}, line {text.count(chr(10), 0, string.start()) + 1}: between double "
                f"quotes a backslash starts an escape, in {string[0][:60]}. For a path, use single "
                "quotes or forward slashes, as in 'C:\\Users\\me'."
            )
    bare = _QUOTED.sub(lambda found: "" if found[0].startswith("#") else "x", text)
    if re.search(rf"(?<![\w+-])[\w+-]{{{MAX_CONFIG_WORD + 1}}}", bare):
        raise InputError(
            f"{name} has a number or a key over the limit of {MAX_CONFIG_WORD} characters."
        )
    if any(key.count(".") >= MAX_CONFIG_DEPTH for key in re.findall(r"[\w. \t-]+", bare)):
        raise InputError(f"{name} has a dotted key over the limit of {MAX_CONFIG_DEPTH} parts.")
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", bare):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        if depth > MAX_CONFIG_DEPTH:
            raise InputError(f"{name} is nested over the limit of {MAX_CONFIG_DEPTH} levels.")


def _is_bare_path(string: str) -> bool:
    escapes = set(re.findall(r"\\(.)", _ESCAPE.sub("", string)))
    is_valid = escapes <= set("bfnrt \t")
    return bool(escapes) and (not is_valid or _PATH.match(string[:1000]) is not None)
