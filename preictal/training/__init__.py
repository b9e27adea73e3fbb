"""Folds, fitting, calibration and thresholds."""
