"""Whether samples can be raw EEG in microvolts at the stated rate, and if not, the likely cause.

Samples come as (channels, parts, samples): short stretches from all over a recording.
"""

from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats
from preictal.signal.inputs.judgement import swing

USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048)
# For each range of swings that EEG in microvolts does not have: how much larger the values should
# be, and whether real electrodes, shorted or floating, are ruled out too.
_ODD_SWINGS_UV = (
    (0.0, 2e-3, 1e6, True),
    (2e-3, 0.08, 1e3, False),
    (1e4, 1e6, 1e-3, False),
    (1e6, np.inf, 1e-6, True),
)
_UNITS = {1e6: "V", 1e3: "mV", 1.0: "uV", 1e-3: "nV"}


@dataclass(frozen=True)
class Implausible:
    cause: str
    """A sentence, with the setting that settles it."""
    is_certain: bool = False
    is_faint: bool = False


def check_scale(sample_uv: Floats, scale: float, setting: str) -> Implausible | None:
    """`scale` is the factor that gave the microvolts, and `setting` the key that changes it."""
    swing_uv = swing(sample_uv)
    for least, most, factor, is_certain in _ODD_SWINGS_UV:
        # A railed input hardly moves either, but in a larger unit it would be beyond any rail.
        if least < swing_uv <= most and (factor < 1 or _level(sample_uv) * factor < 1e6):
            unit = _UNITS.get(float(f"{scale * factor:.0e}"))
            likely = f"they are probably in {unit}: --set {setting}={unit}"
            counts = f"they may be counts. Give the size of one, as in --set {setting}=0.02uV"
            loose = "Unless its electrodes are loose, " if factor < 1 and not is_certain else "So "
            return Implausible(
                f"its values swing by {swing_uv:.2g} µV, and EEG swings by 1 to 1000. "
                f"{loose}{likely if unit else counts}.",
                is_certain,
                is_faint=factor > 1,
            )
    return None


def _level(sample: Floats) -> float:
    return float(np.median(np.abs(sample[np.isfinite(sample)])))


def guess_unit(sample: Floats) -> str | None:
    """Between the two ranges, mV and a drifting V look alike."""
    amount = swing(sample)
    return "µV" if amount >= 1 else "V" if 0 < amount < 1e-3 else None


def converter_bits(sample: Floats) -> int | None:
    """The width of the converter, if these are its unsigned counts around the middle."""
    values = sample[np.isfinite(sample)]
    if not values.size or values.min() < 0 or (values != np.rint(values)).any():
        return None
    levels = np.median(np.nan_to_num(sample).reshape(len(sample), -1), axis=1)
    for bits in (8, 10, 12, 14, 16, 24):
        if values.max() < 2**bits and np.median(np.abs(levels / 2 ** (bits - 1) - 1)) < 0.25:
            return bits
    return None


def check_raw(sample_uv: Floats) -> Implausible | None:
    """Band powers, and other values that a device sends less often, repeat from row to row."""
    if sample_uv.shape[2] < 100:
        return None
    with np.errstate(invalid="ignore"):
        changes = (np.abs(np.diff(sample_uv, axis=2)) > 0).mean(axis=2)
    moving = changes[changes > 0]
    if not moving.size or np.quantile(moving, 0.9) > 0.15:
        return None
    return Implausible(
        f"its values change only once in {1 / np.median(moving):.0f} samples, so they are "
        "probably band powers or another summary, and not raw EEG. Record the raw signal."
    )


def check_mains(sample_uv: Floats, rate_hz: float, setting: str) -> Implausible | None:
    """Hum at neither 50 nor 60 Hz shows that the rate is another."""
    size = sample_uv.shape[2]
    parts = sample_uv[np.isfinite(sample_uv).all(axis=2)]
    if size < 256 or not len(parts):
        return None
    centred = parts - parts.mean(axis=1, keepdims=True)
    power = np.median(np.abs(np.fft.rfft(centred * np.hanning(size), 8 * size)) ** 2, axis=0)
    cycles = np.fft.rfftfreq(8 * size)
    # Mains lies above a twentieth of any usual rate up to 1024 Hz, and the brain's rhythms below.
    above = cycles > max(0.045, 22 / rate_hz)
    if not above.any():
        return None
    peak = np.flatnonzero(above)[power[above].argmax()]
    around = power[max(peak - 80, 0) : peak + 80]
    if not power[peak] > 30 * np.median(around) > 0:
        return None
    line_hz = cycles[peak] * rate_hz
    aliases = [abs((k * f + rate_hz / 2) % rate_hz - rate_hz / 2) for f in (50, 60) for k in (1, 2)]
    likely = [r for r in USUAL_RATES_HZ if min(abs(cycles[peak] * r - f) for f in (50, 60)) < 0.5]
    if not likely or min(abs(line_hz - alias) for alias in aliases) < 0.8:
        return None
    return Implausible(
        f"at {rate_hz:g} Hz it hums at {line_hz:.1f} Hz. If that is the mains, the rate is "
        f"another: --set {setting}={' or '.join(map(str, likely))}."
    )
