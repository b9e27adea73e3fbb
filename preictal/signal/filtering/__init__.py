"""Causal filters and resampling."""
