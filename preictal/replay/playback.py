"""A recording as one device would send it: fixed channels at a fixed rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.recordings.recording import Record, Recording, Seizure
from preictal.signal.channels import canonical, distinct_channels, is_dummy, is_electrode
from preictal.signal.filtering.resample import Resampler
from preictal.signal.montage import derivable, derivation
from preictal.signal.types import Signal

_BLOCK_S = 8


@dataclass(frozen=True)
class Playback:
    recording: Recording
    labels: tuple[str, ...]
    """`-` is an unused input."""
    rate_hz: float
    keep_gaps: bool

    def __post_init__(self) -> None:
        montages = {record.labels for record in self.recording.records}
        found = np.any([_mixing(each, self.labels).any(axis=1) for each in montages], axis=0)
        absent = [
            name for name, ok in zip(self.labels, found, strict=True) if not ok and name != "-"
        ]
        if absent:
            raise InputError(
                f"{self.recording.name} cannot give {', '.join(absent)}. It has "
                f"{' '.join(usual_format(self.recording)[0])}. "
                "Change source.labels or signal.channels."
            )

    def blocks(self) -> Iterator[tuple[float, Signal]]:
        """Start times and samples. A channel that a record cannot give is NaN there."""
        before: tuple[float, float] | None = None
        for start_s, record in self._timeline():
            if before is None or before[0] != record.rate_hz or start_s - before[1] > 1e-6:
                resampler = Resampler(record.rate_hz, self.rate_hz, len(self.labels))
                origin_s, sent = start_s, 0
            before = record.rate_hz, start_s + record.duration_s
            mixing = _mixing(record.labels, self.labels)
            for chunk in record.chunks(round(_BLOCK_S * record.rate_hz) or 1):
                data = resampler.push(self._mix(mixing, chunk.data))
                yield origin_s + sent / self.rate_hz, data
                sent += data.shape[1]

    @property
    def seizures(self) -> list[Seizure]:
        """On the clock of `blocks`."""
        return [
            Seizure(seizure.onset_s - record.start_s + start_s, seizure.duration_s)
            for start_s, record in self._timeline()
            for seizure in self.recording.seizures
            if record.start_s <= seizure.onset_s < record.end_s
        ]

    @property
    def duration_s(self) -> float:
        start_s, record = self._timeline()[-1]
        return start_s + record.duration_s

    def _timeline(self) -> list[tuple[float, Record]]:
        timeline, played_s = [], 0.0
        for record in self.recording.records:
            timeline.append((record.start_s if self.keep_gaps else played_s, record))
            played_s += record.duration_s
        return timeline

    def _mix(self, mixing: Floats, data: Signal) -> Signal:
        mixed = np.zeros((len(mixing), data.shape[1]), np.float32)
        # Row by row, or one NaN channel would spoil all the others.
        for out, weights, label in zip(mixed, mixing, self.labels, strict=True):
            if len(used := np.flatnonzero(weights)):
                with np.errstate(invalid="ignore", over="ignore"):
                    out[:] = weights[used] @ data[used]
            elif label != "-":
                out[:] = np.nan
        return mixed


def usual_format(recording: Recording) -> tuple[tuple[str, ...], float]:
    """The channels and the rate that most of a recording has."""
    labels, rate_hz, _ = recording.montages()[0]
    return distinct_channels(labels), rate_hz


def _mixing(have: Sequence[str], want: Sequence[str]) -> Floats:
    """(want, have), with a row of zeros for what cannot be given."""
    mixing = np.zeros((len(want), len(have)))
    potentials = _potentials(have)
    for row, label in zip(mixing, want, strict=True):
        if not is_dummy(label) and derivable(have, [label]):
            row[:] = derivation(have, [label])[0]
        elif canonical(label) in potentials:
            row[:] = potentials[canonical(label)]
    return mixing


def _potentials(labels: Sequence[str]) -> dict[str, Floats]:
    """Single electrodes from bipolar pairs, each against the mean of those it is chained to."""
    ends = [canonical(label).split("-") for label in labels]
    pairs = {row: two for row, two in enumerate(ends) if len(two) == 2 and is_electrode(two[1])}
    electrodes = sorted({name for pair in pairs.values() for name in pair})
    incidence = np.zeros((len(labels), len(electrodes)))
    for row, (first, second) in pairs.items():
        incidence[row, electrodes.index(first)] += 1
        incidence[row, electrodes.index(second)] -= 1
    return dict(zip(electrodes, np.linalg.pinv(incidence).round(12), strict=True))
