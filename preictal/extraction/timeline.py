"""When there is EEG, when its windows end, and when the seizures were."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from preictal.arrays import Floats
from preictal.recordings.recording import Record, Seizure
from preictal.recordings.windows import window_count
from preictal.signal.conditions import Conditions

Span = tuple[float, float]


class Recorded:
    """The stretches of elapsed time that hold EEG. Gaps count for nothing."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.spans = merge(spans)
        self._edges = np.array(self.spans, float).reshape(-1, 2)
        self._before = np.append(0, np.cumsum(np.diff(self._edges)))
        self.total_s = float(self._before[-1])

    def after(self, start_s: float) -> "Recorded":
        return Recorded((max(start, start_s), end) for start, end in self.spans)

    def position(self, elapsed_s: ArrayLike) -> Floats:
        """Recorded seconds before each elapsed time."""
        if not self.spans:
            return np.zeros(np.shape(elapsed_s))
        before = np.repeat(self._before, 2)[1:-1]
        return np.asarray(np.interp(np.asarray(elapsed_s, float), self._edges.ravel(), before))

    def elapsed(self, position_s: Floats) -> Floats:
        """The inverse of `position`."""
        span = np.searchsorted(self._before[1:-1], position_s)
        return self._edges[span, 0] + position_s - self._before[span]

    def within(self, spans: Iterable[Span]) -> float:
        """Recorded seconds in the union of `spans`."""
        return float(np.diff(self.position(np.reshape(merge(spans), (-1, 2)))).sum())


def merge(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        elif end > start:
            merged.append((start, end))
    return merged


@dataclass(frozen=True, eq=False)
class Timeline:
    recorded: Recorded
    seizures: tuple[Seizure, ...]
    times_s: Floats
    """The end of each window, as `Window.elapsed_s` gives it."""
    length_s: float
    hop_s: float
    suspected: tuple[Seizure, ...] = ()
    """Detections that nobody has confirmed or dismissed."""

    @classmethod
    def of(
        cls, records: Sequence[Record], seizures: Iterable[Seizure], conditions: Conditions
    ) -> "Timeline":
        rate_hz, length, hop = conditions.rate_hz, conditions.window_samples, conditions.hop_samples
        times = [
            record.start_s + (length + hop * np.arange(window_count(record, conditions))) / rate_hz
            for record in records
        ]
        recorded = Recorded((record.start_s, record.end_s) for record in records)
        return cls(
            recorded,
            tuple(sorted(seizures)),
            np.concatenate(times),
            length / rate_hz,
            hop / rate_hz,
        )

    def until(self, known_s: float) -> "Timeline":
        """What someone standing at `known_s` has. Its windows share no sample with later ones."""
        return replace(
            self,
            recorded=Recorded((start, min(end, known_s)) for start, end in self.recorded.spans),
            seizures=tuple(seizure for seizure in self.seizures if seizure.onset_s <= known_s),
            suspected=tuple(one for one in self.suspected if one.onset_s <= known_s),
            times_s=self.times_s[self.times_s <= known_s - self.length_s],
        )
