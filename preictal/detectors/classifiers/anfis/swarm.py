"""Grey wolf search (Mirjalili 2014), bat search (Yang 2010), and the two in turn.

A search is advanced one step at a time, because its caller changes the cost between steps.
Positions are (agents, dimensions), and a cost function gives one value an agent.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from preictal.arrays import Floats

Cost = Callable[[Floats], Floats]

BOUND = 10.0
_START_SPREAD = 0.3
_MAX_FREQUENCY = 2.0
_LOUDNESS, _QUIETENING = 0.99, 0.9
_PULSE_RATE, _PULSE_GROWTH = 0.5, 0.9
_WALK = 0.1


class Search(Protocol):
    def step(self, cost: Cost, progress: float) -> Floats:
        """Move once and return the best position known. `progress` runs from 0 to 1."""


def _scatter(start: Floats, agents: int, random: np.random.Generator) -> Floats:
    positions = start + random.normal(0, _START_SPREAD, (agents, len(start)))
    positions[0] = start
    return positions.clip(-BOUND, BOUND)


class Wolves:
    """Each wolf moves to the mean of three points, drawn round the three best positions."""

    def __init__(self, start: Floats, agents: int, random: np.random.Generator) -> None:
        self.random = random
        self.pack = _scatter(start, agents, random)
        self.leaders = self.pack[:3].copy()

    def step(self, cost: Cost, progress: float) -> Floats:
        a = 2 * (1 - progress)
        r1, r2 = self.random.random((2, 3, *self.pack.shape))
        A, C, leaders = a * (2 * r1 - 1), 2 * r2, self.leaders[:, None]
        self.pack = (leaders - A * np.abs(C * leaders - self.pack)).mean(0).clip(-BOUND, BOUND)
        known = np.concatenate([self.leaders, self.pack])
        self.leaders = known[np.argsort(cost(known), kind="stable")[:3]]
        return self.leaders[0]


class Bats:
    """Each bat flies by its velocity or walks near the best position, ever more quietly."""

    def __init__(self, start: Floats, agents: int, random: np.random.Generator) -> None:
        self.random = random
        self.colony = _scatter(start, agents, random)
        self.best = self.colony[0].copy()
        self.velocity = np.zeros_like(self.colony)
        self.loudness = np.full(agents, _LOUDNESS)
        self.pulse_rate = np.zeros(agents)
        self.steps = 0

    def step(self, cost: Cost, progress: float) -> Floats:
        self.steps += 1
        frequency, pulse, call = self.random.random((3, len(self.colony)))
        self.velocity += (self.colony - self.best) * _MAX_FREQUENCY * frequency[:, None]
        walk = _WALK * self.loudness.mean() * self.random.uniform(-1, 1, self.colony.shape)
        walks = (pulse > self.pulse_rate)[:, None]
        trials = np.where(walks, self.best + walk, self.colony + self.velocity).clip(-BOUND, BOUND)

        known = np.concatenate([self.best[None], self.colony, trials])
        costs = cost(known)
        staying, moving = costs[1:].reshape(2, -1)
        moves = (moving < staying) & (call < self.loudness)
        self.colony[moves] = trials[moves]
        self.loudness[moves] *= _QUIETENING
        self.pulse_rate[moves] = _PULSE_RATE * (1 - np.exp(-_PULSE_GROWTH * self.steps))
        self.best = known[costs.argmin()]
        return self.best


class Hybrid:
    """A wolf step, then a bat step that starts from the leaders and hands its best back."""

    def __init__(self, start: Floats, agents: int, random: np.random.Generator) -> None:
        self.wolves = Wolves(start, agents, random)
        self.bats = Bats(start, agents, random)

    def step(self, cost: Cost, progress: float) -> Floats:
        self.bats.best = self.wolves.step(cost, progress).copy()
        self.bats.colony[:3] = self.wolves.leaders
        self.wolves.leaders[0] = self.bats.step(cost, progress)
        return self.bats.best


SWARMS: dict[str, Callable[[Floats, int, np.random.Generator], Search]] = {
    "hybrid": Hybrid,
    "wolf": Wolves,
    "bat": Bats,
}
