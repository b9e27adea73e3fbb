"""Which inputs of a file or a live stream are EEG, what they are called, and their scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from preictal.arrays import Floats, Indices
from preictal.config.data import DataSettings
from preictal.config.source import SourceSettings
from preictal.errors import InputError, some
from preictal.limits import MAX_CHANNELS, MAX_RATE_HZ
from preictal.signal.channels import canonical, is_dummy, is_eeg, names_electrode
from preictal.signal.inputs.judgement import (
    Input,
    Reason,
    by_content,
    by_description,
    strangers,
    swing,
)
from preictal.signal.inputs.plausibility import check_raw, check_scale, converter_bits, guess_unit
from preictal.signal.types import Signal
from preictal.signal.units import UnknownUnit, microvolts_per

LeftOut = tuple[tuple[str, str], ...]
"""Labels, each with the reason why it is not read."""


@dataclass(frozen=True, eq=False)
class EegSelection:
    rows: Indices
    labels: tuple[str, ...]
    microvolts_per_unit: Floats
    left_out: LeftOut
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
    sample: Floats | None = None,
    described: dict[int, Reason] | None = None,
) -> EegSelection:
    """The EEG among `inputs`, of which `sample` holds some values: (inputs, parts, samples).

    `described` is the result of `by_description`, from a caller that needed it earlier.
    A stream's labels and unit in the settings win over what its device states. A file's fill in
    what it leaves open, or states wrongly.
    """
    check_channels(name, len(inputs))
    is_stream = isinstance(settings, SourceSettings)
    section = "source" if is_stream else "data"
    warnings: list[str] = []
    reasons = dict(by_description(inputs, settings.channels) if described is None else described)
    rows = [row for row in range(len(inputs)) if row not in reasons]
    if sample is not None and rows and not settings.channels:
        found = by_content([inputs[row] for row in rows], sample[rows])
        reasons |= {rows[index]: reason for index, reason in found.items()}
    labels = {row: one.label for row, one in enumerate(inputs) if row not in reasons}
    if settings.labels and (is_stream or not any(map(names_electrode, labels.values()))):
        labels = _given_labels(name, inputs, list(labels), settings, section)
    elif settings.labels and list(map(canonical, labels.values())) != list(
        map(canonical, settings.labels)
    ):
        warnings.append("data.labels is not used, as the file names its own electrodes.")
    if unnamed := list(labels.values()).count(""):
        raise InputError(
            f"{name} gives no label for {unnamed} of its {len(inputs)} channels. "
            f"List them all in order: --set {section}.labels=Fp1,Fp2,..."
        )
    if not labels:
        raise no_eeg(name, inputs, section)
    if absent := set(map(canonical, settings.channels)) - set(map(canonical, labels.values())):
        warnings.append(f"{section}.channels lists {some(sorted(absent))}, which it does not give.")
    rows = list(labels)
    odd = [] if settings.channels or settings.labels else strangers([inputs[row] for row in rows])
    if odd:
        warnings.append(
            f"taken as EEG, though the name does not say so: {some(odd)}. To choose, set "
            f"{section}.channels."
        )
    if isinstance(settings, SourceSettings):
        scales = np.array([_stream_scale(name, labels[k], inputs[k].unit, settings) for k in rows])
    else:
        stated = np.array([microvolts_per(inputs[row].unit) or 0.0 for row in rows])
        values = np.zeros((len(rows), 1, 1)) if sample is None else sample[rows]
        scales = _file_scales(name, stated, values, settings, warnings)
    left_out = tuple(
        (one.label or f"input {row + 1}", str(reasons.get(row, Reason.UNCHOSEN)))
        for row, one in enumerate(inputs)
        if row not in labels
    )
    return EegSelection(np.array(rows), tuple(labels.values()), scales, left_out, tuple(warnings))


def no_eeg(name: object, inputs: Sequence[Input], section: str) -> InputError:
    found = some((f"{one.label} ({one.unit or 'no unit'})" for one in inputs), 8)
    return InputError(
        f"{name} has no EEG channel. It has: {found}. If some of these are raw EEG, list them in "
        f"{section}.channels."
    )


def describe_left_out(left_out: LeftOut, section: str) -> list[str]:
    """A sentence for each reason."""
    names: dict[str, list[str]] = {}
    for label, reason in left_out:
        names.setdefault(reason, []).append(label)
    return [
        f"left out: {some(labels, 12)} ({reason}). To choose, set {section}.channels."
        for reason, labels in names.items()
    ]


def _given_labels(
    name: object,
    inputs: Sequence[Input],
    eeg_rows: list[int],
    settings: DataSettings | SourceSettings,
    section: str,
) -> dict[int, str]:
    """The settings name every input, those of type EEG, or those that were judged to be EEG."""
    every = list(range(len(inputs)))
    typed = [row for row in every if not inputs[row].is_typed_other]
    for rows in (every, typed, eeg_rows):
        if len(rows) == len(settings.labels):
            named = [Input(label) for label in settings.labels]
            unchosen = by_description(named, settings.channels) if settings.channels else {}
            return {
                row: one.label
                for index, (row, one) in enumerate(zip(rows, named, strict=True))
                if index not in unchosen
                and (is_eeg(one.label) or (settings.channels and not is_dummy(one.label)))
            }
    count = f"{len(inputs)} channels" if section == "source" else f"{len(eeg_rows)} EEG channels"
    raise InputError(
        f"{section}.labels has {len(settings.labels)} names and {name} has {count}. Give one for "
        'each, in order, with "-" for those to leave out.'
    )


def _stream_scale(name: object, label: str, stated: str, settings: SourceSettings) -> float:
    if scale := microvolts_per(settings.unit or stated):
        return scale
    if settings.unit:
        raise InputError(f"source.unit must be V, mV, uV or nV, got {settings.unit!r}.")
    problem = f"gives {label} in {stated!r}, which is no voltage" if stated else "states no unit"
    raise InputError(
        f"{name} {problem}. Say which it sends, as in --set source.unit=uV (or V, mV, nV)."
    )


def _file_scales(
    name: object, stated: Floats, sample: Floats, settings: DataSettings, warnings: list[str]
) -> Floats:
    """Each channel's factor to microvolts. `stated` has 0 where the file gives none."""
    given = microvolts_per(settings.unit or "")
    if settings.unit is not None and not given:
        raise InputError(f"data.unit takes uV, mV, V, nV or such as 0.5uV, got {settings.unit!r}.")
    scales = stated.copy()
    if (blank := stated == 0).any():
        scales[blank] = given or _guessed_scale(name, sample[blank], warnings)
    problem = check_scale(sample * scales[:, None, None], float(np.median(scales)), "data.unit")
    if problem and given and not check_scale(sample * given, given, "data.unit"):
        warnings.append(
            f"its values do not fit the unit that it states, so {settings.unit} is used."
        )
        scales[:], problem = given, None
    if problem and problem.is_certain and problem.is_faint and not given:
        raise UnknownUnit(f"{name} is not in the unit that it seems: {problem.cause}")
    warnings += [one.cause for one in (problem, check_raw(sample)) if one]
    for scale in () if problem else np.unique(scales):
        alike = scales == scale
        if (odd := check_scale(sample[alike] * scale, scale, "data.unit")) and odd.is_certain:
            warnings.append(
                f"{alike.sum()} of its channels state another unit than the rest, and their values "
                "do not fit it. Correct the file, or leave them out of data.channels."
            )
    return scales


def _guessed_scale(name: object, sample: Floats, warnings: list[str]) -> float:
    if bits := converter_bits(sample):
        raise UnknownUnit(
            f"{name} states no unit, and its values look like the counts of a {bits}-bit "
            "converter. Give the size of one count, as in --set data.unit=0.08uV (or uV, if they "
            "are microvolts; info also takes --unit)."
        )
    unit = guess_unit(sample)
    if unit is None:
        raise UnknownUnit(
            f"{name} states no unit, and values that swing by {swing(sample):.2g} do not reveal "
            "one. Give it as --set data.unit=uV, mV or V (info also takes --unit)."
        )
    with np.errstate(invalid="ignore"):
        are_whole = not (sample % 1 > 0).any()
    warnings.append(
        f"no unit is stated; the values look like {unit}. If they are not, set data.unit."
        + " Whole numbers may be counts: give the size of one, such as 0.02uV." * are_whole
    )
    return microvolts_per(unit) or 1.0
