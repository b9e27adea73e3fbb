"""What the detector sees: how each band has risen over the same channel's last few minutes.

Rises are pooled over the channels by rank, so any montage and any gain will do.
"""

import numpy as np

from preictal.arrays import Singles
from preictal.detectors.ictal.energy import N_BANDS, Energies

BASELINE_S = 300
BASELINE_LAG_S = 30
"""The baseline ends this long ago, so that a seizure's start is not part of it."""
BASELINE_STEP_S = 10
"""It is renewed this often."""
LEAST_BASELINE_S = 30
HISTORY_S = BASELINE_S + BASELINE_LAG_S
WARM_UP_S = LEAST_BASELINE_S + BASELINE_LAG_S
_PER_CHANNEL = 8 * (N_BANDS - 1)
N_FEATURES = 3 * _PER_CHANNEL + 1

_FLAT = -2.0
_IMPOSSIBLE_RISE = 5.5
"""Seizures in CHB-MIT reach 4.7. A step to an amplifier's rail gives 7 or more."""
_SETTLING_S = 3
"""The high-pass rings for this long after a channel comes back."""
_RECENT_S = 20
_FULL_MONTAGE = 16


Baseline = tuple[Singles, Singles]
"""The median and the 90th percentile of each (band, channel). NaN without enough seconds."""


def channel_features(
    energies: Energies, first: int = 0, baselines: dict[int, Baseline] | None = None
) -> Singles:
    """(seconds, features, channels) from second `first` on. NaN where a channel cannot be judged.

    A second depends on the `HISTORY_S` before its step of the baseline, and on nothing later.
    `baselines` is a cache, by the step's first second.
    """
    baselines, parts = {} if baselines is None else baselines, []
    for step in range(first - first % BASELINE_STEP_S, len(energies), BASELINE_STEP_S):
        if step not in baselines:
            past = energies[max(0, step - HISTORY_S) : max(0, step - BASELINE_LAG_S)]
            baselines[step] = _baseline(_levels(past))
        parts.append(
            _describe(energies[: step + BASELINE_STEP_S], max(step, first), baselines[step])
        )
    return np.concatenate(parts)


def pool(features: Singles) -> Singles:
    """(seconds, `N_FEATURES`): the means of the highest quarter of the channels, of all, and of
    the lowest quarter, and how few they are. NaN in a second with no channel."""
    ranked = np.sort(features, axis=2)  # NaN comes last.
    count = np.isfinite(ranked[:, :1]).sum(axis=2, keepdims=True, dtype=np.float32)
    count[count == 0] = np.nan
    quarter, rank = np.ceil(count / 4), np.arange(features.shape[2])[:, np.newaxis]
    shares = [(rank >= count - quarter) / quarter, (rank >= 0) / count, (rank < quarter) / quarter]
    pooled = np.where(np.isnan(ranked), 0, ranked) @ np.concatenate(shares, axis=2)
    flat = pooled.reshape(-1, N_FEATURES - 1)
    fewness = np.maximum(count[:, 0] ** -0.5 - _FULL_MONTAGE**-0.5, 0)
    return np.concatenate([flat, fewness], axis=1, dtype=np.float32)


def _levels(energies: Energies) -> Singles:
    """(bands, channels, seconds), with NaN where a channel is flat."""
    # The lowest band holds the electrode's offset and shows the high-pass more than the brain.
    levels = energies[:, :, 1:].transpose(2, 1, 0).astype(np.float32, order="C")
    levels[:, ~(levels.max(axis=0) > _FLAT)] = np.nan
    return levels


def _describe(energies: Energies, first: int, baseline: Baseline) -> Singles:
    """The seconds from `first` on, which share a baseline."""
    (median, upper), count = baseline, len(energies) - first
    if np.isnan(median).all():
        return np.full((count, _PER_CHANNEL, energies.shape[1]), np.nan, np.float32)
    rise = _levels(energies[first - _RECENT_S - _SETTLING_S + 1 :]) - median
    lost = ~(rise.max(axis=0) < _IMPOSSIBLE_RISE)
    absent = lost[:, _SETTLING_S:].copy()
    for age in range(1, _SETTLING_S + 1):
        absent |= lost[:, _SETTLING_S - age : -age]
    rise = np.where(absent, 0, rise[..., _SETTLING_S:]).transpose(2, 0, 1)
    # (age, seconds, bands, channels), with the newest first.
    past = rise[np.arange(_RECENT_S - 1, len(rise)) - np.arange(_RECENT_S)[:, np.newaxis]]
    recent = past[:5].sum(axis=0) / 5
    spread = (upper - median)[..., 0]
    features = np.concatenate(
        [
            past[:3].sum(axis=0) / 3,
            past[:8].sum(axis=0) / 8,
            past.sum(axis=0) / _RECENT_S,
            past[:6].min(axis=0),  # A seizure holds its level, and most artefacts do not.
            np.abs(past[:7] - past[1:8]).sum(axis=0) / 7,
            np.broadcast_to(spread, recent.shape),
            recent - spread,
            recent - recent.sum(axis=1, keepdims=True) / len(median),  # One band or all of them?
        ],
        axis=1,
    )
    return np.where(absent.T[-count:, np.newaxis], np.nan, features)


def _baseline(levels: Singles) -> Baseline:
    if levels.shape[2] < LEAST_BASELINE_S:
        return (np.full((*levels.shape[:2], 1), np.nan, np.float32),) * 2
    levels.sort(axis=2)
    count = np.isfinite(levels[0]).sum(axis=1)
    channels = np.arange(len(count))[:, np.newaxis]
    picked = levels[:, channels, np.stack([count // 2, 9 * count // 10], axis=1)]
    picked[:, count < LEAST_BASELINE_S] = np.nan
    return picked[..., :1], picked[..., 1:]
