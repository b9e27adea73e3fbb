"""Fitting one person's correction to the detector's linear weights."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from preictal.arrays import Floats
from preictal.detectors.ictal.network import Network
from preictal.training.detection.examples import Examples


def fit_corrected(
    network: Network, examples: Examples, weights: Floats, threshold: float
) -> Network:
    """Logistic regression on top of the network's log-odds, held back by its `stiffness`."""
    assert network.stiffness is not None
    # In these coordinates the penalty is a plain sum of squares.
    to_weights = np.linalg.inv(np.linalg.cholesky(network.stiffness.astype(float))).T
    rows = np.column_stack([examples.features, np.ones(len(weights))]) @ to_weights
    offsets = network.log_odds(examples.features) - np.log(threshold / (1 - threshold))
    signs = np.where(examples.ictal, 1, -1)

    def loss(point: Floats) -> tuple[float, Floats]:
        margins = signs * (offsets + rows @ point)
        slope = point - (weights * signs * expit(-margins)) @ rows
        return weights @ np.logaddexp(0, -margins) + point @ point / 2, slope

    best = minimize(loss, np.zeros(rows.shape[1]), jac=True, method="L-BFGS-B").x
    linear = (network.linear + to_weights @ best).astype(np.float32)
    return Network(linear, network.hidden, network.output)
