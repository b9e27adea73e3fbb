"""How a model has done since it was trained: its real warnings against the confirmed seizures."""

from dataclasses import replace

import numpy as np
from msgspec import Struct

from preictal.config.prediction import TimingSettings
from preictal.evaluation.scores import Truth, pool
from preictal.evaluation.verdict import judge, sentence
from preictal.extraction.timeline import Recorded, Timeline
from preictal.recordings.recording import Recording
from preictal.training.folds import exclusions
from preictal.training.series import Alarms
from preictal.verdicts import Verdict


class SeizureResult(Struct):
    onset_s: float
    warned_s: float | None
    """How long before the onset its warning began."""
    excluded: str | None


class TrackRecord(Struct):
    since: str
    hours: float
    n_seizures: int
    n_predicted: int
    n_false_warnings: int
    false_warnings_per_day: float | None
    """In 24 hours of watching."""
    time_in_warning: float | None
    undecided: bool
    """Whether the last warning still stands, and so is not yet counted as false."""
    p_value: float
    verdict: Verdict
    summary: str
    seizures: list[SeizureResult]


def track_record(
    watched: Recorded,
    alarms: Alarms,
    recording: Recording,
    timing: TimingSettings,
    now_s: float = np.inf,
) -> TrackRecord | None:
    """By the rules of `evaluate`. None if the model has not watched at all."""
    if not watched.spans:
        return None
    since_s, seizures = watched.spans[0][0], recording.seizures
    reasons = exclusions(Timeline(watched, seizures, np.empty(0), 0, 0), timing, since_s)
    scored = [one for one, reason in zip(seizures, reasons, strict=True) if reason is None]
    truth = Truth(watched, seizures, scored, timing)
    tally = truth.tally(alarms)
    undecided = bool(
        len(alarms.times_s)
        and truth.spans(alarms)[-1][1] > now_s
        and truth.outcomes(alarms)[-1] == "false"
    )
    scores = pool([replace(tally, n_false_alarms=tally.n_false_alarms - undecided)], timing)
    per_hour = scores.false_alarms_per_hour
    return TrackRecord(
        since=recording.time(since_s).isoformat(timespec="seconds"),
        hours=scores.tested_hours,
        n_seizures=scores.n_seizures,
        n_predicted=scores.n_predicted,
        n_false_warnings=scores.n_false_alarms,
        false_warnings_per_day=None if per_hour is None else 24 * per_hour,
        time_in_warning=scores.time_in_warning,
        undecided=undecided,
        p_value=scores.p_value,
        verdict=judge(scores),
        summary=sentence(scores, recording.simulated),
        seizures=[
            SeizureResult(one.onset_s, None if reason else truth.lead_time_s(one, alarms), reason)
            for one, reason in zip(seizures, reasons, strict=True)
            if one.onset_s > since_s
        ],
    )
