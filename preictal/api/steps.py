"""Bringing one's own feature set or classifier."""

import re
import sys
from pathlib import Path
from typing import Any

from preictal import plugins
from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS
from preictal.detectors.classifiers.own import classifier_class
from preictal.errors import InputError
from preictal.features.own import feature_class
from preictal.features.registry import CLEANINGS, FEATURE_SETS


def register(name: str, step: Any, *, per_channel: bool = True) -> None:
    """Give your own feature set or classifier a name that `detector.features` can use.

    Call it at the top level of a Python file of its own. Then import that file, or name it in the
    environment variable `PREICTAL_PLUGINS`. What a notebook or a script registers by itself can be
    trained and tested, but cannot run live, because the monitor's processes cannot import it.

    Args:
        name: Lower-case letters, digits, `-` and `_`.
        step: A scikit-learn classifier, or a function `(eeg, rate_hz)`. The function is given one
            window as (channels, samples) in microvolts, and returns a dictionary from each
            feature's name to an array with one value for each channel. Its further arguments
            become the settings `features.NAME.ARGUMENT`.
        per_channel: False if each feature is one number for all the channels together.

    Examples:
        >>> preictal.register("spread", lambda eeg, rate_hz: {"spread": eeg.std(axis=1)})
    """
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name):
        raise InputError(f"a step's name is made of a-z, 0-9, - and _, got {name!r}.")
    built_in = {*FEATURE_SETS, *CLEANINGS, *CLASSIFIERS, *SELECTORS, "standardise"}
    if name in built_in and not plugins.own_steps([name]):
        raise InputError(f"{name} is the name of a built-in step. Choose another.")
    if hasattr(step, "fit"):
        CLASSIFIERS[name] = classifier_class(name, step)
        FEATURE_SETS.pop(name, None)
    elif callable(step):
        FEATURE_SETS[name] = feature_class(name, step, per_channel)
        CLASSIFIERS.pop(name, None)
    else:
        raise InputError(
            f"{name} must be a function or a scikit-learn classifier, got {type(step).__name__}."
        )
    caller = sys._getframe(1)
    file = caller.f_globals.get("__file__")
    is_script = caller.f_globals.get("__name__") == "__main__"
    on_import = caller.f_code.co_name == "<module>" and not is_script
    plugins.remember(name, Path(file).absolute() if file and on_import else None)
