"""What the simulated patient is doing at a given time, and where on the scalp it shows.

This is a caricature with the right ingredients for testing software. It is no model of epilepsy.
"""

import math
import re
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats
from preictal.recordings.recording import Seizure

RHYTHMS_HZ = {  # centre and width
    "delta": (1.5, 1.0),
    "theta": (5.0, 1.5),
    "alpha": (10.0, 0.8),
    "spindle": (13.0, 0.6),
    "beta": (19.0, 5.0),
    "muscle": (60.0, 22.0),
    "preictal theta": (6.5, 0.5),
    "preictal beta": (24.0, 2.5),
}
_FRONT = {
    **{"N": 1.2, "FP": 1.0, "AF": 0.75, "F": 0.5, "FC": 0.25, "FT": 0.25},
    **{"CP": -0.25, "TP": -0.25, "P": -0.5, "PO": -0.75, "O": -1.0, "I": -1.2},
}
_POSTICTAL_S = 900.0


def position(electrode: str) -> tuple[float, float]:
    """Roughly (right, front) on a head of radius 1. An unknown name is put at the vertex."""
    match = re.fullmatch(r"([A-Z]+?)(Z|\d{1,2})", electrode)
    if match is None:
        return 0.0, 0.0
    number = 0 if match[2] == "Z" else int(match[2])
    side = -1 if number % 2 else 1
    return side * min((number + 1) // 2 / 4, 1.2), _FRONT.get(match[1], 0.0)


@dataclass(frozen=True)
class Scalp:
    """How strongly each kind of activity shows at each electrode, from 0 to 1."""

    frontal: Floats
    central: Floats
    posterior: Floats
    temporal: Floats
    eyes: Floats
    focus: Floats
    ictal_lag: Floats
    """In cycles. A seizure's slow waves travel, so they do not cancel between neighbours."""

    @classmethod
    def at(cls, electrodes: list[str]) -> "Scalp":
        right, front = np.array([position(name) for name in electrodes]).T

        def around(x: float, y: float, radius: float) -> Floats:
            return np.exp(-((right - x) ** 2 + (front - y) ** 2) / (2 * radius**2))

        return cls(
            frontal=around(0, 0.6, 1.2),
            central=around(0, 0, 0.8),
            posterior=around(0, -1, 0.9),
            temporal=np.minimum(np.abs(right), 1) ** 2,
            eyes=around(0, 1.2, 0.45),
            focus=around(-1, 0.1, 0.8),
            ictal_lag=0.4 * front + 0.3 * right,
        )


@dataclass(frozen=True)
class State:
    asleep: float
    deep: float
    """Depth of slow-wave sleep."""
    preictal: float
    postictal: float
    drift: Floats
    """One slowly wandering gain for the background and for each rhythm."""


class Sleep:
    """Each night has its own bedtime and length."""

    def __init__(self, start_hour: float, rng: np.random.Generator) -> None:
        self._start_hour = start_hour
        self._bedtimes_h = rng.uniform(22.6, 23.3, 61)
        self._nights_h = rng.uniform(6.5, 8.5, 61)

    def at(self, time_s: float) -> tuple[float, float]:
        """How far asleep, and how deep in slow-wave sleep, from 0 to 1."""
        night, hour = divmod(self._start_hour + time_s / 3600 - 12, 24)
        night = int(night) % len(self._nights_h)
        in_bed_h = hour + 12 - self._bedtimes_h[night]
        asleep = _ramp(in_bed_h / 0.25) * _ramp((self._nights_h[night] - in_bed_h) / 0.15)
        cycle = math.sin(math.pi * in_bed_h / 1.5) ** 2
        return asleep, asleep * cycle * math.exp(-max(in_bed_h, 0) / 8)


class Background:
    """What goes on whether or not there are seizures: sleep, and the wandering of each rhythm."""

    def __init__(self, seed: int, start_hour: float, drift: float) -> None:
        rng, slow = np.random.default_rng([seed, 3]), np.random.default_rng([seed, 7])
        shape = (1 + len(RHYTHMS_HZ), 6)
        self._waves = [(0.06, *_draw_waves(rng, 240, 12 * 3600, shape))]
        if drift:
            self._waves.append((0.15 * drift, *_draw_waves(slow, 3 * 3600, 14 * 86_400, shape)))
        self.sleep = Sleep(start_hour, rng)

    def gains(self, time_s: float) -> Floats:
        logs = [
            size * np.sin(2 * math.pi * time_s / periods_s + phases).sum(axis=1)
            for size, periods_s, phases in self._waves
        ]
        return np.exp(np.sum(logs, axis=0))


class Physiology:
    def __init__(
        self,
        seed: int,
        background: Background,
        seizures: tuple[Seizure, ...],
        strength: float,
        changes_s: Floats,
    ) -> None:
        """`changes_s` is how long the change before each seizure lasts. 0 is none."""
        self.seed, self.seizures = seed, seizures
        self._background, self._strength, self._changes_s = background, strength, changes_s
        self._onsets_s = [seizure.onset_s for seizure in seizures]

    def state(self, time_s: float) -> State:
        preictal = postictal = 0.0
        coming = bisect_right(self._onsets_s, time_s)
        if coming < len(self.seizures) and self._changes_s[coming]:
            progress = 1 - (self._onsets_s[coming] - time_s) / self._changes_s[coming]
            preictal = self._strength * _ramp(progress / 0.05) * (0.85 + 0.3 * progress)
        if coming and time_s > self.seizures[coming - 1].end_s:
            postictal = _ramp(1 - (time_s - self.seizures[coming - 1].end_s) / _POSTICTAL_S) ** 2
        asleep, deep = self._background.sleep.at(time_s)
        return State(asleep, deep, preictal, postictal, self._background.gains(time_s))

    def seizures_within(self, start_s: float, stop_s: float) -> list[Seizure]:
        last = bisect_right(self._onsets_s, stop_s)
        return [each for each in self.seizures[max(last - 2, 0) : last] if each.end_s > start_s]


def amplitudes_uv(state: State, scalp: Scalp, rng: np.random.Generator) -> Floats:
    """RMS of the background and of each rhythm over a few seconds: (electrodes, 1 + rhythms)."""
    awake = 1 - state.asleep
    calm = 1 - 0.7 * state.postictal
    clenching = rng.random() < 0.002 + 0.02 * awake
    everywhere = np.ones_like(scalp.focus)
    spread = 0.75 + 0.25 * scalp.focus
    columns = (
        16 * everywhere,
        (5 + 20 * state.deep + 30 * state.postictal) * (0.5 + 0.5 * scalp.frontal),
        (3.5 + 2 * state.asleep) * everywhere,
        (2.5 + 9 * awake) * calm * (0.3 + 0.7 * scalp.posterior) / (1 + 0.4 * state.preictal),
        4.5 * state.asleep * (0.3 + 0.7 * scalp.central),
        (2 + awake) * calm * (0.5 + 0.5 * scalp.frontal),
        (0.5 + awake + 12 * clenching) * (0.2 + 0.8 * scalp.temporal),
        16 * state.preictal * spread,
        9 * state.preictal * spread,
    )
    waxing = np.exp(0.15 * rng.standard_normal(len(columns)))
    return np.stack(columns, axis=1) * state.drift * waxing


def _draw_waves(
    rng: np.random.Generator, shortest_s: float, longest_s: float, shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Periods and phases."""
    periods_s = np.exp(rng.uniform(math.log(shortest_s), math.log(longest_s), shape))
    return periods_s, rng.uniform(0, 2 * math.pi, shape)


def _ramp(x: float) -> float:
    """Rises smoothly from 0 at 0 to 1 at 1."""
    x = min(max(x, 0.0), 1.0)
    return x * x * (3 - 2 * x)
