"""ANFIS as a classifier (Balasubramanian et al. 2022, doi:10.1007/s11571-022-09817-y)."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from preictal.arrays import Floats, Indices
from preictal.detectors.classifiers.anfis.fuzzy import Rules, learn_rules
from preictal.detectors.classifiers.base import Classifier, RowLimit, Seed, Stored, Strength
from preictal.detectors.classifiers.rows import balancing_weights, signed_targets
from preictal.detectors.classifiers.transformers import Standardiser
from preictal.errors import InputError
from preictal.estimator import with_settings


@with_settings
class ANFIS(Classifier):
    """Fuzzy rules fitted to +1 for a row's class and −1 for the others.

    `errors_` holds the training error at the start and after each iteration.
    """

    search: Literal["hybrid", "wolf", "bat", "none"] = "hybrid"
    """What moves the premises: grey wolves, bats, both, or plain gradient descent."""
    rules: Annotated[int, Meta(ge=1, le=200)] = 10
    """How many there are before pruning."""
    agents: Annotated[int, Meta(ge=3, le=1000)] = 25
    """How many wolves or bats search."""
    iterations: Annotated[int, Meta(ge=0, le=10**6)] = 100
    """Each moves the premises and then refits the consequents."""
    tolerance: Annotated[float, Meta(ge=0, le=1)] = 0.01
    """A rule is pruned if the error without it is larger by at most this share."""
    ridge: Strength = 0.1
    """The penalty on the consequents."""
    max_rows: RowLimit = 2000
    """Trains on at most this many rows."""
    random_state: Seed = 0
    """Seeds whatever is random."""

    centres_ = Stored("rules features")
    widths_ = Stored("rules features", low=1e-30)
    consequents_ = Stored("rules outputs terms", low=-1e30, high=1e30)

    def _fit(self, rows: Floats, codes: Indices) -> None:
        # The search's bounds and steps are in standard deviations, whatever comes before this.
        scaler = Standardiser().fit(rows)
        settings = {key: value for key, value in self.get_params().items() if key != "max_rows"}
        found, self.errors_ = learn_rules(
            scaler.transform(rows), signed_targets(codes), balancing_weights(codes), **settings
        )
        slopes = found.consequents[..., :-1] / scaler.scale_
        offsets = found.consequents[..., -1] - slopes @ scaler.mean_
        self.centres_ = scaler.mean_ + scaler.scale_ * found.centres
        self.widths_ = scaler.scale_ * found.widths
        self.consequents_ = np.concatenate([slopes, offsets[..., None]], axis=-1)

    def _scores(self, rows: Floats) -> Floats:
        return Rules(self.centres_, self.widths_, self.consequents_).infer(rows)

    def _check_loaded(self, sizes: Mapping[str, int]) -> None:
        if sizes["terms"] != sizes["features"] + 1:
            raise InputError("its consequents do not match its features")
