"""Bad channels in words, and what to do about them."""

from collections.abc import Iterable, Mapping

from preictal.signal.types import Quality

_NAMES = {int(quality): quality.name.lower() for quality in Quality}
_AT_ONCE_S = 45.0
"""Grades are taken over a window, so they follow the signal by up to about this long."""


def named(channels: Iterable[str], grades: Iterable[int]) -> dict[str, str]:
    graded = zip(channels, grades, strict=True)
    return {channel: _NAMES.get(grade, "nan") for channel, grade in graded}


def bad_of(quality: Mapping[str, str]) -> dict[str, str]:
    return {channel: name for channel, name in quality.items() if name != "good"}


def listed(bad: Mapping[str, str], most: int = 6) -> str:
    parts = [f"{channel} ({name})" for channel, name in bad.items()]
    return ", ".join(parts[:most]) + (f" and {len(parts) - most} more" if parts[most:] else "")


class ElectrodeAdvice:
    """A convulsion floods the channels with muscle, or tears at their leads."""

    def __init__(self) -> None:
        self._good_at_s: dict[str, float] = {}

    def note(self, quality: Mapping[str, str], elapsed_s: float) -> None:
        self._good_at_s |= {key: elapsed_s for key, name in quality.items() if name == "good"}

    def cause(self, quality: Mapping[str, str], elapsed_s: float, in_seizure: bool) -> str:
        bad = bad_of(quality)
        lately = {key for key, at_s in self._good_at_s.items() if elapsed_s - at_s <= _AT_ONCE_S}
        loud = sum(
            name == "muscle" or (name in ("railed", "mains") and channel in lately)
            for channel, name in bad.items()
        )
        advice = "Check the electrodes"
        if in_seizure or loud >= min(2, len(quality)):
            advice = "Check the person first, and then the electrodes"
        return f"{len(bad)} of {len(quality)} channels are bad: {listed(bad)}. {advice}"
