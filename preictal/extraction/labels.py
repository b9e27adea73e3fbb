"""Which windows are preictal and which interictal, by what is known at a given time."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from preictal.arrays import Floats, Indices, Mask
from preictal.config.prediction import TimingSettings
from preictal.detectors.policy import TICK_S
from preictal.extraction.timeline import Span, Timeline
from preictal.recordings.recording import Seizure


@dataclass(frozen=True, eq=False)
class Labels:
    """The windows that may be trained on."""

    preictal: Indices
    interictal: Indices
    quiet: Indices
    """The interictal windows, and those that keep only to `timing.least_margin_min`."""
    seizures: int
    """How many lead seizures the preictal windows come from."""


def lead_seizures(seizures: Sequence[Seizure], timing: TimingSettings) -> list[Seizure]:
    """Those that begin at least the lead gap after every earlier one ended."""
    leads, last_end_s = [], -math.inf
    for seizure in seizures:
        if seizure.onset_s - last_end_s >= timing.lead_gap_min * 60 - TICK_S:
            leads.append(seizure)
        last_end_s = max(last_end_s, seizure.end_s)
    return leads


def preictal_span(seizure: Seizure, timing: TimingSettings) -> Span:
    """When an alarm is true for this seizure."""
    return seizure.onset_s - timing.warning_s, seizure.onset_s - timing.horizon_s


def aftermath(seizure: Seizure, timing: TimingSettings) -> Span:
    """The seizure and its postictal time."""
    return seizure.onset_s, seizure.end_s + timing.postictal_min * 60


def least_preictal_s(timing: TimingSettings) -> float:
    """With less EEG than this before it, a seizure is neither trained on nor scored."""
    return timing.occurrence_min * 60 / 3


def least_margin_min(timing: TimingSettings) -> float:
    least = timing.least_margin_min
    return min(math.inf if least is None else least, timing.interictal_margin_min)


def look_ahead_s(timing: TimingSettings, margin_min: float) -> float:
    """How long after a window it becomes known that no seizure came within the margin."""
    return max(margin_min * 60, timing.warning_s)


def inside(times_s: Floats, spans: Iterable[Span]) -> Mask:
    """Which of the sorted times lie in a span, ends included."""
    mask = np.zeros(len(times_s), bool)
    for start, end in spans:
        first, stop = np.searchsorted(times_s, (start - TICK_S, end + TICK_S))
        mask[first:stop] = True
    return mask


def touching(timeline: Timeline, spans: Iterable[Span]) -> Mask:
    """Which windows hold a sample of a span."""
    reach_s = timeline.length_s - 2 * TICK_S
    return inside(timeline.times_s, ((start + 2 * TICK_S, end + reach_s) for start, end in spans))


def training_labels(
    timeline: Timeline, timing: TimingSettings, usable: Mask, known_s: float = math.inf
) -> Labels:
    """The labels that someone standing at `known_s` could give to the `usable` windows.

    No window that ends after `known_s` shares a sample with a labelled one.
    """
    times_s, length_s = timeline.times_s, timeline.length_s
    seizures = [seizure for seizure in timeline.seizures if seizure.onset_s <= known_s]
    free = usable & (times_s <= known_s - length_s)
    free &= ~touching(timeline, (aftermath(seizure, timing) for seizure in seizures))

    preictal, count = np.zeros(len(times_s), bool), 0
    for seizure in lead_seizures(seizures, timing):
        start, end = preictal_span(seizure, timing)
        own = free & inside(times_s, [(start + length_s, end)])
        if own.any() and covered_s(timeline, own.sum()) >= least_preictal_s(timing):
            preictal |= own
            count += 1

    # An unconfirmed detection is no label, but what would belong to it as a seizure is not quiet.
    # It gets no wider margin, or a few false detections a night would leave nothing.
    suspected = (one for one in timeline.suspected if one.onset_s <= known_s)
    doubts = ((preictal_span(one, timing)[0], aftermath(one, timing)[1]) for one in suspected)
    free &= ~touching(timeline, doubts)

    def clear_by(margin_min: float) -> Indices:
        ahead_s, after_s = look_ahead_s(timing, margin_min), margin_min * 60
        near = touching(timeline, ((s.onset_s - ahead_s, s.end_s + after_s) for s in seizures))
        return np.flatnonzero(free & ~near & (times_s + ahead_s <= known_s))

    interictal, quiet = clear_by(timing.interictal_margin_min), clear_by(least_margin_min(timing))
    return Labels(np.flatnonzero(preictal), interictal, quiet, count)


def covered_s(timeline: Timeline, windows: int) -> float:
    """The time that so many windows in a row stand for."""
    return float((windows - 1) * timeline.hop_s + max(timeline.length_s, timeline.hop_s)) * (
        windows > 0
    )


def window_classes(timeline: Timeline, timing: TimingSettings) -> tuple[Mask, Mask]:
    """For scoring windows: where an alarm would be true, and which windows count at all.

    The horizon, the seizure and its postictal time belong to neither class.
    """
    seizures = timeline.seizures
    preictal = inside(timeline.times_s, (preictal_span(seizure, timing) for seizure in seizures))
    horizon = inside(
        timeline.times_s, ((s.onset_s - timing.horizon_s, s.onset_s) for s in seizures)
    )
    after = touching(timeline, (aftermath(seizure, timing) for seizure in seizures))
    return preictal, ~after & (preictal | ~horizon)
