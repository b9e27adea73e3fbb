"""What a file's time stamps show: their unit, its rate, and its stretches without a gap."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from preictal.arrays import Floats
from preictal.recordings.contents import Stretches
from preictal.signal.gaps import GapFinder, Run
from preictal.signal.inputs.plausibility import USUAL_RATES_HZ

SLOWEST_EEG_HZ = 16.0
_GAP_S = 1.0
"""Wireless boards deliver in bursts up to half a second apart."""
_CATCH_UP_S = 5.0
_DRIFT_S = 2.0
_LONGEST_S = 1e7
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)


class StampedSamples:
    """Relates samples to stamps, of which it keeps about one a second.

    Stamps jitter, repeat and step back, so time is counted in samples. A pause in the stamps is a
    gap only if the samples after it do not catch up.
    """

    def __init__(self, blocks: Iterable[Floats], rate_hz: float, warnings: list[str]) -> None:
        self._rate_hz, self._samples = rate_hz, 0
        self._firsts, self._lags = array("q"), array("d")
        """Each short run's first sample, and the least by which its stamps exceed the count."""
        self._origin_s = self._last_lag_s = 0.0
        self._jumps: dict[int, float] = {}
        """The samples at which the stamps leap, each with the lag just before it."""
        self.stretches: Stretches = [(0, 0.0)]
        lasting = self._scan(blocks)
        if lasting is None:
            warnings.append("some time stamps are unreadable, so gaps cannot be found.")
            self._firsts, self._lags = array("q", [0]), array("d", [0.0])
        else:
            self._find_stretches(sorted(self._jumps.keys() & lasting), warnings)

    def times_at(self, stamps: Floats) -> list[float]:
        """Counted from a sample just before it, a marker stays with its EEG despite drift."""
        known = np.array(self._firsts) / self._rate_hz + np.array(self._lags) + self._origin_s
        rising = np.maximum.accumulate(known)
        runs = np.maximum(np.searchsorted(rising, stamps, "right") - 1, 0).tolist()
        return [
            round(time_of(self._firsts[run], self.stretches, self._rate_hz) + stamp - known[run], 6)
            for run, stamp in zip(runs, stamps.tolist(), strict=True)
        ]

    def _scan(self, blocks: Iterable[Floats]) -> set[int] | None:
        """The samples before which some are missing for good."""
        finder, lasting, placed = GapFinder(self._rate_hz, _GAP_S / 2), set[int](), 0
        span = round(_CATCH_UP_S * self._rate_hz)
        for block in blocks:
            for stamps in np.split(block, range(span, len(block), span)):
                if not self._keep(stamps):
                    return None
                run = finder.push(Run(np.empty((0, len(stamps)), np.float32), stamps * 0), stamps)
                lasting.update((placed + np.flatnonzero(run.missing)).tolist())
                placed += len(run)
        return lasting | set((placed + np.flatnonzero(finder.finish().missing)).tolist())

    def _keep(self, stamps: Floats) -> bool:
        if not self._samples and np.isfinite(stamps[0]):
            self._origin_s = float(stamps[0])
        lag = stamps - self._origin_s - (self._samples + np.arange(len(stamps))) / self._rate_hz
        if not np.abs(lag).max() < _LONGEST_S:
            return False
        before = np.concatenate([[self._last_lag_s], lag[:-1]])
        jumps = np.flatnonzero(lag - before > _GAP_S)
        cuts = np.union1d(np.arange(0, len(lag), round(self._rate_hz)), jumps)
        self._jumps.update(zip((self._samples + jumps).tolist(), before[jumps], strict=True))
        self._firsts.extend((self._samples + cuts).tolist())
        self._lags.extend(np.minimum.reduceat(lag, cuts).tolist())
        self._samples, self._last_lag_s = self._samples + len(lag), float(lag[-1])
        return True

    def _find_stretches(self, pauses: list[int], warnings: list[str]) -> None:
        rate_hz, span = self._rate_hz, round(_CATCH_UP_S * self._rate_hz)
        starts, anchor_s = [(0, 0.0)], 0.0
        for pause, until in pairwise([*pauses, self._samples]):
            # The sample that came soonest after it was taken tells the time best.
            runs = (bisect_left(self._firsts, at) for at in (pause, min(until, pause + span)))
            after_s = min(self._lags[slice(*runs)])
            if after_s > anchor_s + _GAP_S / 2:
                anchor_s = after_s
                starts.append((pause, pause / rate_hz + anchor_s))
        self.stretches, drift_s = starts, 0.0
        for (first, start_s), (end, _) in pairwise([*starts, (self._samples, 0.0)]):
            last_lag_s = self._jumps.get(end, self._last_lag_s)
            drift_s = max(drift_s, last_lag_s - (start_s - first / rate_hz), key=abs)
        if abs(drift_s) > _DRIFT_S:
            warnings.append(
                f"its time stamps run {abs(drift_s):.0f} s "
                f"{'ahead of' if drift_s > 0 else 'behind'} its samples at {rate_hz:g} Hz. Samples "
                "were lost or the rate is wrong, so seizure times may be off by that much."
            )


