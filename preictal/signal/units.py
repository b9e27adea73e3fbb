"""Voltage units as files and streams spell them."""

import re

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
    """The factor to microvolts, or None if `unit` is no voltage. mne-lsl writes powers of ten.

    A number before the unit, as in `0.195uV`, is the size of one count.
    """
    unit = unit.strip().lower()
    if counted := re.fullmatch(r"(\d{0,9}\.?\d{1,20}(?:e[+-]?\d\d?)?) ?([uµμmn]?v)", unit):
        return float(counted[1]) * _MICROVOLTS[counted[2]] or None
    return _MICROVOLTS.get(unit)


class UnknownUnit(InputError):
    """The unit is not stated or cannot be right, and the values do not reveal it."""
