"""What a file's time stamps show: its rate, and its stretches without a gap."""

from bisect import bisect_right
from itertools import pairwise

import numpy as np

from preictal.arrays import Floats
from preictal.recordings.contents import Stretches
from preictal.signal.gaps import GapFinder, Run

_GAP_S = 1.0
"""Wireless boards deliver in bursts up to half a second apart."""
_CATCH_UP_S = 5.0
_DRIFT_S = 2.0
_LONGEST_S = 1e7
_USUAL_RATES_HZ = (100, 125, 128, 200, 220, 250, 256, 500, 512, 1000, 1024, 2000, 2048)


def stretches(stamps: Floats, rate_hz: float, warnings: list[str]) -> Stretches:
    """Stamps jitter, repeat and step back, so time is counted in samples.

    A pause in the stamps is a gap only if the samples after it do not catch up.
    """
    lag = stamps - stamps[0] - np.arange(len(stamps)) / rate_hz
    if not np.abs(lag).max() < _LONGEST_S:
        warnings.append("some time stamps are unreadable, so gaps cannot be found.")
        return [(0, 0.0)]
    span = round(_CATCH_UP_S * rate_hz)
    finder, runs = GapFinder(rate_hz, _GAP_S / 2), []
    for block in np.split(stamps, range(span, len(stamps), span)):
        runs.append(finder.push(Run(np.empty((0, len(block)), np.float32), block * 0), block))
    missing = np.concatenate([run.missing for run in (*runs, finder.finish())])
    pauses = (np.flatnonzero((missing[1:] > 0) & (np.diff(lag) > _GAP_S)) + 1).tolist()
    starts, anchor_s = [(0, 0.0)], 0.0
    for pause, until in pairwise([*pauses, len(lag)]):
        # The sample that came soonest after it was taken tells the time best.
        after_s = float(lag[pause : min(until, pause + span)].min())
        if after_s > anchor_s + _GAP_S / 2:
            anchor_s = after_s
            starts.append((pause, pause / rate_hz + anchor_s))
    drift_s = 0.0
    for (first, start_s), (end, _) in pairwise([*starts, (len(lag), 0.0)]):
        last_lag_s = float(np.median(lag[max(first, end - 9) : end]))
        drift_s = max(drift_s, last_lag_s - (start_s - first / rate_hz), key=abs)
    if abs(drift_s) > _DRIFT_S:
        warnings.append(
            f"its time stamps run {abs(drift_s):.0f} s {'ahead of' if drift_s > 0 else 'behind'} "
            f"its samples at {rate_hz:g} Hz. Samples were lost or the rate is wrong, so seizure "
            "times may be off by that much."
        )
    return starts


def rate_from(stamps: Floats) -> float | None:
    """The rate that the stamps show, leaving out their pauses. None for a few bursts."""
    steps = np.diff(stamps)
    steps = steps[np.abs(steps) <= _GAP_S]
    if len(steps) < max(2, len(stamps) / 2) or not steps.sum() > 0:
        return None
    rate_hz = float(len(steps) / steps.sum())
    even = np.ptp(steps) < 1e-3 * steps.mean()
    if not even and np.ptp(steps) > 2 * steps.mean() and steps.sum() < _CATCH_UP_S:
        return None
    slack = 1e-4 if even else 0.01
    usual = [rate for rate in _USUAL_RATES_HZ if abs(rate_hz / rate - 1) < slack]
    return float(usual[0]) if usual else float(f"{rate_hz:.6g}")


def time_of(sample: int, starts: Stretches, rate_hz: float) -> float:
    """When a sample was taken, given the `stretches`."""
    first, start_s = starts[bisect_right(starts, sample, key=lambda start: start[0]) - 1]
    return start_s + (sample - first) / rate_hz
