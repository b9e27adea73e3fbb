"""Which of a device's inputs are EEG, what they are called, and their scale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.limits import MAX_CHANNELS, MAX_RATE_HZ
from preictal.signal.channels import canonical, is_eeg
from preictal.signal.types import Signal
from preictal.signal.units import microvolts_per
from preictal.streamer.sources.drivers.device import DeviceInfo, Input


@dataclass(frozen=True)
class Layout:
    rows: NDArray[np.intp]
    labels: tuple[str, ...]
    microvolts_per_unit: NDArray[np.float64]

    def microvolts(self, data: NDArray) -> Signal:
        with np.errstate(over="ignore", invalid="ignore"):  # the quality check names such values
            return (data[self.rows] * self.microvolts_per_unit).astype(np.float32)


def check_limits(name: str, n_channels: int, rate_hz: float) -> None:
    if not rate_hz >= 1:
        raise InputError(f"{name} has no regular sampling rate, so it is not EEG. Choose another.")
    if n_channels > MAX_CHANNELS or rate_hz > MAX_RATE_HZ:
        raise InputError(
            f"{name} has {n_channels} channels at {rate_hz:g} Hz, and the limits are "
            f"{MAX_CHANNELS} channels and {MAX_RATE_HZ:g} Hz. Make it send less."
        )


def choose_layout(name: str, description: DeviceInfo, settings: SourceSettings) -> Layout:
    """The settings win over what the device states."""
    inputs = description.inputs
    check_limits(name, len(inputs), description.rate_hz)
    labels = {row: label for row, label in _labels(name, inputs, settings).items() if is_eeg(label)}
    if not labels:
        raise InputError(f"{name} has no EEG channel. Name its electrodes in source.labels.")
    scales = [_scale(name, label, inputs[row].unit, settings) for row, label in labels.items()]
    return Layout(np.array(list(labels)), tuple(labels.values()), np.array(scales)[:, np.newaxis])


def check_unchanged(name: str, before: DeviceInfo, after: DeviceInfo) -> None:
    """Refuse a device that came back as another: its samples would be read as the old ones."""
    old, new = ([canonical(each.label) for each in d.inputs] for d in (before, after))
    changes = []
    if len(old) != len(new):
        changes.append(f"{len(new)} channels instead of {len(old)}")
    if gone := [label for label in old if label and label not in new]:
        changes.append(f"without {' '.join(gone)}")
    if added := [label for label in new if label and label not in old]:
        changes.append(f"with {' '.join(added)} added")
    if old != new and not changes:
        changes.append(f"channels in the order {' '.join(new)} instead of {' '.join(old)}")
    if before.rate_hz != after.rate_hz:
        changes.append(f"{after.rate_hz:g} Hz instead of {before.rate_hz:g} Hz")
    if changes:
        raise InputError(
            f"{name} came back changed: {', '.join(changes)}. Restore it, or restart the monitor."
        )


def _labels(name: str, inputs: tuple[Input, ...], settings: SourceSettings) -> dict[int, str]:
    kinds = [each.kind.upper() for each in inputs]
    rows = [row for row, kind in enumerate(kinds) if kind in ("EEG", "") or "EEG" not in kinds]
    if len(settings.labels) == len(inputs):
        return dict(enumerate(settings.labels))
    if len(settings.labels) == len(rows):
        return dict(zip(rows, settings.labels, strict=True))
    if settings.labels:
        raise InputError(
            f"source.labels has {len(settings.labels)} names and {name} has {len(inputs)} "
            'channels. Give one for each, with "-" for those to leave out.'
        )
    if unnamed := sum(not inputs[row].label for row in rows):
        raise InputError(
            f"{name} gives no label for {unnamed} of its {len(inputs)} channels. "
            "List them all in order: --set source.labels=Fp1,Fp2,..."
        )
    return {row: inputs[row].label for row in rows}


def _scale(name: str, label: str, stated: str, settings: SourceSettings) -> float:
    scale = microvolts_per(settings.unit or stated)
    if scale is not None:
        return scale
    if settings.unit:
        raise InputError(f"source.unit must be V, mV, uV or nV, got {settings.unit!r}.")
    problem = f"gives {label} in {stated!r}, which is no voltage" if stated else "states no unit"
    raise InputError(
        f"{name} {problem}. Say which it sends, as in --set source.unit=uV (or V, mV, nV)."
    )
