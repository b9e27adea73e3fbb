"""Settling what a file leaves open: which channels are EEG, their names, unit and rate."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.limits import MAX_CHANNELS, MAX_RATE_HZ
from preictal.recordings.contents import some
from preictal.signal.channels import canonical, is_eeg, is_electrode
from preictal.signal.types import Signal
from preictal.signal.units import microvolts_per

NO_UNIT = ("", "n/a", "na", "none", "unknown", "?", "-")


class UnknownUnit(InputError):
    """The file states no unit, and its values do not reveal one."""


def check_channels(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"{path} has {count} channels, and the limit is {MAX_CHANNELS}. Export fewer."
        )


def check_rate(path: Path, rate_hz: float) -> None:
    if not 1 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path} is sampled at {rate_hz:g} Hz, and the limits are 1 and {MAX_RATE_HZ:g} Hz. "
            "Export it at a rate between them."
        )


def given_rate(path: Path, data: DataSettings, hint: str = "") -> float:
    if data.rate_hz is None:
        raise InputError(
            f"{path} does not state its sampling rate. Give it with --set data.rate_hz=HZ "
            f"(info and study also take --rate HZ).{hint}"
        )
    return data.rate_hz


def names_electrode(label: str) -> bool:
    return is_electrode(canonical(label).split("-")[0])


def eeg_indices(labels: Sequence[str], warnings: list[str]) -> list[int]:
    """The channels that are EEG. Among plainly named EEG, a few unknown names are extras."""
    possible = [index for index, label in enumerate(labels) if is_eeg(label)]
    named = [
        index
        for index in possible
        if names_electrode(labels[index]) or labels[index].upper().startswith("EEG")
    ]
    if len(possible) > len(named) > 0.75 * len(possible):
        extras = [labels[index] for index in possible if index not in named]
        warnings.append(f"left out, as they name no electrode: {some(extras, 8)}.")
        return named
    return possible


def numbered(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]


def settle_labels(
    path: Path, labels: Sequence[str], data: DataSettings, warnings: list[str]
) -> tuple[str, ...]:
    """The file's own labels, or `data.labels` where it names no electrode."""
    if not data.labels:
        return tuple(labels)
    if any(map(names_electrode, labels)):
        if list(map(canonical, labels)) != list(map(canonical, data.labels)):
            warnings.append("data.labels is not used, as the file names its own electrodes.")
        return tuple(labels)
    if len(labels) != len(data.labels):
        raise InputError(
            f"data.labels has {len(data.labels)} names, and {path} has {len(labels)} EEG "
            "channels. Give one name for each, in the file's order."
        )
    return data.labels


def settle_unit(
    path: Path,
    read: Callable[[int, int], Signal],
    samples: int,
    data: DataSettings,
    warnings: list[str],
) -> float:
    """The factor to microvolts for channels without a unit, whose stored values `read` gives."""
    if data.unit is not None:
        factor = microvolts_per(data.unit)
        if factor is None:
            raise InputError(f"data.unit takes uV, mV, V or nV, got {data.unit!r}.")
        return factor
    amplitude = _typical_amplitude(read, samples)
    # EEG swings by 1 to 1000 µV. Between the two ranges, mV and a drifting V look alike.
    if amplitude >= 1 or 0 < amplitude < 1e-3:
        unit, factor = ("µV", 1.0) if amplitude >= 1 else ("V", 1e6)
        warnings.append(
            f"no unit is stated; the values look like {unit}. If they are not, set data.unit."
        )
        return factor
    raise UnknownUnit(
        f"{path} states no unit, and values that swing by {amplitude:.2g} do not reveal one. "
        "Give it as --set data.unit=uV, mV or V (info also takes --unit)."
    )


def _typical_amplitude(read: Callable[[int, int], Signal], samples: int) -> float:
    """The median standard deviation of short stretches, leaving out flat ones."""
    size = min(samples, 256)
    starts = np.unique(np.linspace(0, samples - size, 16).astype(int)).tolist()
    with np.errstate(all="ignore"):
        parts = np.array([read(at, at + size) for at in starts], np.float64)
        finite = np.isfinite(parts)
        spreads = parts.std(axis=2, where=finite | ~finite.any(axis=2, keepdims=True))
    spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
    return float(np.median(spreads)) if spreads.size else 0.0
