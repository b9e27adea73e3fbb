"""Feature sets and cleaning steps by name, and their stored description."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import msgspec

from preictal import plugins
from preictal.errors import InputError, unknown_name
from preictal.estimator import Settings
from preictal.features.base import FeatureSet

FEATURE_SETS = {
    "scattering": "preictal.features.scattering.features:Scattering",
    "lsdl": "preictal.features.lsdl.features:LSDL",
    "bandpower": "preictal.features.bandpower:BandPower",
    "segment-scattering": "preictal.features.scattering.segment:SegmentScattering",
    "complexity": "preictal.features.complexity.features:Complexity",
    "lcp": "preictal.features.lcp.features:LCP",
}
CLEANINGS = {
    "wica": "preictal.features.cleaning.wica:WaveletICA",
    "asr": "preictal.features.cleaning.asr:ASR",
}
_CLEANED = "preictal.features.cleaning.base:Cleaned"


class _Description(msgspec.Struct, forbid_unknown_fields=True):
    name: str
    revision: int
    arguments: dict[str, Any]
    after: list["_Description"] = []


def make_feature_set(steps: Sequence[str], settings: Settings) -> FeatureSet:
    """Build `[cleaning, ..., feature set]` for a live voter, with arguments by step name."""
    plugins.load()
    for name, arguments in settings.items():  # a slip is an error also in a step that is not used
        _build("feature set or cleaning", FEATURE_SETS | CLEANINGS, name, arguments)
    if not steps or steps[-1] in CLEANINGS:
        raise InputError(
            f"{'+'.join(steps)!r} names no feature set. Add one of: {', '.join(FEATURE_SETS)}."
        )
    *before, last = steps
    for name in before:
        if name in FEATURE_SETS:
            raise InputError(
                f"{'+'.join(steps)!r} names two feature sets. Make each a voter of its own."
            )
    cleanings = [make_cleaning(name, settings.get(name, {})) for name in before]
    return _join(cleanings, _build("feature set", FEATURE_SETS, last, settings.get(last, {})))


def make_cleaning(name: str, arguments: Mapping[str, Any]) -> Any:
    """One cleaning step, causal or not."""
    return _build("cleaning", CLEANINGS, name, arguments)


def describe(feature_set: FeatureSet) -> dict[str, Any]:
    """JSON that decides the set's values, and from which `restore` rebuilds it."""
    if _address(feature_set) == _CLEANED:
        parts = feature_set.get_params()
        after = [_describe(CLEANINGS, step) for step in parts["cleanings"]]
        return {**describe(parts["features"]), "after": after}
    return _describe(FEATURE_SETS, feature_set)


def restore(description: Mapping[str, Any]) -> FeatureSet:
    """The feature set that `describe` described."""
    try:
        stored = msgspec.convert(description, _Description)
    except msgspec.ValidationError as error:
        raise InputError(f"the stored feature set is damaged: {error}.") from None
    cleanings = [_restore("cleaning", CLEANINGS, step) for step in stored.after]
    return _join(cleanings, _restore("feature set", FEATURE_SETS, stored))


def _join(cleanings: list[Any], features: FeatureSet) -> FeatureSet:
    for step in cleanings:
        step.require_causal()
    return _load(_CLEANED)(tuple(cleanings), features) if cleanings else features


def _load(address: str) -> Any:
    module, name = address.split(":")
    return getattr(import_module(module), name)


def _address(step: object) -> str:
    return f"{type(step).__module__}:{type(step).__name__}"


def _build(kind: str, table: Mapping[str, str], name: str, arguments: Mapping[str, Any]) -> Any:
    if name not in table:
        raise unknown_name(kind, name, table)
    return _load(table[name]).from_settings(f"features.{name}", arguments)


def _describe(table: Mapping[str, str], step: Any) -> dict[str, Any]:
    names = {address: name for name, address in table.items()}
    if _address(step) not in names:
        raise InputError(f"{type(step).__name__} cannot be stored: it is not a built-in step.")
    arguments = {key: value for key, value in step.get_params().items() if key != "rate_hz"}
    return {
        "name": names[_address(step)],
        "revision": step.revision,
        "arguments": msgspec.json.decode(msgspec.json.encode(arguments)),
    }


def _restore(kind: str, table: Mapping[str, str], stored: _Description) -> Any:
    plugins.load()
    if stored.name not in table:
        raise plugins.missing(kind, stored.name)
    current = _load(table[stored.name]).revision
    if stored.revision != current:
        fix = "Upgrade preictal" if stored.revision > current else "Train the model again"
        raise InputError(
            f"the model uses revision {stored.revision} of {stored.name}, "
            f"and this preictal computes revision {current}. {fix}."
        )
    return _build(kind, table, stored.name, stored.arguments)
