"""Second-order sections: their design, and SciPy's loop that runs them.

Importing `scipy.signal` takes over a second and 75 MB, which every start and restart of an
acquisition would pay. So the designs are their textbook formulas, and the loop is loaded alone.
"""

from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

import numpy as np
import scipy

from preictal.arrays import Floats


def butterworth(order: int, cutoff_hz: float, rate_hz: float, highpass: bool = False) -> Floats:
    """(sections, 6) for an even `order`, by the bilinear transform."""
    k = np.tan(np.pi * cutoff_hz / rate_hz)
    zeros = [1, -2, 1] if highpass else [k * k, 2 * k * k, k * k]
    dampings = 2 * np.cos(np.pi * np.arange(1, order, 2) / (2 * order))
    sos = np.array(
        [[*zeros, 1 + d * k + k * k, 2 * k * k - 2, 1 - d * k + k * k] for d in dampings]
    )
    return sos / sos[:, 3:4]


def notch(frequency_hz: float, quality: float, rate_hz: float) -> Floats:
    """One section. `quality` is the frequency over the notch's width at -3 dB."""
    angle = 2 * np.pi * frequency_hz / rate_hz
    gain = 1 / (1 + np.tan(angle / quality / 2))
    middle = -2 * gain * np.cos(angle)
    return np.array([gain, middle, gain, 1, middle, 2 * gain - 1])


@cache
def filter_loop() -> Callable[[Floats, Floats, Floats], None]:
    """`loop(sos, samples, state)` works in place. The state is (channels, sections, 2)."""
    try:
        folder = Path(scipy.__file__).with_name("signal")
        spec = PathFinder.find_spec("scipy.signal._sosfilt", [str(folder)])
        assert spec and spec.loader
        spec.loader.exec_module(module := module_from_spec(spec))
        module._sosfilt(notch(1, 1, 8)[np.newaxis], np.zeros((3, 4)), np.zeros((3, 1, 2)))
    except Exception:  # The module is private, and a later SciPy may move or change it.
        return public_loop
    return module._sosfilt


def public_loop(sos: Floats, samples: Floats, state: Floats) -> None:
    from scipy.signal import sosfilt

    samples[:], after = sosfilt(sos, samples, zi=state.swapaxes(0, 1))
    state[:] = after.swapaxes(0, 1)
