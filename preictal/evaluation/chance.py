"""Whether so many seizures could have been predicted by luck."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from preictal.arrays import Floats, Mask
from preictal.extraction.timeline import Recorded

SIGNIFICANCE = 0.05
SURROGATES = 999
_MOST_SEIZURES = 200


def at_least(predicted: int, chances: Iterable[float]) -> float:
    """The probability of so many hits or more, each seizure having its own chance of one.

    With equal chances, as within one patient, this is the binomial tail.
    """
    distribution = np.ones(1)
    for chance in chances:
        distribution = np.convolve(distribution, (1 - chance, chance))
    return min(1.0, float(distribution[predicted:].sum())) if predicted else 1.0


def seizures_for_verdict(sensitivity: float, chance: float) -> int | None:
    """How many scored seizures make this sensitivity significant. None for over 200."""
    counts = np.arange(1, _MOST_SEIZURES + 1)
    tails = bdtrc(np.floor(sensitivity * counts + 1e-9) - 1, counts, chance)
    return next(map(int, counts[tails < SIGNIFICANCE]), None)


def random_predictor_chance(false_alarms_per_hour: float, occurrence_min: float) -> float:
    """That a Poisson process of alarms at this rate hits a seizure (Schelter et al. 2006)."""
    return -math.expm1(-false_alarms_per_hour * occurrence_min / 60)


def surrogate_hits(
    predicted: Callable[[Floats], Mask], onsets_s: Floats, tested: Recorded
) -> NDArray[np.intp]:
    """How many seizures are hit when seizures and warnings are shifted against each other.

    The shifts are evenly spaced, skip the gaps, and keep the number and clustering of both.
    """
    if not len(onsets_s):
        return np.zeros(SURROGATES, np.intp)
    shifts_s = np.arange(1, SURROGATES + 1)[:, np.newaxis] * tested.total_s / (SURROGATES + 1)
    return predicted(tested.elapsed((tested.position(onsets_s) + shifts_s) % tested.total_s)).sum(1)


def surrogate_p(predicted: int, by_patient: Sequence[NDArray[np.intp]]) -> float:
    """Each patient is shifted independently of the others."""
    generator = np.random.default_rng(0)
    totals = np.sum([generator.permutation(counts) for counts in by_patient], axis=0)
    return (1 + int((totals >= predicted).sum())) / (1 + SURROGATES)
