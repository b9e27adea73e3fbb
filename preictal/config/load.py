"""Reading a configuration from a TOML file and `--set` overrides."""

import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from preictal.config.root import CONFIG_VERSION, Config
from preictal.config.toml_text import check_toml, read_toml
from preictal.errors import InputError, unknown_name
from preictal.limits import MAX_CONFIG_DEPTH


def shipped_configs() -> dict[str, Path]:
    """The example files by name: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_config(
    path: str | Path | None = None,
    overrides: Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
) -> Config:
    """Read `path`, a file or a shipped config's name, and apply `section.key=value` overrides.

    `settings` are further overrides as Python values, by dotted key. None unsets a key.
    """
    table = read_toml(_find(Path(path))) if path is not None else {}
    for override in overrides:
        _override(table, override)
    _apply(table, settings or {})
    version = table.get("version", CONFIG_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"version = {version!r} is no version. Write version = {CONFIG_VERSION}.")
    if version != CONFIG_VERSION:
        raise InputError(
            f"the configuration has version {version!r}, and this release reads version "
            f"{CONFIG_VERSION}. Upgrade preictal."
        )
    given = frozenset(_leaves(table))
    valid = config_keys()
    tables = tuple(f"{name}." for name in valid)
    for key in sorted(given):
        if key not in valid and not key.startswith(tables):
            if any(name.startswith(f"{key}.") for name in valid):
                raise InputError(f"{key} is a section. Set one of its keys: {key}.KEY=VALUE.")
            raise unknown_name("configuration key", key, valid)
    try:
        return msgspec.convert(table | {"given": given}, Config)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$.")
        where = f" at {place.rstrip('`')}" if place else ""
        raise InputError(f"bad configuration{where}: {problem.replace('`', '')}") from error


def config_keys() -> dict[str, inspect.Type]:
    """Every dotted key with its type. Keys in a list of tables appear once, without an index."""
    keys = dict(_keys(inspect.type_info(Config), ""))
    del keys["given"]
    return keys


def _keys(kind: inspect.Type, prefix: str) -> Iterator[tuple[str, inspect.Type]]:
    table = _table_type(kind)
    if table is None:
        yield prefix.rstrip("."), kind
    else:
        for field in table.fields:
            yield from _keys(field.type, f"{prefix}{field.encode_name}.")


def _table_type(kind: inspect.Type) -> inspect.StructType | None:
    if isinstance(kind, inspect.UnionType):
        return next(filter(None, map(_table_type, kind.types)), None)
    if isinstance(kind, inspect.CollectionType):
        return _table_type(kind.item_type)
    return kind if isinstance(kind, inspect.StructType) else None


def _leaves(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        items = value if isinstance(value, list) and value else [value]
        for item in items:
            if isinstance(item, dict):
                yield from _leaves(item, f"{prefix}{key}.")
            else:
                yield prefix + key


def _find(path: Path) -> Path:
    if path.is_file():
        return path
    shipped = shipped_configs()
    if path.stem in shipped and path.parent in (Path(), Path("configs")):
        return shipped[path.stem]
    raise InputError(f"no configuration file {path}. Shipped ones: {', '.join(shipped)}.")


def _override(table: dict[str, Any], override: str) -> None:
    key, equals, text = (part.strip() for part in override.partition("="))
    if not equals:
        raise InputError(f"--set takes section.key=value, got {override!r}.")
    check_toml(f"--set {key[:40]}", f"{key} = {text}" if text[:1] in "[{'\"" else key)
    _set(table, key, _parse_value(text, config_keys().get(key)))


def _apply(table: dict[str, Any], settings: Mapping[str, Any], prefix: str = "") -> None:
    for name, value in settings.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and value and key.count(".") < MAX_CONFIG_DEPTH:
            _apply(table, value, f"{key}.")
        elif isinstance(value, str):
            _set(table, key, _as_kind(value, value, config_keys().get(key)))
        else:
            _set(table, key, json.loads(json.dumps(value, default=partial(_plain, key))))


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, PathLike):
        return fspath(value)
    if not hasattr(value, "tolist"):  # which NumPy's and pandas's values have
        raise InputError(f"{key} takes numbers, text or lists, got {type(value).__name__}.")
    return value.tolist()


def _set(table: dict[str, Any], key: str, value: Any) -> None:
    *sections, name = key.split(".")
    if len(sections) >= MAX_CONFIG_DEPTH:
        raise InputError(f"--set takes keys of at most {MAX_CONFIG_DEPTH} parts.")
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise InputError(f"cannot set {key}: {section} is not a section.")
    table[name] = value
    if value is None and key in config_keys():
        del table[name]


def _parse_value(text: str, kind: inspect.Type | None) -> Any:
    """A TOML value. Strings and lists of strings may go without quotes, which shells strip."""
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        value = text
    return _as_kind(value, text, kind)


def _as_kind(value: Any, text: str, kind: inspect.Type | None) -> Any:
    kinds = kind.types if isinstance(kind, inspect.UnionType) else (kind,)
    if isinstance(kinds[0], inspect.CollectionType) and not isinstance(value, list):
        return [item.strip(" '\"") for item in text.strip("[]").split(",") if item.strip()]
    if isinstance(kinds[0], inspect.StrType) and not isinstance(value, str):
        return text
    return value
