"""The detector's weights: a linear model beside one small hidden layer."""

from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path

import numpy as np

from preictal.arrays import Singles

WEIGHTS_VERSION = 1
SHIPPED = Path(__file__).with_name("weights.npz")
CREDIT = (
    "Trained on the CHB-MIT Scalp EEG Database 1.0.0 (Shoeb, Guttag and Children's Hospital "
    "Boston; PhysioNet, doi:10.13026/C2K01R; ODC-By 1.0)."
)
NO_EVIDENCE = -10.0
"""The log-odds of a second that cannot be judged."""


@dataclass(frozen=True, eq=False)
class Network:
    linear: Singles
    """(features + 1,), of which the last is the bias."""
    hidden: Singles
    """(features + 1, units), likewise."""
    output: Singles
    """(units,)"""

    def log_odds(self, features: Singles) -> Singles:
        """Of a seizure, for (seconds, features)."""
        units = np.maximum(features @ self.hidden[:-1] + self.hidden[-1], 0)
        odds = features @ self.linear[:-1] + self.linear[-1] + units @ self.output
        return np.where(np.isnan(odds), NO_EVIDENCE, odds)

    def adapted(self, correction: tuple[float, ...]) -> "Network":
        """With one person's correction to `linear`. An empty one changes nothing."""
        if not correction:
            return self
        return replace(self, linear=self.linear + np.array(correction, np.float32))

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez(file, version=WEIGHTS_VERSION, credit=CREDIT, **vars(self))


@cache
def shipped_network() -> Network:
    with np.load(SHIPPED) as arrays:
        return Network(**{field.name: arrays[field.name] for field in fields(Network)})
