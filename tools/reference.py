"""Write the manual's reference pages from the code: python -m tools.reference"""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe
import msgspec
import typer
from msgspec import inspect as types

import preictal
from preictal.cli.main import build_app
from preictal.config import Config
from preictal.config.source import BrainFlowSettings
from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS
from preictal.features.registry import CLEANINGS, FEATURE_SETS

ROOT = Path(__file__).parents[1]
_NOTICE = "<!-- Generated from the code by `make docs`. Edit the code, not this page. -->"
_PUBLIC = (
    *("read", "Recording", "evaluate", "train", "detect", "forecast", "Result"),
    *("load_model", "Model", "Monitor", "subscribe", "register", "InputError"),
)
_EVERYWHERE = ("--config", "--set", "--json")
_PLAIN = {"IntType": "whole number", "FloatType": "number", "StrType": "text", "DictType": "table"}


def pages() -> dict[Path, str]:
    parts = {"api": _api(), "commands": _commands(), "settings": _settings()}
    return {
        ROOT / f"docs/reference/{name}.md": "\n\n".join([*filter(None, blocks), _NOTICE]) + "\n"
        for name, blocks in parts.items()
    }


def _api() -> Iterator[str]:
    assert set(_PUBLIC) == set(preictal.__all__), "list every public name in _PUBLIC"
    yield "# Python reference"
    yield (
        "Everything that `import preictal` offers, besides `__version__`. "
        "[The library](../python/library.md) shows it in use."
    )
    for name in _PUBLIC:
        thing = getattr(preictal, name)
        yield f"## {name}"
        if inspect.isfunction(thing) or thing is preictal.Monitor:
            yield _signature(f"preictal.{name}", thing)
        yield from _docstring(thing)
        for method, function in inspect.getmembers(thing, inspect.isfunction):
            if not method.startswith("_"):
                yield f"### {name}.{method}"
                yield _signature(method, function)
                yield from _docstring(function)


def _signature(name: str, function: Any) -> str:
    given = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in given if one.name != "self"]
    return f"`{name}{inspect.Signature(bare)}`"


def _docstring(thing: Any) -> Iterator[str]:
    sections: list[Any] = griffe.Docstring(inspect.getdoc(thing) or "").parse(
        "google", warnings=False
    )
    for section in sections:
        match section.kind.value:
            case "text":
                yield section.value
            case "parameters" | "attributes" as kind:
                header = ("Argument" if kind == "parameters" else "Attribute", "Meaning")
                yield _table(header, [(f"`{one.name}`", one.description) for one in section.value])
            case "returns":
                yield f"**Returns:** {section.value[0].description}"
            case "raises":
                yield from (f"**Raises `{e.annotation}`:** {e.description}" for e in section.value)
            case "examples":
                code = re.sub(r"(?m)^(>>>|\.\.\.) ?", "", section.value[0][1])
                yield f"```python\n{code}\n```"
            case other:
                raise ValueError(f"the docstring of {thing} has a section of the kind {other}")


def _commands() -> Iterator[str]:
    commands = typer.main.get_command(build_app()).commands
    yield "# Commands"
    yield (
        "`preictal COMMAND --help` prints the same. Every command takes `--config` and `--set` for "
        "its [configuration](../configuration.md). All but `node` take `--json`, which puts only "
        "JSON on standard output. Bad input ends a command with a message and exit code 2."
    )
    rows = [(f"[`{name}`](#{name})", command.short_help) for name, command in commands.items()]
    yield _table(("Command", "Does"), rows)
    for name, command in commands.items():
        yield f"## {name}"
        yield inspect.cleandoc(command.help)
        assert set(_EVERYWHERE[:2]) <= {flag for one in command.params for flag in one.opts}, name
        own = [one for one in command.params if one.opts[0] not in _EVERYWHERE]
        rows = [_parameter(one) for one in own if not getattr(one, "hidden", False)]
        yield _table(("Argument", "Default", "Meaning"), rows)


