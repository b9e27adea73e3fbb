"""The detector applied to one stream, a few seconds at a time."""

import numpy as np

from preictal.arrays import Singles
from preictal.detectors.ictal.energy import N_BANDS, Energies, Seconds
from preictal.detectors.ictal.features import (
    BASELINE_STEP_S,
    HISTORY_S,
    N_FEATURES,
    channel_features,
    pool,
)
from preictal.detectors.ictal.network import Network
from preictal.detectors.ictal.trigger import Finding, Trigger


class History:
    """A stream's last few minutes. A gap stands in them as missing seconds."""

    def __init__(self) -> None:
        self._energies: Energies = np.zeros((0, 0, N_BANDS), np.float16)
        self._channels: tuple[str, ...] = ()
        self._end_s = 0.0

    def features(self, seconds: Seconds) -> Singles:
        """Take in new seconds, and give their (seconds, features)."""
        new = seconds.energies
        if not len(new):
            return np.zeros((0, N_FEATURES), np.float32)
        missing = max(0, round(seconds.end_s - len(new) - self._end_s))
        if seconds.channels != self._channels or missing >= HISTORY_S:
            self._energies, missing = new[:0], 0
        gap = np.full((missing, *new.shape[1:]), np.nan, np.float16)
        joined = np.concatenate([self._energies, gap, new])
        surplus = max(0, len(joined) - HISTORY_S)
        self._energies = joined[surplus - surplus % BASELINE_STEP_S :]
        self._channels, self._end_s = seconds.channels, seconds.end_s
        return pool(channel_features(joined, len(joined) - len(new)))


class SeizureDetector:
    def __init__(self, network: Network, threshold: float) -> None:
        self._network, self._threshold = network, threshold
        self._trigger = Trigger()

    def judge(self, features: Singles, end_s: float, now_s: float) -> list[Finding]:
        """The detections that the seconds up to `end_s` begin or extend, each as it now stands."""
        found = {}
        for index, odds in enumerate(self._network.log_odds(features).tolist(), 1 - len(features)):
            if finding := self._trigger.step(end_s + index, odds, self._threshold, now_s):
                found[finding.onset_s] = finding
        return list(found.values())
