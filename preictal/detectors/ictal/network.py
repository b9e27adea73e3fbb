"""The detector's weights: a linear model beside one small hidden layer."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from preictal.arrays import Singles
from preictal.detectors.ictal import NO_EVIDENCE
from preictal.detectors.ictal.features import N_FEATURES

WEIGHTS_VERSION = 1
SHIPPED = Path(__file__).with_name("weights.npz")
CREDIT = (
    "Trained on the CHB-MIT Scalp EEG Database 1.0.0 (Shoeb, Guttag and Children's Hospital "
    "Boston; PhysioNet, doi:10.13026/C2K01R; ODC-By 1.0)."
)


@dataclass(frozen=True, eq=False)
class Network:
    linear: Singles
    """(features + 1,), of which the last is the bias."""
    hidden: Singles
    """(features + 1, units), likewise."""
    output: Singles
    """(units,)"""
    stiffness: Singles | None = None
    """(features + 1, features + 1): what a correction to `linear` costs. It is dearest where it
    would change the log-odds of the seizures that were trained on. Only weights that
    are still to be adapted have it."""

    @classmethod
    def restore(cls, weights: Mapping[str, Singles]) -> "Network":
        """From what `weights` gave. Anything else is a ValueError."""
        units = np.size(weights.get("output", ()))
        shapes = {
            "linear": (N_FEATURES + 1,),
            "hidden": (N_FEATURES + 1, units),
            "output": (units,),
        }
        if {name: array.shape for name, array in weights.items()} != shapes or not all(
            array.dtype == np.float32 and np.isfinite(array).all() for array in weights.values()
        ):
            raise ValueError("the seizure detector's weights are missing or impossible")
        return cls(**weights)

    def weights(self) -> dict[str, Singles]:
        return {"linear": self.linear, "hidden": self.hidden, "output": self.output}

    def log_odds(self, features: Singles) -> Singles:
        """Of a seizure, for (seconds, features)."""
        units = np.maximum(features @ self.hidden[:-1] + self.hidden[-1], 0)
        odds = features @ self.linear[:-1] + self.linear[-1] + units @ self.output
        return np.where(np.isnan(odds), NO_EVIDENCE, odds)

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez(file, version=WEIGHTS_VERSION, credit=CREDIT, **vars(self))


@cache
def shipped_network() -> Network:
    with np.load(SHIPPED) as arrays:
        return Network(**{field.name: arrays[field.name] for field in fields(Network)})
