"""Fitting voters, their calibration and their threshold on what is known at one time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from preictal.arrays import Indices, Mask, Singles
from preictal.config import Config
from preictal.config.prediction import AlarmSettings
from preictal.detectors.history.line import DAY_MIN, LineRule
from preictal.detectors.vote import window_margins
from preictal.detectors.voter import Voter, VoterSpec
from preictal.extraction.labels import Labels
from preictal.extraction.timeline import Timeline
from preictal.training.calibration import calibrate, within_budget
from preictal.training.held_out import BLOCKS, held_out_blocks
from preictal.training.margins import Judge
from preictal.training.sampling import preictal_windows, quiet_windows
from preictal.training.series import ShareSeries


@dataclass(frozen=True, eq=False)
class Predictor:
    """The parts of a `Model` that training fits."""

    voters: tuple[Voter, ...]
    rule: LineRule
    seed: Singles | None
    calibration: tuple[float, float] | None
    threshold: float
    over_budget: bool = False

    def votes(self, judge: Judge, windows: Indices) -> Mask:
        return judge.votes(self.voters, windows, self.rule, self.seed)


def fit_predictor(
    judge: Judge, specs: Sequence[VoterSpec], labels: Labels, known_s: float, config: Config
) -> Predictor:
    """Margins on training rows are far too sure, so all but the voters is fitted out of fold."""
    timing, past = config.timing, judge.timeline.until(known_s)
    rule = LineRule(config.alarm.budget, _preictal_share(past, timing.warning_s))
    # In a rehearsal's few minutes, one seizure would set both the baseline and the line.
    trailing = past.recorded.total_s >= min(3600, 5 * timing.warning_s)
    voters = _fit_voters(judge, specs, labels, trailing)

    blocks = held_out_blocks(past, labels, judge.usable, config)
    windows = blocks.windows
    margins = np.empty((len(specs), len(windows)), np.float32)
    votes = np.empty(margins.shape, bool)
    # What the feature sets learned is kept: trying other regions would extract them anew.
    fixed = [replace(s, feature_set=v.feature_set) for s, v in zip(specs, voters, strict=True)]
    for held, others in blocks.parts:
        stand_ins = _fit_voters(judge, fixed, others, trailing, BLOCKS)
        by_channel = judge.margins(stand_ins, windows[held])
        margins[:, held] = window_margins(by_channel, judge.store.good[windows[held]])
        sample = held & blocks.recent if (held & blocks.recent).any() else held
        lines = rule(margins[:, sample])[:, np.newaxis] if trailing else 0
        votes[:, held] = margins[:, held] > lines

    together = votes.sum(axis=0) > len(votes) / 2
    series = ShareSeries.of(past.times_s[windows], together, config.alarm, blocks.hop_s)
    threshold, over_budget = config.alarm.threshold, False
    if keeps_budget(config):
        threshold, over_budget = within_budget(series, past, blocks.since_s, config)
    calibration = calibrate(series, windows, past, config)
    seed = _seed(margins[:, blocks.recent]) if trailing else None
    return Predictor(voters, rule, seed, calibration, threshold, over_budget)


def keeps_budget(config: Config) -> bool:
    """False if the user gave a threshold and no budget."""
    alarm = config.alarm
    chosen = "alarm.threshold" in config.given or alarm.threshold != AlarmSettings().threshold
    return alarm.time_in_warning is not None or not chosen


def _fit_voters(
    judge: Judge, specs: Sequence[VoterSpec], labels: Labels, trailing: bool, thinning: int = 1
) -> tuple[Voter, ...]:
    store, config = judge.store, specs[0].config
    # Four times the rows that will be kept, so that those come from many different windows.
    per_class, n_channels = config.detector.max_rows // 2, store.good.shape[1]
    count = min(per_class, max(200, 4 * per_class // n_channels))
    count = max(count // thinning, min(count, 100))
    quiet = quiet_windows(judge.timeline.times_s, labels, count)
    preictal = preictal_windows(judge.timeline, labels, config.timing.warning_s, count)
    windows = np.sort(np.append(preictal, quiet))
    good, y = store.good[windows], np.isin(windows, labels.preictal)
    voters = []
    for spec in specs:
        learned = spec.learn(lambda candidate: store.rows(candidate, windows), good, y)
        rows = store.rows(learned[0], windows)
        levels = judge.levels(learned[0], windows) if trailing else None
        voters.append(spec.fit(learned, store.names(learned[0]), rows, levels, good, y))
    return tuple(voters)


def _preictal_share(past: Timeline, warning_s: float) -> float:
    before = ((seizure.onset_s - warning_s, seizure.onset_s) for seizure in past.seizures)
    return min(1.0, past.recorded.within(before) / past.recorded.total_s)


def _seed(margins: Singles) -> Singles:
    """A day's worth in mixed order, so that what is left of it is always a fair sample."""
    places = np.random.default_rng(0).permutation(DAY_MIN) * margins.shape[1] // DAY_MIN
    return np.sort(margins, axis=1)[:, places]