def usual_step(stamps: Floats) -> float:
    """From one stamp to the next, over bursts and without pauses. 0 if they stand still."""
    stamps = stamps[np.isfinite(stamps)][:100_000]
    moves = np.flatnonzero(np.diff(stamps) > 0) + 1
    if not len(moves):
        return 0.0
    if (reach := len(stamps) // 8) >= 64:
        reach = min(reach, 2048)
        if (step := float(np.median(stamps[reach:] - stamps[:-reach])) / reach) > 0:
            return step
    return float(np.median(np.diff(stamps)[moves - 1] / np.diff(moves, prepend=0)))


def stamp_unit_s(stamps: Floats, rate_hz: float | None) -> float | None:
    """Whether they count seconds, milliseconds or less, or None if nothing tells."""
    first, step = float(stamps[0]), usual_step(stamps)
    for unit_s in _UNITS_S:
        if 1e9 < first * unit_s < 5e9 and (unit_s < 1 or step < 100):
            return unit_s
    if rate_hz and step:
        return next((unit_s for unit_s in _UNITS_S if 0.25 < step * unit_s * rate_hz < 4), 1.0)
    if step < 0.9:
        return 1.0
    # Steps of 1 or 1000 may as well be a count of rows, or a row a second.
    fitting = [unit_s for unit_s in _UNITS_S[1:] if 50 <= 1 / (step * unit_s) <= 5000]
    return fitting[0] if fitting and abs(np.log10(step) % 3 - 1.5) < 1.48 else None


def rate_from(stamps: Floats) -> float | None:
    """The rate that the stamps show, leaving out their pauses. None for a few bursts."""
    steps = np.diff(stamps)
    steps = steps[np.abs(steps) <= _GAP_S]
    if len(moves := np.flatnonzero(steps)) > 2 and len(moves) < len(steps) / 2:
        # Where stamps repeat, the first and the last run of them are not whole.
        steps = steps[moves[0] + 1 : moves[-1] + 1]
    if len(steps) < max(2, len(stamps) / 2) or not steps.sum() > 0:
        return None
    rate_hz = float(len(steps) / steps.sum())
    even = np.ptp(steps) < 1e-3 * steps.mean()
    if not even and np.ptp(steps) > 2 * steps.mean() and steps.sum() < _CATCH_UP_S:
        return None
    slack = 1e-4 if even else 0.01
    usual = [rate for rate in USUAL_RATES_HZ if abs(rate_hz / rate - 1) < slack]
    return float(usual[0]) if usual else float(f"{rate_hz:.6g}")


def time_of(sample: int, starts: Stretches, rate_hz: float) -> float:
    """When a sample was taken, given the `stretches`."""
    first, start_s = starts[bisect_right(starts, sample, key=lambda start: start[0]) - 1]
    return start_s + (sample - first) / rate_hz
