"""A seeded, simulated patient: the timeline of records and seizures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np

from preictal.errors import InputError, unknown_name
from preictal.limits import MAX_CHANNELS, MAX_RATE_HZ
from preictal.recordings.recording import Record, Recording, Seizure
from preictal.replay.simulation.onsets import PATTERNS
from preictal.replay.simulation.physiology import Background, Physiology, Sleep
from preictal.replay.simulation.synthesis import Synthesiser
from preictal.signal.channels import DOUBLE_BANANA, is_eeg

CHBMIT_CHANNELS = (*DOUBLE_BANANA, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8")
START = datetime(2020, 1, 1, 22)
"""Late evening, so that the first, seizure-free hours hold both waking and sleep."""

_HOURS_PER_SEIZURE = 4.8
_SEIZURE_S = (40, 90)
_MAX_RECORDS = 100_000


@dataclass(frozen=True)
class Patient:
    """The same arguments give the same samples, however they are read.

    An electrode's signal does not depend on which other channels are asked for.
    """

    seed: int = 0
    hours: float = 24.0
    """Recorded time. The gaps between records come on top."""
    seizures: int | None = None
    """How many, at irregular times. Unset: about five a day."""
    onsets_s: Sequence[float] | None = None
    """Elapsed times of the seizures, instead of a count. Rounded to whole seconds."""
    strength: float = 1.0
    """Amplitude of the preictal change. At 0 nothing before an onset depends on the seizure."""
    channels: Sequence[str] = CHBMIT_CHANNELS
    """Electrodes or bipolar pairs."""
    rate_hz: float = 256.0
    record_min: float = 60.0
    gap_s: int = 7
    preictal_min: float = 35.0
    mains_hz: float = 60.0
    name: str = "sim01"
    pattern: str = "random"
    """When drawn seizures come: at random, in sleep or in clusters."""
    longest_preictal_min: float | None = None
    """With this, each change lasts between `preictal_min` and this long."""
    share_without_change: float = 0.0
    """The chance that a seizure has no change before it."""
    drift: float = 0.0
    """The size of a further drift over hours to weeks. At 1 a rhythm's amplitude varies by 30%."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        for name, value, low, high in (
            ("seed", self.seed, 0, 2**63),
            ("hours", self.hours, 1 / 3600, 24 * 366),
            ("the number of seizures", self.seizures or 0, 0, 10_000),
            ("strength", self.strength, 0, 10),
            ("the number of channels", len(self.channels), 1, MAX_CHANNELS),
            ("the rate", self.rate_hz, 64, MAX_RATE_HZ),
            ("the record length in minutes", self.record_min, 1 / 60, 24 * 366 * 60),
            ("the gap in seconds", self.gap_s, 0, 12 * 3600),
            ("the preictal time in minutes", self.preictal_min, 0, 24 * 60),
            ("the longest preictal time", self._longest_min, self.preictal_min, 24 * 60),
            ("the share of seizures without a change", self.share_without_change, 0, 1),
            ("the drift", self.drift, 0, 3),
            ("the mains frequency", self.mains_hz, 0, 1000),
        ):
            if not low <= value <= high:
                raise InputError(f"{name} must lie between {low:.6g} and {high:.6g}, got {value}.")
        if self.rate_hz % 1 or self.gap_s % 1:
            raise InputError("the rate in Hz and the gap in seconds must be whole numbers.")
        if self.hours * 60 / self.record_min > _MAX_RECORDS:
            raise InputError(f"that makes over {_MAX_RECORDS} records. Make them longer.")
        if self.seizures is not None and self.onsets_s is not None:
            raise InputError("give the number of seizures or their onsets, not both.")
        if self.pattern not in PATTERNS:
            raise unknown_name("pattern of seizures", self.pattern, PATTERNS)
        if self.pattern != "random" and self.onsets_s is not None:
            raise InputError("give the pattern of the seizures or their onsets, not both.")
        for label in self.channels:
            if not is_eeg(label):
                raise InputError(f"{label!r} is no EEG channel. Give names like C3 or F3-C3.")

    def recording(self) -> Recording:
        """The patient's EEG. Samples are computed when they are read, and never kept."""
        spans, physiology = self._spans(), self.physiology()
        labels, rate = tuple(self.channels), int(self.rate_hz)
        synthesiser = Synthesiser(physiology, labels, rate, self.mains_hz)
        digits = max(2, len(str(len(spans))))
        records = tuple(
            Record(
                name=f"{self.name}_{number:0{digits}}",
                start_s=float(start),
                labels=labels,
                rate_hz=float(rate),
                samples=(end - start) * rate,
                read=partial(synthesiser.read_within, start * rate, end * rate),
            )
            for number, (start, end) in enumerate(spans, 1)
        )
        return Recording(self.name, START, records, physiology.seizures, simulated=True)

    def physiology(self) -> Physiology:
        background = Background(self.seed, START.hour, self.drift)
        seizures = self._seizures(self._spans(), background.sleep)
        length, chance = np.random.default_rng([self.seed, 8]).random((len(seizures), 2)).T
        changes_min = self.preictal_min + length * (self._longest_min - self.preictal_min)
        changes_s = 60 * changes_min * (chance >= self.share_without_change)
        return Physiology(self.seed, background, seizures, self.strength, changes_s)

    @property
    def _longest_min(self) -> float:
        return self.preictal_min if self.longest_preictal_min is None else self.longest_preictal_min

    def _spans(self) -> list[tuple[int, int]]:
        """Start and end of each record, in whole seconds as CHB-MIT's are."""
        total, length = round(self.hours * 3600), round(self.record_min * 60)
        return [
            (done + number * int(self.gap_s), min(done + length, total) + number * int(self.gap_s))
            for number, done in enumerate(range(0, total, length))
        ]

    def _seizures(self, spans: list[tuple[int, int]], sleep: Sleep) -> tuple[Seizure, ...]:
        rng = np.random.default_rng([self.seed, 1])
        drawn = self.onsets_s is None
        onsets = self._draw_onsets(spans[-1][1], sleep) if self.onsets_s is None else self.onsets_s
        seizures: list[Seizure] = []
        for wanted in sorted(onsets):
            duration = int(rng.integers(*_SEIZURE_S))
            onset = round(wanted) if math.isfinite(wanted) else -1
            start, end = max((span for span in spans if span[0] <= onset), default=(0, -1))
            if drawn:  # A summary can only list a seizure that lies within one record.
                onset = max(start, min(onset, end - duration))
            if not start <= onset < end:
                raise InputError(
                    f"the onset at {wanted:g} s lies in a gap or outside the recording, "
                    f"which ends at {spans[-1][1]} s. Move it."
                )
            if seizures and onset < seizures[-1].end_s:
                raise InputError(
                    f"the seizure at {onset} s would begin before the last one ends. "
                    "Ask for fewer seizures, more hours or longer records."
                )
            seizures.append(Seizure(float(onset), float(min(duration, end - onset))))
        return tuple(seizures)

    def _draw_onsets(self, total_s: int, sleep: Sleep) -> list[float]:
        count = round(self.hours / _HOURS_PER_SEIZURE) if self.seizures is None else self.seizures
        rng = np.random.default_rng([self.seed, 2])
        return PATTERNS[self.pattern](count, total_s, sleep, rng).tolist()
