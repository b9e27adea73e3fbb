"""A released import path."""

from preictal.features.cleaning.asr import ASR

__all__ = ["ASR"]
