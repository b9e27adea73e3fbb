"""A user's function as a feature set."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import make_dataclass
from typing import Any, ClassVar

import numpy as np

from preictal.errors import InputError
from preictal.features.base import FeatureSet, Rows, WindowLayout
from preictal.signal.types import Quality, Signal, Window

Function = Callable[..., Any]
_SETTING_TYPES = {bool: bool, int: int | float, float: int | float, str: str}


class OwnFeatures(FeatureSet):
    name: ClassVar[str]
    function: ClassVar[Function]

    def extractor(self, layout: WindowLayout) -> "_Extractor":
        return _Extractor(self, layout)


def feature_class(name: str, function: Function, per_channel: bool) -> str:
    """The address of a new class. Arguments with a plain default become its settings."""
    settings = [
        (one.name, _SETTING_TYPES[type(one.default)], one.default)
        for one in list(inspect.signature(function).parameters.values())[2:]
        if type(one.default) in _SETTING_TYPES
    ]
    facts = {"name": name, "function": staticmethod(function), "per_channel": per_channel}
    fields = [*settings, ("rate_hz", float, 256.0)]
    if taken := [key for key, *_ in settings if key in facts or hasattr(OwnFeatures, key)]:
        raise InputError(f"{name} cannot have a setting called {taken[0]}. Rename it.")
    kind = make_dataclass(
        f"Own[{name}]", fields, bases=(OwnFeatures,), namespace=facts, eq=False, repr=False
    )
    kind.__module__ = __name__
    globals()[kind.__name__] = kind
    return f"{__name__}:{kind.__name__}"


def probe(feature_set: FeatureSet, layout: WindowLayout) -> Rows | None:
    """What a user's function gives for fixed noise. A model keeps it, to notice a change."""
    inner = feature_set.get_params().get("features", feature_set)
    return inner.extractor(layout).probe if isinstance(inner, OwnFeatures) else None


class _Extractor:
    lead_in = 0

    def __init__(self, features: OwnFeatures, layout: WindowLayout) -> None:
        self._name, self._function = features.name, type(features).function
        self._settings = features.get_params()
        del self._settings["rate_hz"]
        self._layout, self._per_channel = layout, features.per_channel
        # The legacy generator, because NumPy promises that its numbers never change.
        noise = np.random.RandomState(0).normal(
            0, 20, (len(layout.channels), layout.window_samples)
        )
        self.names, probe = self._compute(noise.astype(np.float32))
        self.probe = np.nan_to_num(probe, posinf=0, neginf=0)

    def __call__(self, window: Window) -> Rows:
        names, rows = self._compute(window.data[:, -self._layout.window_samples :])
        if names != self.names:
            raise InputError(f"{self._name} must give the same features for every window.")
        # A flat channel has no logarithm, and its values are never used.
        good = window.quality == Quality.GOOD
        if not np.isfinite(rows[good if self._per_channel else good.all()]).all():
            raise InputError(
                f"{self._name} gave NaN or an infinite value for good EEG, in the window that ends "
                f"at {window.elapsed_s:.10g} s."
            )
        return np.nan_to_num(rows, posinf=0, neginf=0)

    def _compute(self, eeg: Signal) -> tuple[tuple[str, ...], Rows]:
        with np.errstate(all="ignore"):
            values = self._function(eeg.astype(float), self._layout.rate_hz, **self._settings)
            shape = (len(eeg),) if self._per_channel else ()
            if not isinstance(values, Mapping) or not values:
                raise self._misshapen(f"a {type(values).__name__}")
            for key, value in values.items():
                if np.shape(value) != shape:
                    raise self._misshapen(f"the shape {np.shape(value)} for {key!r}")
            rows = np.array(list(values.values()), np.float32).T
        return tuple(map(str, values)), np.atleast_2d(rows)

    def _misshapen(self, got: str) -> InputError:
        each = "one number for each channel" if self._per_channel else "one number"
        return InputError(
            f"{self._name} must return a dictionary from each feature's name to {each}, and gave "
            f"{got}. For features of all channels together, register it with per_channel=False."
        )
