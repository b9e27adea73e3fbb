"""Which channels and bands a model relies on."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from preictal.arrays import Mask
from preictal.detectors.voter import Voter
from preictal.evaluation.results import Importance
from preictal.extraction.store import FeatureStore

_BANDS_BELOW_HZ = {
    "delta, below 4 Hz": 4,
    "theta, 4-8 Hz": 8,
    "alpha, 8-13 Hz": 13,
    "beta, 13-30 Hz": 30,
    "gamma, above 30 Hz": math.inf,
}
_MOST_FEATURES = 8


def importance(
    store: FeatureStore, voter: Voter, votes: Mask, good: Mask, preictal: Mask
) -> Importance:
    """`votes` and `good` are (windows, channels), for tested windows of known class."""
    channels = {}
    for name, vote, usable in zip(
        store.selection.conditions.channels, votes.T, good.T, strict=True
    ):
        before, otherwise = vote[usable & preictal], vote[usable & ~preictal]
        if voter.feature_set.per_channel and len(before) and len(otherwise):
            channels[name] = float(before.mean() - otherwise.mean())
    return Importance(voter.name, channels, _weights(voter, store.centres_hz(voter.feature_set)))


def _weights(voter: Voter, centres_hz: Sequence[float]) -> dict[str, float]:
    weights = voter.classifier.linear_weights()
    if weights is None or not weights.any():
        return {}
    if np.isnan(centres_hz).any():
        shares = np.abs(weights) / np.abs(weights).sum()
        largest = np.argsort(-shares, kind="stable")[:_MOST_FEATURES]
        return {voter.feature_names[index]: float(shares[index]) for index in largest}
    # The mean, since scattering has many more paths in the high bands than in the low ones.
    members = defaultdict(list)
    for weight, centre_hz in zip(np.abs(weights), centres_hz, strict=True):
        members[next(b for b, top in _BANDS_BELOW_HZ.items() if centre_hz < top)].append(weight)
    means = {band: float(np.mean(members[band])) for band in _BANDS_BELOW_HZ if band in members}
    return {band: mean / sum(means.values()) for band, mean in means.items()}
