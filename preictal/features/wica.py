"""A released import path."""

from preictal.features.cleaning.wica import WaveletICA

__all__ = ["WaveletICA"]
