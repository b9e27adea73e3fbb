"""When the simulated patient's seizures begin."""

from collections.abc import Callable

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.replay.simulation.physiology import Sleep

_QUIET_START_S = 6 * 3600  # the default interictal margin, and two hours to train on
_LEAST_SPACING_S = 2.5 * 3600  # above the default lead gap
_GRID_S = 600  # two seizures never share one, so they cannot overlap
_CLUSTER_SIZE = 3
_CLUSTER_DECAY_S = 6 * 3600


def at_random(count: int, total_s: float, _: Sleep, rng: np.random.Generator) -> Floats:
    """A Poisson process with a dead time, so that the clock says nothing about a seizure."""
    first = min(_QUIET_START_S, total_s / 2)
    room = 0.99 * total_s - first
    spacing = min(_LEAST_SPACING_S, 0.8 * room / max(count - 1, 1))
    slack = rng.uniform(0, room - spacing * (count - 1), count)
    return first + np.sort(slack) + spacing * np.arange(count)


def in_sleep(count: int, total_s: float, sleep: Sleep, rng: np.random.Generator) -> Floats:
    """Any moment of sleep is as likely as any other."""
    moments_s = np.arange(0, total_s - _GRID_S, _GRID_S)
    asleep = np.array([sleep.at(moment_s)[0] == 1 for moment_s in moments_s], float)
    return _choose(moments_s, asleep, count, rng)


def in_clusters(count: int, total_s: float, _: Sleep, rng: np.random.Generator) -> Floats:
    """About three to a cluster. A cluster starts at any time and dies away over some hours."""
    moments_s = np.arange(0, total_s - _GRID_S, _GRID_S)
    starts_s = rng.uniform(0, 0.9 * total_s, -(-count // _CLUSTER_SIZE))
    weights = np.zeros(len(moments_s))
    for start_s in starts_s:
        later = moments_s >= start_s
        weights[later] += np.exp((start_s - moments_s[later]) / _CLUSTER_DECAY_S)
    return _choose(moments_s, weights, count, rng)


PATTERNS: dict[str, Callable[[int, float, Sleep, np.random.Generator], Floats]] = {
    "random": at_random,
    "sleep": in_sleep,
    "clusters": in_clusters,
}


def _choose(moments_s: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    if not count:
        return np.empty(0)
    if count > np.count_nonzero(weights):
        raise InputError(
            f"there is no room for {count} seizures in that pattern. Ask for fewer, or more hours."
        )
    chosen_s = rng.choice(moments_s, count, replace=False, p=weights / weights.sum())
    return np.sort(chosen_s) + rng.uniform(0, _GRID_S / 2, count)
