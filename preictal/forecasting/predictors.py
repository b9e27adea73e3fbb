"""What the seizures before a moment say about a later hour.

Each predictor is scaled so that a coefficient of about 1 is a large effect. One penalty then
suits them all, and the scales here say how readily each kind is believed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from preictal.arrays import Floats, Indices
from preictal.forecasting.hours import Hours

_MEMORIES_H = (3, 12, 48, 168, 720)
_WAITS_H = np.array([1, 4, 16, 64, 256])
_RHYTHMS_DAYS = (3, 4.2, 6, 8.5, 12, 17, 24, 34)
_FEW_SEIZURES = 0.3
"""Added to a count and to its expectation, so that their ratio is 1 while both are small."""
_WAIT_WIDTH, _WAIT_SCALE = 0.7, 0.6
_RHYTHM_TURNS, _RHYTHM_SCALE = 0.7, 0.2
_CYCLE_TURNS, _CYCLE_SCALE = 6.0, 0.3
_NOON_TO_LAST_HOUR = 11


@dataclass(frozen=True, eq=False)
class Predictors:
    """Row i describes hour i, from the hours before `made_at[i]` and with no seizure since."""

    hours: Hours
    made_at: Indices
    base_rate: Floats
    by_clock: Floats
    """Each hour's probability by the time of day alone."""

    def table(self, cycles_days: Sequence[float]) -> Floats:
        """With the phases of these steady cycles, which have a longer memory than a rhythm."""
        cycles = [_CYCLE_SCALE * self._phase(days, _CYCLE_TURNS) for days in cycles_days]
        return np.hstack([self._general, *cycles]) if cycles else self._general

    @cached_property
    def _general(self) -> Floats:
        """Recent counts, the wait since the last seizure, and loose rhythms of several days."""
        counts = [self._count(memory_h) for memory_h in _MEMORIES_H]
        rhythms = [_RHYTHM_SCALE * self._phase(days, _RHYTHM_TURNS) for days in _RHYTHMS_DAYS]
        return np.column_stack([*counts, _WAIT_SCALE * self._wait(), *rhythms])

    def _count(self, memory_h: float) -> Floats:
        """The log of recent seizures over the number that the base rate would have given."""
        decay = np.exp(-1 / memory_h)
        seen = self._carried(self._seizures(decay), decay)
        return np.log((seen + _FEW_SEIZURES) / (self._expected(decay) + _FEW_SEIZURES))

    def _phase(self, period_days: float, turns: float) -> Floats:
        """A resonator that remembers so many turns: two columns, in standard deviations."""
        period_h = 24 * period_days
        decay = np.exp((2j * np.pi - 1 / turns) / period_h)
        excess = self._seizures(decay) - _fading_sum(self.by_clock * self.hours.kept, decay)
        squared = abs(decay) ** 2
        variance = self._seizures(squared)[self.made_at] + self._expected(squared) + 1
        swing = self._carried(excess, decay) / np.sqrt(variance)
        return np.column_stack([swing.real, swing.imag])

    def _wait(self) -> Floats:
        """Bumps along the log of the time since the last seizure."""
        hours, index = self.hours, np.arange(len(self.made_at))
        noon = np.where(hours.untimed > 0, index - _NOON_TO_LAST_HOUR, -1)
        latest = np.maximum.accumulate(np.where(hours.seizure > 0, index, noon))
        last = np.append(-1, latest)[self.made_at]
        # A wait is known only as far as the diary was kept during it.
        missed = np.append(0, np.cumsum(1 - hours.kept))
        known = 1 - (missed[self.made_at] - missed[last + 1]) / (self.made_at - last)
        distance = np.log((index - last)[:, None] / _WAITS_H) / _WAIT_WIDTH
        return np.exp(-(distance**2) / 2) * (known * (last >= 0))[:, None]

    def _seizures(self, decay: complex) -> np.ndarray:
        """An entry without a time is known when its day is over, and is taken to be at noon."""
        untimed = self.hours.untimed * decay**_NOON_TO_LAST_HOUR
        return _fading_sum(self.hours.seizure + untimed, decay)

    def _expected(self, decay: float) -> Floats:
        return _fading_sum(self.hours.kept, decay)[self.made_at] * self.base_rate

    def _carried(self, sums: np.ndarray, decay: complex) -> np.ndarray:
        return sums[self.made_at] * decay ** (np.arange(len(sums)) - self.made_at)


def _fading_sum(values: np.ndarray, decay: complex) -> np.ndarray:
    """Of the hours before each one, each multiplied by `decay` for every hour of its age."""
    return lfilter([0, decay], [1, -decay], values)
