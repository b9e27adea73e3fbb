"""Imitations of what is not a seizure, laid over real background as further examples.

The real tables hold few artefacts, because their noisy channels were dropped. Each function takes
and gives (seconds, channels, bands) of log10 energy, and its ranges are wide on purpose.
"""

import numpy as np
from numpy.random import Generator

from preictal.arrays import Floats
from preictal.detectors.ictal.energy import EDGES_HZ

_CENTRES_HZ = np.convolve(EDGES_HZ, [0.5, 0.5], "valid")


def chewing(quiet: Floats, rng: Generator) -> Floats:
    """Muscle in the high bands, and the jaw's movement in the low ones."""
    corner = np.log10(1 + (rng.uniform(15, 45) / _CENTRES_HZ) ** 2)
    muscle = rng.uniform(1.5, 3.8) - rng.uniform(0.7, 2.5) * corner
    jaw = rng.uniform(2, 4.5) + _low_pass(rng.uniform(1.3, 2.5), rng.uniform(4, 8))
    effort = rng.normal(0, rng.uniform(0, 0.3), (len(quiet), 1, 1))
    noise = rng.normal(0, 0.15, quiet.shape)
    return _added(quiet, _added(muscle, jaw) + _field(quiet, rng) + effort + noise)


def pops(quiet: Floats, rng: Generator) -> Floats:
    """Steps at one electrode, which feeds one channel, two, or all if it is the reference."""
    seconds, channels, _ = quiet.shape
    step = rng.uniform(4, 7) + _low_pass(rng.uniform(0.5, 4), 2)
    when = rng.random((seconds, 1, 1)) < rng.uniform(0.03, 0.4)
    where = np.arange(channels)[:, np.newaxis] < rng.choice([1, 2, channels])
    return np.where(when & where, _added(quiet, step + rng.normal(0, 0.3, when.shape)), quiet)


def movements(quiet: Floats, rng: Generator) -> Floats:
    """Bursts of a few seconds in every band."""
    when = np.arange(len(quiet)).reshape(-1, 1, 1) % rng.integers(15, 30) < rng.integers(2, 6)
    tilt = np.linspace(rng.uniform(1, 4), rng.uniform(0.5, 3), len(_CENTRES_HZ))
    burst = np.median(quiet, axis=0) + tilt + _field(quiet, rng) + rng.normal(0, 0.3, quiet.shape)
    return np.where(when, _added(quiet, burst), quiet)


def blinks(quiet: Floats, rng: Generator) -> Floats:
    """Blinking and eye movements in most seconds: large, slow and uneven."""
    when = rng.random((len(quiet), 1, 1)) < rng.uniform(0.5, 1)
    size = rng.uniform(4, 5.5) + rng.normal(0, 0.3, when.shape) + rng.normal(0, 0.25, quiet.shape)
    eyes = size + _low_pass(rng.uniform(1.5, 4), rng.uniform(3, 5)) + 2 * _field(quiet, rng)
    return np.where(when, _added(quiet, eyes), quiet)


def tense_muscles(quiet: Floats, rng: Generator) -> Floats:
    """An arousal: the high bands rise steeply and stay, and the others a little."""
    rise = rng.uniform(0, 0.7) + rng.uniform(0.8, 2.5) * (_CENTRES_HZ / _CENTRES_HZ[-1]) ** 1.2
    return quiet + _ramp(quiet, 2) * rise * 10 ** (_field(quiet, rng) / 3)


def sleep_or_waking(quiet: Floats, rng: Generator) -> Floats:
    slow = np.array([1, 1, 0.9, 0.5, 0, 0, 0, 0]) * rng.uniform(0.3, 1.1)
    fast = np.array([0, 0, 0, 0, 0.6, 0.3, 0.7, 1]) * rng.uniform(0, 1)
    return quiet + _ramp(quiet, rng.uniform(1, 60)) * (slow - fast) * rng.choice([1, 1, -1])


def closing_the_eyes(quiet: Floats, rng: Generator) -> Floats:
    alpha = np.array([0, 0, 0, 0.05, 1, rng.uniform(0.2, 0.9), 0.2, 0]) * rng.uniform(0.4, 1.3)
    return quiet + _ramp(quiet, 2) * alpha * 10 ** (_field(quiet, rng) / 3)


ARTEFACTS = (
    chewing,
    chewing,
    pops,
    movements,
    blinks,
    tense_muscles,
    sleep_or_waking,
    closing_the_eyes,
)


def _added(one: Floats, other: Floats) -> Floats:
    return np.log10(10**one + 10**other)


def _low_pass(corner_hz: float, slope: float) -> Floats:
    return -np.log10(1 + (_CENTRES_HZ / corner_hz) ** slope)


def _ramp(quiet: Floats, rise_s: float) -> Floats:
    return np.minimum(np.arange(1, len(quiet) + 1) / rise_s, 1).reshape(-1, 1, 1)


def _field(quiet: Floats, rng: Generator) -> Floats:
    """How much weaker each channel is than the strongest."""
    loss = rng.uniform(0, rng.uniform(0, 2), (quiet.shape[1], 1))
    return loss.min() - loss
