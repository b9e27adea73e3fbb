"""The threshold and the probability, from the trailing share of votes on held-out time."""

import numpy as np

from preictal.arrays import Indices
from preictal.config import Config
from preictal.detectors.classifiers.linear import fit_logistic
from preictal.extraction.labels import window_classes
from preictal.extraction.timeline import Timeline
from preictal.training.series import THRESHOLDS, ShareSeries

_SLOPE_VARIANCE = 25.0


def within_budget(
    series: ShareSeries, past: Timeline, since_s: float, config: Config
) -> tuple[float, bool]:
    """The lowest threshold, from `alarm.threshold` up, that keeps to the budget; or 1 and True.

    An alarm is charged to the budget unless a seizure begins within two warnings' length after it
    or one before. So a long chain is not excused by a seizure at its end.
    """
    warning_s, recorded = config.timing.warning_s, past.recorded.after(since_s)
    onsets_s, least = np.array([s.onset_s for s in past.seizures]), config.alarm.threshold
    for threshold in (least, *(each for each in THRESHOLDS if each > least)):
        alarms_s = series.alarms(threshold, config.timing).times_s
        ahead_s = onsets_s - alarms_s[:, np.newaxis]
        followed = ((ahead_s > -warning_s) & (ahead_s <= 2 * warning_s)).any(axis=1)
        spent_s = recorded.within((at_s, at_s + warning_s) for at_s in alarms_s[~followed])
        if spent_s <= config.alarm.budget * recorded.total_s:
            return threshold, False
    return 1.0, True


def calibrate(
    series: ShareSeries, windows: Indices, past: Timeline, config: Config
) -> tuple[float, float]:
    """Platt scaling at the patient's base rate. With little evidence it stays near that rate."""
    timing = config.timing
    preictal, counts = window_classes(past, timing)
    counts &= preictal | (past.times_s + timing.warning_s <= past.times_s[-1])
    n_due, n_other = (counts & preictal).sum(), (counts & ~preictal).sum()
    base_rate = (0.0, float(np.log((n_due + 1) / (n_other + 1))))
    known = counts[windows] & ~np.isnan(series.shares)
    y = preictal[windows][known].astype(int)
    if len(np.unique(y)) < 2:
        return base_rate
    # The windows before one seizure are far from independent: together they count as two.
    evidence = np.array([n_other, n_due]) * past.hop_s / (timing.occurrence_min * 60 / 2)
    weights = (evidence / np.bincount(y))[y]
    fitted = fit_logistic(series.shares[known, np.newaxis], y, _SLOPE_VARIANCE * weights)
    slope, intercept = float(fitted.coef_[0, 0]), float(fitted.intercept_[0])
    return (slope, intercept) if slope > 0 else base_rate
