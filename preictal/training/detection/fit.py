"""Fitting the detector's weights."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from preictal.detectors.classifiers.linear import fit_logistic
from preictal.detectors.ictal.network import Network
from preictal.training.detection.examples import Examples

_NETWORKS = 2
_KEEP_SEIZURES, _RIDGE = 5.0, 10.0
_FEW_CHANNELS = 3.0
"""Few channels are fooled more often. This takes 0.3 off the log-odds of 8, and 2.25 off one's."""


def fit_network(examples: Examples) -> Network:
    """The mean of a linear model's log-odds and of small networks'.

    On patients that neither has seen, the first reacts sooner and the second errs less often.
    """
    centre, scale = examples.features.mean(axis=0), examples.features.std(axis=0) + 1e-6
    rows = (examples.features - centre) / scale

    def on_raw_features(weights: np.ndarray, bias: np.ndarray) -> np.ndarray:
        weights = weights / scale[:, np.newaxis]
        return np.vstack([weights, bias - centre @ weights])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # Stopping early is meant.
        line = fit_logistic(rows, examples.ictal, np.full(len(rows), 0.01))
        networks = [
            MLPClassifier(
                (24,),
                alpha=0.3,
                batch_size=256,
                learning_rate_init=2e-3,
                max_iter=8,
                random_state=seed,
            ).fit(rows, examples.ictal)
            for seed in range(_NETWORKS)
        ]
    linear = on_raw_features(line.coef_.T, line.intercept_)[:, 0] / 2
    linear[-1] += np.mean([each.intercepts_[1] for each in networks]) / 2
    linear[-2] -= _FEW_CHANNELS
    hidden = np.hstack([on_raw_features(each.coefs_[0], each.intercepts_[0]) for each in networks])
    output = np.concatenate([each.coefs_[1][:, 0] for each in networks]) / (2 * _NETWORKS)
    ictal = np.column_stack([examples.features, np.ones(len(rows))])[examples.ictal]
    stiffness = _KEEP_SEIZURES * ictal.T @ ictal / len(ictal) + np.diag([*_RIDGE * scale**2, 1])
    return Network(*(array.astype(np.float32) for array in (linear, hidden, output, stiffness)))