def _parameter(one: Any) -> tuple[str, str, str]:
    value = one.metavar or one.name.upper()
    if one.param_type_name == "option":
        value = ", ".join([*one.opts, *one.secondary_opts]) + f" {value}" * (not one.is_flag)
    default = "" if one.default in (None, "") or one.default is False else f"`{one.default}`"
    return f"`{value}`", "required" if one.required else default, one.help or ""


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "Every key of a [configuration](../configuration.md). A name that ends in `_s`, `_min` or "
        "`_hz` is in seconds, minutes or hertz."
    )
    yield from _section("", types.type_info(Config))
    yield "## features"
    yield "The settings of each [feature set and cleaning step](../methods/features.md)."
    for name, address in (FEATURE_SETS | CLEANINGS).items():
        module, attribute = address.split(":")
        yield from _step(f"features.{name}", getattr(import_module(module), attribute))
    yield "## classifiers"
    yield "The settings of each [selection step and classifier](../methods/classifiers.md)."
    for name, kind in {**SELECTORS, **CLASSIFIERS}.items():
        yield from _step(f"classifiers.{name}", kind)


def _section(name: str, struct: Any, listed: bool = False) -> Iterator[str]:
    rows, inner = [], []
    for field in struct.fields:
        key, kind = f"{name}.{field.name}".lstrip("."), field.type
        parts = getattr(kind, "types", [getattr(kind, "item_type", kind)])
        if isinstance(parts[0], types.StructType):
            inner.append((key, parts[0], isinstance(kind, types.CollectionType)))
        elif key not in ("given", "features", "classifiers"):
            default = "required" if field.required else _value(field.default)
            rows.append((f"`{key}`", _values(kind), default, _meaning(struct.cls, field.name)))
    if rows and name:
        yield f"## {name}"
        yield f"Each one is a `[[{name}]]` table of its own." * listed
    yield _table(("Key", "Takes", "Default", "Meaning"), rows)
    for arguments in inner:
        yield from _section(*arguments)


def _step(section: str, kind: type) -> Iterator[str]:
    yield f"### {section}"
    yield inspect.getdoc(kind) or ""
    rows = [
        (
            f"`{section}.{key}`",
            _values(types.type_info(one.annotation)),
            _value(one.default),
            _meaning(kind, key),
        )
        for key, one in inspect.signature(kind).parameters.items()
        if key != "rate_hz"
    ]
    yield _table(("Key", "Takes", "Default", "Meaning"), rows)


@cache
def _source(module: str) -> griffe.Module:
    file = Path(import_module(module).__file__ or "")
    return griffe.visit(module, file, file.read_text(encoding="utf-8"))


def _meaning(owner: type, field: str) -> str:
    """The docstring under the field, which exists only in the source."""
    kind = next(kind for kind in owner.__mro__ if field in inspect.get_annotations(kind))
    source = _source(kind.__module__)[kind.__name__]
    docstring = source[field].docstring or (kind is BrainFlowSettings and source.docstring)
    assert docstring, f"write what {kind.__name__}.{field} means in a docstring under it"
    return docstring.value


def _value(default: Any) -> str:
    if default is None or default is msgspec.NODEFAULT or default in ("", ()):
        return ""
    return f"`{json.dumps(default)}`"


def _values(kind: Any) -> str:
    match kind:
        case types.UnionType():
            return " or ".join(dict.fromkeys(filter(None, map(_values, kind.types))))
        case types.LiteralType():
            return ", ".join(f"`{value}`" for value in kind.values)
        case types.CollectionType() if isinstance(kind.item_type, types.LiteralType):
            return f"list of {_values(kind.item_type)}"
        case types.CollectionType() | types.TupleType():
            return "list"
        case types.BoolType():
            return "true or false"
        case types.NoneType():
            return ""
    bounds = [
        f"{word} {bound:g}"
        for key, word in {"gt": "above", "ge": "from", "le": "to", "lt": "below"}.items()
        if (bound := getattr(kind, key, None)) is not None and bound < 1e6
    ]
    return " ".join([_PLAIN[type(kind).__name__], *bounds])


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [[_cell(text) for text in row] for row in rows]
    table = [header, ["---"] * len(header), *lines] if lines else []
    return "\n".join(f"| {' | '.join(line)} |" for line in table)


def _cell(text: str) -> str:
    # Within backticks a table has no way to escape its own bar.
    text = re.sub(r"`[^`]*`", lambda code: code[0].replace("|", "/"), " ".join(text.split()))
    return text.replace("|", "\\|")


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
