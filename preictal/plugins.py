"""The user's own steps: which file registered each, and loading those files in other processes.

Only the environment names the files. A model, a configuration or a message never does, so none of
them can make a process import anything.
"""

import hashlib
import os
import secrets
import sys
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from preictal.errors import InputError

VARIABLE = "PREICTAL_PLUGINS"


class StepError(InputError):
    """A model's file is sound, but the step that it needs is missing or has changed."""


class _Origin(NamedTuple):
    file: Path | None
    """None for a notebook or a script, which no other process can import."""
    digest: str


_origins: dict[str, _Origin] = {}
_loaded: set[Path] = set()


def load() -> None:
    """Import the files that the environment lists, each once."""
    for entry in filter(None, os.environ.get(VARIABLE, "").split(os.pathsep)):
        if (file := Path(entry).expanduser().absolute()) not in _loaded:
            _loaded.add(file)
            try:
                _import(file)
            except BaseException:
                _loaded.discard(file)
                raise


def remember(name: str, file: Path | None) -> None:
    """Note where a step comes from. The processes that this one starts will load `file` too."""
    _origins[name] = _Origin(file, _digest(file) if file else secrets.token_hex())
    if file and file not in _loaded:
        _loaded.add(file)
        os.environ[VARIABLE] = os.pathsep.join(filter(None, [os.environ.get(VARIABLE), str(file)]))


def digest(name: str) -> str | None:
    """Changes when an own step's code may have. None for a built-in step."""
    return _origins[name].digest if name in _origins else None


def any_registered() -> bool:
    return bool(_origins)


def own_steps(voters: Iterable[str]) -> list[str]:
    steps = (step.strip() for voter in voters for step in voter.split("+"))
    return [step for step in dict.fromkeys(steps) if step in _origins]


def only_here(voters: Iterable[str]) -> list[str]:
    """The steps that another process could not load as this one has them."""
    origins = {step: _origins[step] for step in own_steps(voters)}
    return [step for step, (file, was) in origins.items() if not file or _digest(file) != was]


def missing(kind: str, name: str) -> StepError:
    return StepError(
        f"it needs the unknown {kind} {name!r}. If it is your own, import the file "
        f"that registers it, or name that file in {VARIABLE}. Otherwise upgrade preictal."
    )


def changed(name: str) -> StepError:
    return StepError(
        f"{name} no longer gives what it gave in training. Its code or a library has changed, or "
        "it draws random numbers without a seed. Put that right, or train the model again."
    )


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def _import(file: Path) -> None:
    """Under its usual name, so that it can import its neighbours and is never run twice."""
    if file.suffix != ".py" or not file.is_file():
        raise InputError(f"{VARIABLE} names {file}, which is not a Python file.")
    top = file.parent if file.stem == "__init__" else file.with_suffix("")
    names = [top.name]
    while (top.parent / "__init__.py").is_file():
        names.insert(0, (top := top.parent).name)
    if str(top.parent) not in sys.path:
        sys.path.append(str(top.parent))
    try:
        module = import_module(".".join(names))
    except Exception as error:
        raise InputError(f"cannot import {file}: {type(error).__name__}: {error}") from error
    if not file.samefile(getattr(module, "__file__", None) or top.parent):
        raise InputError(f"{file} has the name of another Python module. Rename it.")
