"""Fitting voters, their calibration and their threshold on what is known at one time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from preictal.arrays import Floats, Mask
from preictal.config import Config
from preictal.detectors.classifiers.rows import thin
from preictal.detectors.vote import channel_shares, majority
from preictal.detectors.voter import Voter, VoterSpec
from preictal.extraction.labels import Labels, window_classes
from preictal.extraction.store import FeatureStore
from preictal.extraction.timeline import Recorded
from preictal.training.series import THRESHOLDS, ShareSeries, cast_votes

_CALIBRATION_WINDOWS = 1500


@dataclass(frozen=True, eq=False)
class Predictor:
    voters: tuple[Voter, ...]
    calibration: tuple[float, float]
    threshold: float
    over_budget: bool = False


def fit_voter(store: FeatureStore, spec: VoterSpec, labels: Labels) -> Voter:
    # Four times the rows that will be kept, so that those come from many different windows.
    per_class, n_channels = spec.config.detector.max_rows // 2, store.good.shape[1]
    count = min(per_class, max(200, 4 * per_class // n_channels))
    windows = np.union1d(thin(labels.preictal, count), thin(labels.interictal, count))
    good, y = store.good[windows], np.isin(windows, labels.preictal)
    learned = spec.learn(lambda candidate: store.rows(candidate, windows), good, y)
    return spec.fit(learned, store.names(learned[0]), store.rows(learned[0], windows), good, y)


def fit_predictor(
    store: FeatureStore,
    specs: Sequence[VoterSpec],
    labels: Labels,
    usable: Mask,
    known_s: float,
    config: Config,
) -> Predictor:
    voters = tuple(fit_voter(store, spec, labels) for spec in specs)
    calibration = _calibrate(store, voters, usable, known_s, config)
    if config.alarm.time_in_warning is None:
        return Predictor(voters, calibration, config.alarm.threshold)
    warned = _time_in_warning(store, voters, usable, known_s, config)
    return Predictor(voters, calibration, *within_budget(warned, config.alarm.time_in_warning))


def within_budget(time_in_warning: Sequence[float], budget: float) -> tuple[float, bool]:
    """The lowest threshold from which on all keep to the budget, and whether none does."""
    over = [index for index, share in enumerate(time_in_warning) if share > budget]
    first = over[-1] + 1 if over else 0
    return THRESHOLDS[min(first, len(THRESHOLDS) - 1)], first == len(THRESHOLDS)


def probability(calibration: tuple[float, float], score: Floats) -> Floats:
    slope, intercept = calibration
    return 0.5 + 0.5 * np.tanh((slope * score + intercept) / 2)


def _calibrate(
    store: FeatureStore, voters: Sequence[Voter], usable: Mask, known_s: float, config: Config
) -> tuple[float, float]:
    """Platt scaling on continuous, unbalanced time, so that the base rate is the patient's."""
    from sklearn.linear_model import LogisticRegression

    timeline, timing = store.selection.timeline, config.timing
    known = tuple(seizure for seizure in timeline.seizures if seizure.onset_s <= known_s)
    preictal, counts = window_classes(replace(timeline, seizures=known), timing)
    settled = preictal | (timeline.times_s + timing.warning_s <= known_s)
    pool = usable & counts & settled & (timeline.times_s <= known_s - timeline.length_s)
    classes = [np.flatnonzero(pool & ~preictal), np.flatnonzero(pool & preictal)]
    kept = [thin(members, _CALIBRATION_WINDOWS // 2) for members in classes]
    if not all(map(len, kept)):
        return 0.0, 0.0
    windows = np.union1d(*kept)
    y = preictal[windows].astype(int)
    weights = np.array([len(every) / len(some) for every, some in zip(classes, kept, strict=True)])
    score = channel_shares(cast_votes(store, voters, windows), store.good[windows]).mean(axis=0)
    fitted = LogisticRegression().fit(score[:, np.newaxis], y, weights[y] / weights[y].mean())
    return float(fitted.coef_[0, 0]), float(fitted.intercept_[0])


def _time_in_warning(
    store: FeatureStore, voters: Sequence[Voter], usable: Mask, known_s: float, config: Config
) -> list[float]:
    """Over the whole training span, at each of `THRESHOLDS`."""
    timeline = store.selection.timeline
    end_s = known_s - timeline.length_s
    windows = np.flatnonzero(usable & (timeline.times_s <= end_s))
    _, votes = majority(channel_shares(cast_votes(store, voters, windows), store.good[windows]))
    series = ShareSeries.of(timeline.times_s[windows], votes, config.alarm, timeline.hop_s)
    span = Recorded((start, min(end, end_s)) for start, end in timeline.recorded.spans)
    warning_s = config.timing.warning_s
    return [
        span.within((at, at + warning_s) for at in series.alarms_s(threshold, config.timing))
        / span.total_s
        for threshold in THRESHOLDS
    ]
