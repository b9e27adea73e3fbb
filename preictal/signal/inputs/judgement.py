"""Which inputs are not EEG, by their stated type, unit, name and company, and by their content.

A channel that names an electrode is never left out for its content: flat or railed, it is still
EEG, and the quality check says what is wrong with it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from preictal.arrays import Floats
from preictal.signal.channels import canonical, is_dummy, is_eeg, names_electrode
from preictal.signal.units import microvolts_per

_EEG_TYPES = ("EEG", "EXG", "ECOG", "SEEG", "DBS", "IEEG")
_UNSTATED = ("", "n/a", "na", "none", "unknown", "unspecified", "?", "-")
_UNSCALED = re.compile(r"a\.? ?u\.?|adc.*|counts?|bits?|raw|lsb|digital", re.IGNORECASE)
# Amplifiers number their spare inputs like this. Other numbered names are an implant's contacts.
_SPARE = re.compile(r"X|EEG|E?XG|CH(AN|ANNEL)?|INPUT|BIP|")


@dataclass(frozen=True)
class Input:
    """One channel as its file or device describes it. What is not stated is empty."""

    label: str = ""
    unit: str = ""
    kind: str = ""

    @property
    def is_typed_eeg(self) -> bool:
        return self.kind.upper() in _EEG_TYPES

    @property
    def is_typed_other(self) -> bool:
        return not self.is_typed_eeg and self.kind.lower() not in _UNSTATED

    @property
    def is_plainly_eeg(self) -> bool:
        is_numbered_eeg = re.match(r"EEG(?!\.)|EXG CHANNEL", self.label.upper()) and is_eeg(
            self.label
        )
        return bool(is_numbered_eeg) or names_electrode(self.label)


class Reason(StrEnum):
    DUMMY = "unused"
    NAME = "its name is that of another signal"
    TYPE = "its stated type is not EEG"
    UNIT = "its unit is not that of the EEG"
    EXTRA = "it names no electrode, as the others do"
    EMPTY = "it holds no numbers"
    COUNTER = "it counts or keeps time"
    LEVELS = "it takes only a few values"
    HELD = "it changes far less often than the EEG"
    FAINT = "it varies far less than the EEG"
    RATE = "it has another rate"
    RANGE = "it has no usable physical or digital range"
    BAD = "it is marked bad"
    UNCHOSEN = "the settings do not list it"


GUESSES = (Reason.EXTRA, Reason.COUNTER, Reason.LEVELS, Reason.HELD, Reason.FAINT)
"""The reasons that could be wrong, and so deserve a warning."""


def by_description(inputs: Sequence[Input], chosen: Sequence[str] = ()) -> dict[int, Reason]:
    """Why each input that is not EEG is left out. Names in `chosen` settle the matter."""
    if chosen:
        names = set(map(canonical, chosen))
        return {
            k: Reason.UNCHOSEN for k, one in enumerate(inputs) if canonical(one.label) not in names
        }
    some_typed = any(one.is_typed_eeg for one in inputs)
    some_in_volts = any(microvolts_per(one.unit) for one in inputs if is_eeg(one.label))
    reasons = {
        row: reason
        for row, one in enumerate(inputs)
        if (reason := _on_its_own(one, some_typed, some_in_volts))
    }
    # Types that tell the channels apart were set with care. Many devices call everything EEG.
    trusts_types = some_typed and any(one.is_typed_other for one in inputs)
    rest = {row: one for row, one in enumerate(inputs) if row not in reasons}
    for row in _extras(rest):
        if not (trusts_types and inputs[row].is_typed_eeg):
            reasons[row] = Reason.EXTRA
    return dict(sorted(reasons.items()))


def by_content(inputs: Sequence[Input], sample: Floats) -> dict[int, Reason]:
    """The same from (inputs, parts, samples). Something is always left."""
    swings = np.array([swing(parts) for parts in sample])
    reasons = {
        row: reason
        for row, one in enumerate(inputs)
        if not one.is_plainly_eeg and (reason := _by_values(sample[row]))
    }
    held = [row for row in range(len(inputs)) if _is_held(sample[row])]
    if any(swings[row] > 0 for row in range(len(inputs)) if row not in (*held, *reasons)):
        reasons = {row: Reason.HELD for row in held if not inputs[row].is_plainly_eeg} | reasons
    live = [row for row in range(len(inputs)) if row not in reasons and swings[row] > 0]
    if live and (usual := np.quantile(swings[live], 0.6)) >= 3:
        # A motion sensor in g, among EEG in microvolts.
        faint = [row for row in live if swings[row] < min(usual / 100, 0.3)]
        unnamed = [row for row in faint if not (inputs[row].is_plainly_eeg or inputs[row].unit)]
        reasons |= {row: Reason.FAINT for row in unnamed if np.nanmax(np.abs(sample[row])) < 20}
    return reasons if len(reasons) < len(inputs) else {}


def strangers(inputs: Sequence[Input]) -> list[str]:
    """Of inputs that are taken as EEG, the labels that fit neither an electrode nor the others."""
    sizes = Counter(map(_stem, inputs))
    unknown = [one for one in inputs if not one.is_plainly_eeg and sizes[_stem(one)] < 2]
    return [one.label for one in unknown if not one.is_typed_eeg] * (len(unknown) < len(inputs))


def swing(parts: Floats) -> float:
    """The median standard deviation along the last axis, leaving out what is flat."""
    with np.errstate(all="ignore"):
        finite = np.isfinite(parts)
        where = finite | ~finite.any(axis=-1, keepdims=True)
        spreads = parts.std(axis=-1, where=where)
        # The mean of a constant is rounded, so its deviation is not quite 0.
        varies = spreads > 1e-12 * np.abs(parts).max(axis=-1, where=finite, initial=0)
    spreads = spreads[np.isfinite(spreads) & varies]
    return float(np.median(spreads)) if spreads.size else 0.0


def _on_its_own(one: Input, some_typed: bool, some_in_volts: bool) -> Reason | None:
    if one.label and is_dummy(one.label):
        return Reason.DUMMY
    if one.label and not is_eeg(one.label):
        return Reason.NAME
    if one.is_typed_other and (some_typed or not is_eeg(one.kind)):
        return Reason.TYPE
    if microvolts_per(one.unit) or names_electrode(one.label):
        return None
    if one.unit.lower() in _UNSTATED:
        return Reason.UNIT if some_in_volts and not one.is_plainly_eeg and one.label else None
    return Reason.UNIT if some_in_volts or not _UNSCALED.fullmatch(one.unit) else None


def _extras(inputs: dict[int, Input]) -> list[int]:
    """Those with an unknown name, where the EEG goes by the names of its electrodes."""
    labelled = {row: one for row, one in inputs.items() if one.label}
    unknown = {row: one for row, one in labelled.items() if not one.is_plainly_eeg}
    if 2 * sum(names_electrode(one.label) for one in labelled.values()) > len(labelled):
        # Among electrodes, TUH's "EEG 26-REF" is a spare input.
        spare = re.compile(r"EEG ?\d+").fullmatch
        unknown |= {row: one for row, one in labelled.items() if spare(canonical(one.label))}
    named = len(labelled) - len(unknown)
    if named > 0.75 * len(inputs):
        return list(unknown)
    stems = {row: _stem(one) for row, one in unknown.items()}
    sizes = Counter(stems.values())
    if named < min(max(2, len(inputs) / 4), 5):
        # Where the EEG is ch1, ch2 and so on, another name is that of another signal.
        numbered = sum(size for stem, size in sizes.items() if stem and _SPARE.fullmatch(stem))
        if numbered < max(3, len(inputs) / 2):
            return []
        return [
            row for row, stem in stems.items() if sizes[stem] < 3 and not _SPARE.fullmatch(stem)
        ]
    return [row for row, stem in stems.items() if sizes[stem] < 3 or _SPARE.fullmatch(stem)]


def _stem(one: Input) -> str:
    return re.sub(r"[ _]*\d+(-.*)?$", "", canonical(one.label))


def _is_held(parts: Floats) -> bool:
    """A slower sensor repeats its value, or leaves zeros between. A rail is left for longer."""
    with np.errstate(invalid="ignore"):
        moves = np.abs(np.diff(parts, axis=1)) > 0
    is_brief = not (moves[:, 2:] & moves[:, 1:-1] & moves[:, :-2]).any()
    is_varied = len(np.unique(parts)) > 3 and np.nanmax(np.abs(parts)) < 1e4
    return bool(is_brief and is_varied and moves.sum() >= 4 and moves.mean() <= 0.25)


def _by_values(parts: Floats) -> Reason | None:
    values = parts[np.isfinite(parts)]
    if values.size < 0.5 * parts.size and not np.isfinite(parts).all(axis=1).any():
        return Reason.EMPTY
    with np.errstate(invalid="ignore"):
        steps = np.diff(parts, axis=1).ravel()
    steps = steps[np.isfinite(steps)]
    moves, levels = steps[steps != 0], np.unique(values)
    if levels.size and levels[0] > 1e8:  # Unix time, which single precision makes a constant.
        return Reason.COUNTER
    if steps.size < 15 or levels.size < 2:
        return None
    is_whole = bool((levels == np.rint(levels)).all())
    # A counter turns back only to start again, and a clock never.
    onward = np.abs(moves[np.sign(moves) == np.sign(np.median(moves))]) if moves.size else moves
    if moves.size >= 8 and onward.size >= 0.9 * moves.size:
        step = np.median(onward)
        is_even = (np.abs(onward - step) <= 0.01 * step).mean() >= 0.8
        never_back = onward.size == moves.size and (is_even or moves.size >= 200)
        if never_back or (is_whole and is_even and step <= 4):
            return Reason.COUNTER
    is_railed = levels[0] < 0 and levels[-1] >= 100 and abs(levels[0] / levels[-1] + 1) < 0.01
    if levels.size <= 16 and np.abs(levels).max() <= 1000 and not is_railed:
        is_flag = is_whole and levels[0] >= 0 and levels[-1] <= 4
        if is_flag or moves.size <= 0.05 * steps.size:
            return Reason.LEVELS
    return None
