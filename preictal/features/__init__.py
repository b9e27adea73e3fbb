"""Feature sets and their Numba kernels. Each is imported when it is first used."""

from importlib import import_module
from typing import Any

from preictal.features.registry import FEATURE_SETS

_MODULES = {
    "ScatteringStream": "preictal.features.scattering.stream",
    "sample_entropy": "preictal.features.entropy.sample",
    **{address.split(":")[1]: address.split(":")[0] for address in FEATURE_SETS.values()},
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
