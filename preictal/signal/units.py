"""Voltage units as files and streams spell them."""

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError

OPENBCI_RAIL_UV = 187_500.0
"""A Cyton's full scale at its default gain."""
_MICROVOLTS = {
    **dict.fromkeys(("v", "volt", "volts", "0"), 1e6),
    **dict.fromkeys(("mv", "millivolt", "millivolts", "-3"), 1e3),
    **dict.fromkeys(("uv", "µv", "μv", "microvolt", "microvolts", "-6"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts", "-9"), 1e-3),
}


def microvolts_per(unit: str) -> float | None:
    """The factor to microvolts, or None if `unit` is no voltage. mne-lsl writes powers of ten."""
    return _MICROVOLTS.get(unit.strip().lower())


class UnknownUnit(InputError):
    """No unit is stated, and the values do not reveal one."""


def guess_unit(parts: Floats) -> tuple[str | None, float]:
    """The unit that (channels, parts, samples) are in, if they show it, and how far they swing."""
    with np.errstate(all="ignore"):
        finite = np.isfinite(parts)
        spreads = parts.std(axis=-1, where=finite | ~finite.any(axis=-1, keepdims=True))
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    swing = float(np.median(spreads)) if spreads.size else 0.0
    # EEG swings by 1 to 1000 µV. Between the two ranges, mV and a drifting V look alike.
    return "µV" if swing >= 1 else "V" if 0 < swing < 1e-3 else None, swing
