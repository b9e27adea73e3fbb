"""Splitting the training time into blocks, each judged by voters that were fitted on the others."""

from dataclasses import dataclass

import numpy as np

from preictal.arrays import Indices, Mask
from preictal.config import Config
from preictal.extraction.labels import Labels, inside
from preictal.extraction.timeline import Timeline

BLOCKS = 3
_RECENT_S = 7 * 86_400
"""Of older EEG only the time before seizures is judged, so that a long past costs no more."""
_VOTES_PER_SPAN = 10


@dataclass(frozen=True, eq=False)
class HeldOut:
    windows: Indices
    hop_s: float
    """Between `windows`. Neighbours overlap and say much the same, so most are skipped."""
    since_s: float
    recent: Mask
    """Which windows lie in the unbroken time from `since_s` on."""
    parts: list[tuple[Mask, Labels]]
    """Each block's windows, and the labels outside it."""


def held_out_blocks(past: Timeline, labels: Labels, usable: Mask, config: Config) -> HeldOut:
    """The quiet time is cut in equal parts, and each seizure goes to one block with its run-up."""
    times_s, warning_s = past.times_s, config.timing.warning_s
    groups = np.split(
        labels.preictal, np.flatnonzero(np.diff(times_s[labels.preictal]) > warning_s) + 1
    )
    count = min(BLOCKS, max(2, len(groups)))
    cuts = labels.quiet[len(labels.quiet) * np.arange(1, count) // count]
    block = np.searchsorted(cuts, np.arange(len(times_s)), side="right")
    for number, group in enumerate(groups):
        run_up = (times_s[group[0]] - warning_s, times_s[group[-1]] + config.timing.horizon_s)
        around = inside(times_s, [run_up])
        around[labels.quiet] = False
        block[around] = number * count // len(groups)
    if len(groups) == 1:  # a lone seizure can only be cut in two
        block[labels.preictal[len(labels.preictal) // 2 :]] = 1

    span_s = min(past.length_s, config.alarm.vote_window_min * 60 / _VOTES_PER_SPAN)
    stride = max(1, int(span_s / past.hop_s))
    voting = np.flatnonzero(usable[: len(times_s)])
    since_s = times_s[voting[-min(len(voting), int(_RECENT_S / past.hop_s))]]
    before = inside(times_s, ((s.onset_s - 2 * warning_s, s.onset_s) for s in past.seizures))
    windows = voting[(times_s[voting] >= since_s) | before[voting]][::-stride][::-1]

    def outside(number: int, among: Indices) -> Indices:
        others = among[block[among] != number]
        return others if len(others) else among  # a class of one window cannot be split

    parts = [
        (
            block[windows] == number,
            Labels(
                outside(number, labels.preictal),
                labels.interictal[block[labels.interictal] != number],
                outside(number, labels.quiet),
                labels.seizures,
            ),
        )
        for number in np.unique(block[windows])
    ]
    return HeldOut(windows, stride * past.hop_s, since_s, times_s[windows] >= since_s, parts)
