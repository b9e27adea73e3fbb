"""Three ways to ask whether so many seizures could have been predicted by luck."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats
from preictal.detectors.policy import TICK_S
from preictal.extraction.timeline import Recorded, Span

SURROGATES = 999


def at_least(predicted: int, chances: Iterable[float]) -> float:
    """The probability of so many hits or more, each seizure having its own chance of one.

    With equal chances, as within one patient, this is the binomial tail.
    """
    distribution = np.ones(1)
    for chance in chances:
        distribution = np.convolve(distribution, (1 - chance, chance))
    return min(1.0, float(distribution[predicted:].sum())) if predicted else 1.0


def random_predictor_chance(false_alarms_per_hour: float, occurrence_min: float) -> float:
    """That a Poisson process of alarms at this rate hits a seizure (Schelter et al. 2006)."""
    return -math.expm1(-false_alarms_per_hour * occurrence_min / 60)


def hits(alarms_s: Floats, spans: Sequence[Span]) -> NDArray[np.bool_]:
    """Which spans hold one of the sorted alarms."""
    starts, ends = np.reshape(spans, (-1, 2)).T
    return np.searchsorted(alarms_s, starts - TICK_S) < np.searchsorted(alarms_s, ends + TICK_S)


def surrogate_hits(alarms_s: Floats, spans: Sequence[Span], tested: Recorded) -> NDArray[np.intp]:
    """How many spans are hit when all the alarms are shifted together around the tested time.

    The shifts are evenly spaced, skip the gaps, and keep the alarms' number and clustering.
    """
    if not len(alarms_s) or not spans:
        return np.zeros(SURROGATES, np.intp)
    shifts_s = np.arange(1, SURROGATES + 1)[:, np.newaxis] * tested.total_s / (SURROGATES + 1)
    shifted_s = tested.elapsed(np.sort((tested.position(alarms_s) + shifts_s) % tested.total_s))
    return np.array([hits(surrogate, spans).sum() for surrogate in shifted_s])


def surrogate_p(predicted: int, by_patient: Sequence[NDArray[np.intp]]) -> float:
    """Each patient is shifted independently of the others."""
    generator = np.random.default_rng(0)
    totals = np.sum([generator.permutation(counts) for counts in by_patient], axis=0)
    return (1 + int((totals >= predicted).sum())) / (1 + SURROGATES)
