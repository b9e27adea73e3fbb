"""Keeps the steps that one test registers from every other."""

import sys

import pytest

from preictal import plugins
from preictal.detectors.classifiers import CLASSIFIERS
from preictal.features.registry import FEATURE_SETS


@pytest.fixture
def forgetful(monkeypatch):
    monkeypatch.setenv(plugins.VARIABLE, "")
    monkeypatch.setattr(plugins, "_origins", {})
    monkeypatch.setattr(plugins, "_loaded", set())
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield
    for file in plugins._loaded:
        sys.modules.pop(file.stem, None)
    for name in plugins._origins:
        FEATURE_SETS.pop(name, None)
        CLASSIFIERS.pop(name, None)
