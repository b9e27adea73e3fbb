"""A real-time seizure-prediction monitor. A research tool, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from preictal.errors import InputError

if TYPE_CHECKING:
    from preictal.alarms.client import subscribe
    from preictal.api.analysis import detect, evaluate, forecast, train
    from preictal.api.model import Model, load_model
    from preictal.api.monitor import Monitor
    from preictal.api.recording import Recording, read
    from preictal.api.results import Result
    from preictal.api.steps import register

    __version__: str

__all__ = [
    "InputError",
    "Model",
    "Monitor",
    "Recording",
    "Result",
    "detect",
    "evaluate",
    "forecast",
    "load_model",
    "read",
    "register",
    "subscribe",
    "train",
]

# Resolved on use, so that neither `import preictal` nor a command loads what it does not need.
_MODULES = {
    "subscribe": "alarms.client",
    **dict.fromkeys(("detect", "evaluate", "forecast", "train"), "api.analysis"),
    **dict.fromkeys(("Model", "load_model"), "api.model"),
    **dict.fromkeys(("Recording", "read"), "api.recording"),
    "Result": "api.results",
    "Monitor": "api.monitor",
    "register": "api.steps",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("preictal")
    if name not in _MODULES:
        raise AttributeError(f"module 'preictal' has no attribute {name!r}")
    return getattr(import_module(f"preictal.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
