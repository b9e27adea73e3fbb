"""Inputs and references for features and classifiers."""
