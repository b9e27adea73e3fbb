"""Rows to classify, and settings under which every step trains in a moment."""

import importlib.util
import io
import json

import numpy as np

from preictal.detectors.classifiers import CLASSIFIERS, SELECTORS, restore_classifier
from tests.support.common import require

NETWORKS = ("cnn", "lstm")
STEPS = [*SELECTORS, *CLASSIFIERS]
QUICK = {
    "anfis": {"rules": 3, "agents": 5, "iterations": 5},
    **{name: {"width": 16, "epochs": 12, "learning_rate": 0.01} for name in NETWORKS},
}


def require_step(name):
    if name in NETWORKS:
        require(importlib.util.find_spec("torch"), "PyTorch (the neural extra) is not installed")


def blobs(counts, n_features=8, gap=2.0, seed=0):
    """Shuffled Gaussian classes. Class c is moved by `gap` along feature c."""
    random = np.random.default_rng(seed)
    y = random.permutation(np.repeat(np.arange(len(counts)), counts))
    X = random.normal(size=(len(y), n_features))
    X[np.arange(len(y)), y] += gap
    return X, y


def saved_and_loaded(chain):
    """The chain, after a trip through JSON and an array file that allows no pickle."""
    description, arrays = chain.state()
    file = io.BytesIO()
    np.savez(file, **arrays)
    file.seek(0)
    text = json.dumps(description, allow_nan=False)
    with np.load(file, allow_pickle=False) as stored:
        return restore_classifier(json.loads(text), dict(stored))
