"""Which inputs of a file or a live stream are EEG, what they are called, and their scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats, Indices
from preictal.config.data import DataSettings
from preictal.config.source import SourceSettings
from preictal.errors import InputError, some
from preictal.limits import MAX_CHANNELS, MAX_RATE_HZ
from preictal.signal.channels import canonical, is_eeg, names_electrode
from preictal.signal.types import Signal
from preictal.signal.units import UnknownUnit, guess_unit, microvolts_per


@dataclass(frozen=True)
class Input:
    """One channel as its file or device describes it. What is not stated is empty."""

    label: str = ""
    unit: str = ""
    kind: str = ""


@dataclass(frozen=True, eq=False)
class EegSelection:
    rows: Indices
    labels: tuple[str, ...]
    microvolts_per_unit: Floats
    warnings: tuple[str, ...] = ()

    def microvolts(self, data: NDArray) -> Signal:
        """The EEG among (inputs, samples) in their own units."""
        with np.errstate(over="ignore", invalid="ignore"):  # the quality check names such values
            return (data[self.rows] * self.microvolts_per_unit[:, None]).astype(np.float32)


def check_channels(name: object, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"{name} has {count} channels, and the limit is {MAX_CHANNELS}. Use fewer."
        )


def check_rate(name: object, rate_hz: float) -> None:
    if not rate_hz > 0:
        raise InputError(f"{name} has no regular sampling rate, so it is not EEG. Choose another.")
    if not 1 <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{name} is sampled at {rate_hz:g} Hz, and the limits are 1 and {MAX_RATE_HZ:g} Hz. "
            "Use a rate between them."
        )


def select_eeg(
    name: object,
    inputs: Sequence[Input],
    settings: DataSettings | SourceSettings,
    sample: Callable[[], NDArray] | None = None,
) -> EegSelection:
    """The EEG among `inputs`. `sample` gives some of their values, as (inputs, parts, samples).

    A stream's settings win over what its device states. A file's only fill in what it leaves open.
    """
    check_channels(name, len(inputs))
    warnings: list[str] = []
    if isinstance(settings, SourceSettings):
        labels = _stream_labels(name, inputs, settings)
        scales = [_stream_scale(name, labels[row], inputs[row].unit, settings) for row in labels]
    else:
        rows = eeg_rows(inputs, warnings)
        if not rows:
            raise InputError(
                f"{name} holds no EEG channel. It has: {some((one.label for one in inputs), 8)}."
            )
        scales = [microvolts_per(inputs[row].unit) or 0.0 for row in rows]
        if blank := [row for row, scale in zip(rows, scales, strict=True) if not scale]:
            assumed = _file_scale(
                name, lambda: sample()[blank] if sample else [], settings, warnings
            )
            scales = [scale or assumed for scale in scales]
        names = _file_labels(name, [inputs[row].label for row in rows], settings, warnings)
        labels = dict(zip(rows, names, strict=True))
    rows_array = np.array(list(labels))
    return EegSelection(rows_array, tuple(labels.values()), np.array(scales), tuple(warnings))


def eeg_rows(inputs: Sequence[Input], warnings: list[str]) -> list[int]:
    """By stated type, or else by name. Among plainly named EEG, a few unknown names are extras."""
    if typed := [row for row, one in enumerate(inputs) if one.kind.upper() == "EEG"]:
        if odd := [inputs[row].label for row in typed if not is_eeg(inputs[row].label)]:
            warnings.append(
                f"the stream calls {some(odd)} EEG. If it is not, name the others in "
                "signal.channels."
            )
        return typed
    possible = {row: one.label for row, one in enumerate(inputs) if is_eeg(one.label)}
    named = [
        row
        for row, label in possible.items()
        if names_electrode(label) or label.upper().startswith("EEG")
    ]
    if len(possible) > len(named) > 0.75 * len(possible):
        extras = [label for row, label in possible.items() if row not in named]
        warnings.append(f"left out, as they name no electrode: {some(extras, 8)}.")
        return named
    return list(possible)


def _stream_labels(
    name: object, inputs: Sequence[Input], settings: SourceSettings
) -> dict[int, str]:
    kinds = [each.kind.upper() for each in inputs]
    rows = [row for row, kind in enumerate(kinds) if kind in ("EEG", "") or "EEG" not in kinds]
    if len(settings.labels) == len(inputs):
        rows = list(range(len(inputs)))
    if settings.labels and len(settings.labels) != len(rows):
        raise InputError(
            f"source.labels has {len(settings.labels)} names and {name} has {len(inputs)} "
            'channels. Give one for each, with "-" for those to leave out.'
        )
    labels = settings.labels or tuple(inputs[row].label for row in rows)
    if not settings.labels and (unnamed := labels.count("")):
        raise InputError(
            f"{name} gives no label for {unnamed} of its {len(inputs)} channels. "
            "List them all in order: --set source.labels=Fp1,Fp2,..."
        )
    if not any(map(is_eeg, labels)):
        raise InputError(f"{name} has no EEG channel. Name its electrodes in source.labels.")
    return {row: label for row, label in zip(rows, labels, strict=True) if is_eeg(label)}


def _file_labels(
    name: object, labels: list[str], settings: DataSettings, warnings: list[str]
) -> Sequence[str]:
    """The file's own labels, or `data.labels` where it names no electrode."""
    if not settings.labels:
        return labels
    if any(map(names_electrode, labels)):
        if list(map(canonical, labels)) != list(map(canonical, settings.labels)):
            warnings.append("data.labels is not used, as the file names its own electrodes.")
        return labels
    if len(labels) != len(settings.labels):
        raise InputError(
            f"data.labels has {len(settings.labels)} names, and {name} has {len(labels)} EEG "
            "channels. Give one name for each, in the file's order."
        )
    return settings.labels


def _stream_scale(name: object, label: str, stated: str, settings: SourceSettings) -> float:
    if scale := microvolts_per(settings.unit or stated):
        return scale
    if settings.unit:
        raise InputError(f"source.unit must be V, mV, uV or nV, got {settings.unit!r}.")
    problem = f"gives {label} in {stated!r}, which is no voltage" if stated else "states no unit"
    raise InputError(
        f"{name} {problem}. Say which it sends, as in --set source.unit=uV (or V, mV, nV)."
    )


def _file_scale(
    name: object,
    sample: Callable[[], Sequence | NDArray],
    settings: DataSettings,
    warnings: list[str],
) -> float:
    """The factor to microvolts for a file's channels that state no unit."""
    unit = settings.unit
    if unit is None:
        unit, amplitude = guess_unit(np.asarray(sample(), np.float64))
        if unit is None:
            raise UnknownUnit(
                f"{name} states no unit, and values that swing by {amplitude:.2g} do not reveal "
                "one. Give it as --set data.unit=uV, mV or V (info also takes --unit)."
            )
        warnings.append(
            f"no unit is stated; the values look like {unit}. If they are not, set data.unit."
        )
    if scale := microvolts_per(unit):
        return scale
    raise InputError(f"data.unit takes uV, mV, V or nV, got {unit!r}.")
