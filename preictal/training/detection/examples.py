"""Drawing the seconds that the detector learns from, each through a random montage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from preictal.arrays import Indices, Mask, Singles
from preictal.detectors.ictal.energy import N_BANDS
from preictal.detectors.ictal.features import BASELINE_LAG_S, HISTORY_S, channel_features, pool
from preictal.limits import MAX_CHANNELS
from preictal.recordings.recording import Seizure
from preictal.training.detection.artefacts import ARTEFACTS
from preictal.training.detection.tables import EnergyTable

_MONTAGES = 80
_UNSURE_S = (15, 90)
"""Before and after a seizure, the signal is neither one class nor the other."""
_UNSEEN_S = 2
"""The features cannot show a seizure yet."""
_ARTEFACT_S = 40


@dataclass(frozen=True, eq=False)
class Examples:
    features: Singles
    ictal: Mask

    @classmethod
    def join(cls, parts: Sequence["Examples"]) -> "Examples":
        features = np.concatenate([part.features for part in parts])
        judged = np.isfinite(features).all(axis=1)
        return cls(features[judged], np.concatenate([part.ictal for part in parts])[judged])

    @classmethod
    def of(cls, features: Singles, ictal: bool) -> "Examples":
        return cls(features, np.full(len(features), ictal))


def away_from(seizures: Sequence[Seizure], ends_s: np.ndarray) -> Mask:
    """Which of the seconds that end at `ends_s` are surely not part of a seizure."""
    away = np.ones(len(ends_s), bool)
    for seizure in seizures:
        away &= (ends_s < seizure.onset_s - _UNSURE_S[0]) | (ends_s > seizure.end_s + _UNSURE_S[1])
    return away


def draw_examples(table: EnergyTable, rng: Generator) -> Examples:
    features = channel_features(table.energies)
    quiet = away_from(table.seizures, np.arange(len(features)))
    # False detections come from the few loud seconds, so most examples are drawn there.
    loud = (features[:, : N_BANDS - 1].mean(axis=1) > 0.6).any(axis=1)
    parts = [Examples.of(rows, False) for rows in _artefacts(table, quiet, rng)]
    for _ in range(_MONTAGES):
        drawn = quiet & (rng.random(len(quiet)) < np.where(loud, 0.04, 0.005))
        parts.append(Examples.of(pool(features[drawn][:, :, _montage(table, rng)]), False))
        for seizure in table.seizures:
            seconds = round(seizure.onset_s) + _moments(seizure, 6, rng)
            parts.append(Examples.of(pool(features[seconds][:, :, _montage(table, rng)]), True))
            parts.append(Examples.of(_variant(table, seizure, rng), True))
    return Examples.join(parts)


def _montage(table: EnergyTable, rng: Generator) -> Indices:
    count = rng.choice([1, 2, 4, 8, MAX_CHANNELS], p=[0.15, 0.15, 0.15, 0.15, 0.4])
    return rng.permutation(len(table.channels))[:count]


def _moments(seizure: Seizure, count: int, rng: Generator) -> Indices:
    """Seconds since the onset. Early ones count most, and long seizures no more than short."""
    since = np.arange(min(_UNSEEN_S, int(seizure.duration_s) - 1), int(seizure.duration_s))
    weights = np.where(since < 12, 8, 1) / (30 + since)
    return rng.choice(since, count, p=weights / weights.sum())


def _variant(table: EnergyTable, seizure: Seizure, rng: Generator) -> Singles:
    """The seizure faster or slower, weaker or more focal, as another person's might be."""
    onset = round(seizure.onset_s)
    start, moments = max(0, onset - HISTORY_S), _moments(seizure, 3, rng)
    stretch = table.energies[start : onset + moments.max() + 1, _montage(table, rng)]
    before, during = np.split(stretch.astype(float), [onset - start])
    usual = np.median(stretch[: max(1, len(before) - BASELINE_LAG_S)], axis=0)
    bands = np.arange(N_BANDS)
    shifted = bands + rng.uniform(-1, 1)
    shift = np.stack([np.interp(shifted, bands, band) for band in np.eye(N_BANDS)])
    reached = np.arange(len(usual))[:, np.newaxis] < rng.uniform(0.25, 1.5) * len(usual)
    gain = rng.uniform(0.8, 1.1) * np.where(reached, 1, rng.uniform(0.1, 0.5))
    stretch[len(before) :] = usual + (during - usual) @ shift * gain
    return pool(channel_features(stretch, len(before))[moments])


def _artefacts(table: EnergyTable, quiet: Mask, rng: Generator) -> Iterator[Singles]:
    clear = np.convolve(quiet, np.ones(_ARTEFACT_S, int), "valid") == _ARTEFACT_S
    starts = HISTORY_S + np.flatnonzero(clear[HISTORY_S:])
    early = 1 / (10 + np.arange(_ARTEFACT_S))
    for artefact in 20 * ARTEFACTS if len(starts) else ():
        start = rng.choice(starts)
        stretch = table.energies[start - HISTORY_S : start + _ARTEFACT_S, _montage(table, rng)]
        stretch[HISTORY_S:] = artefact(stretch[HISTORY_S:].astype(float), rng)
        seconds = rng.choice(_ARTEFACT_S, 6, replace=False, p=early / early.sum())
        yield pool(channel_features(stretch, HISTORY_S)[seconds])
