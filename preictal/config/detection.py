"""Detecting a seizure while it happens."""

from typing import Annotated

from msgspec import Meta

from preictal.config.section import Section


class DetectionSettings(Section, frozen=True):
    enabled: bool = True
    """Whether the monitor runs the detector."""
    threshold: Annotated[float, Meta(ge=0.1, le=0.999)] = 0.85
    """A higher one gives fewer false detections, later ones, and more missed seizures."""
