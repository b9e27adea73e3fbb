"""Expanding-window folds: each trains on the past and is tested until the next one takes over."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import msgspec
import numpy as np

from preictal.arrays import Indices, Mask
from preictal.config import Config
from preictal.config.prediction import TimingSettings
from preictal.detectors.policy import TICK_S
from preictal.errors import InputError
from preictal.extraction import labels
from preictal.extraction.labels import Labels, covered_s, least_preictal_s, training_labels
from preictal.extraction.timeline import Timeline

MIN_SEIZURES = 3
"""With fewer scored seizures there is no verdict."""

_DAY_S = 86_400
_LEAST_MARGIN_MIN = 75.0  # clear of a change that begins an hour before the onset
_MARGINS_MIN = (720, 480, 360, 240, 180, 120, 90, 60, 45, 30, 20, 15, 10, 5, 2, 1, 0)


@dataclass(frozen=True, eq=False)
class Fold:
    start_s: float
    """Training knows nothing later than this, and the test begins here."""
    training: Labels
    test: Indices


def training_timing(config: Config) -> TimingSettings:
    """The default margin gives way where it must. One that the user chose does not."""
    timing = config.timing
    chosen = (
        timing.least_margin_min is not None
        or "timing.interictal_margin_min" in config.given
        or timing.interictal_margin_min != TimingSettings().interictal_margin_min
    )
    return timing if chosen else msgspec.structs.replace(timing, least_margin_min=_LEAST_MARGIN_MIN)


def plan_folds(timeline: Timeline, timing: TimingSettings, usable: Mask) -> list[Fold]:
    """Testing begins once there is enough to train on.

    Each lead seizure then brings a new fold, and so does each day without one.
    """
    times_s = timeline.times_s
    cuts_s = [
        max(labels.aftermath(seizure, timing)[1], seizure.onset_s + timeline.length_s)
        for seizure in labels.lead_seizures(timeline.seizures, timing)
    ]
    quiet = training_labels(timeline, timing, usable).quiet
    needed = max(2, math.ceil(timing.occurrence_min * 60 / timeline.hop_s))
    if len(quiet) < needed:
        return []
    wait_s = max(labels.look_ahead_s(timing, labels.least_margin_min(timing)), timeline.length_s)
    enough_at_s = times_s[quiet[needed - 1]] + wait_s + TICK_S
    for cut_s, stop_s in pairwise([*sorted(cuts_s), times_s[-1]]):
        cuts_s.extend(np.arange(cut_s, stop_s, _DAY_S)[1:])

    folds = []
    for cut_s, stop_s in pairwise([*sorted(cuts_s), math.inf]):
        start_s = float(max(cut_s, enough_at_s))
        test = np.flatnonzero((times_s > start_s) & (times_s <= stop_s))
        if len(test):
            training = training_labels(timeline, timing, usable, start_s)
            if training.seizures >= timing.training_seizures:
                folds.append(Fold(start_s, training, test))
    return folds


def exclusions(timeline: Timeline, timing: TimingSettings, start_s: float) -> list[str | None]:
    """For each seizure, why a test from `start_s` on cannot score it. None if it can."""
    leads = {id(seizure) for seizure in labels.lead_seizures(timeline.seizures, timing)}
    tested, least_s = timeline.recorded.after(start_s), least_preictal_s(timing)
    reasons: list[str | None] = []
    for seizure in timeline.seizures:
        span = [labels.preictal_span(seizure, timing)]
        if id(seizure) not in leads:
            reasons.append(f"not a lead seizure: within {timing.lead_gap_min:g} min of the last")
        elif (recorded_s := timeline.recorded.within(span)) < least_s - TICK_S:
            reasons.append(
                f"too little preictal EEG: {recorded_s / 60:.3g} of {least_s / 60:.3g} min"
            )
        elif tested.within(span) < least_s - TICK_S:
            reasons.append("before testing began")
        else:
            reasons.append(None)
    return reasons


def forward_exclusions(
    timeline: Timeline, timing: TimingSettings, usable: Mask
) -> list[str | None]:
    """`exclusions` for a forward test, saying what its training still lacked."""
    folds = plan_folds(timeline, timing, usable)
    reasons = exclusions(timeline, timing, folds[0].start_s if folds else math.inf)
    for index, seizure in enumerate(timeline.seizures):
        if reasons[index] == "before testing began":
            known = training_labels(timeline, timing, usable, seizure.onset_s - TICK_S)
            reasons[index] = (
                f"needed for training: testing begins after {timing.training_seizures} lead "
                + ("seizure" if timing.training_seizures == 1 else "seizures")
                if known.seizures < timing.training_seizures
                else "too little interictal EEG before it to train on"
            )
    return reasons


def margin_advice(timeline: Timeline, timing: TimingSettings, usable: Mask) -> str | None:
    """If the interictal margin is what prevents a verdict, a sentence with one that allows it."""

    def enough(trial: TimingSettings) -> bool:
        return forward_exclusions(timeline, trial, usable).count(None) >= MIN_SEIZURES

    margin = None if enough(timing) else _working_margin(timing, enough)
    if margin is None:
        return None
    return (
        "too little interictal EEG comes before the seizures for a verdict. "
        f"--set timing.interictal_margin_min={margin} leaves enough."
    )


def final_labels(name: str, timeline: Timeline, timing: TimingSettings, usable: Mask) -> Labels:
    """The labels of the whole recording, or the reason why nothing can be trained on it."""
    if not timeline.seizures:
        raise InputError(
            f"{name} has no seizures to train on. Label them: as EDF+ annotations, with "
            "`preictal mark` while recording, or in a diary with --set data.diary=FILE."
        )
    found, least_s = training_labels(timeline, timing, usable), least_preictal_s(timing)
    if not found.seizures:
        raise InputError(
            f"no lead seizure of {name} has {least_s / 60:.3g} min of usable EEG between "
            f"{timing.warning_s / 60:g} and {timing.horizon_min:g} min before its onset. Give a "
            "longer recording, or shorten timing.horizon_min, timing.occurrence_min and "
            "window.length_s."
        )

    def interictal_s(trial: TimingSettings) -> float:
        return covered_s(timeline, len(training_labels(timeline, trial, usable).quiet))

    if interictal_s(timing) < least_s:
        # A whole occurrence period if any margin gives that; otherwise the bare minimum.
        margin = _working_margin(timing, lambda trial: interictal_s(trial) >= 3 * least_s)
        if margin is None:
            margin = _working_margin(timing, lambda trial: interictal_s(trial) >= least_s)
        fix = (
            "No margin leaves enough. Give more EEG from times without a seizure."
            if margin is None
            else f"--set timing.interictal_margin_min={margin} leaves enough."
        )
        raise InputError(
            f"too little interictal EEG to train on: {interictal_s(timing) / 60:.3g} min of {name} "
            f"lie {labels.least_margin_min(timing):g} min from every seizure, and "
            f"{least_s / 60:.3g} are needed. {fix}"
        )
    return found


def _working_margin(timing: TimingSettings, works: Callable[[TimingSettings], bool]) -> int | None:
    smaller = (margin for margin in _MARGINS_MIN if margin < timing.interictal_margin_min)
    return next(
        (m for m in smaller if works(msgspec.structs.replace(timing, interictal_margin_min=m))),
        None,
    )
