"""Scoring alarms against seizures, and window scores against their classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy.special import betaincinv

from preictal.arrays import Floats, Mask
from preictal.config.prediction import TimingSettings
from preictal.evaluation import chance
from preictal.extraction.labels import aftermath, inside, preictal_span
from preictal.extraction.timeline import Recorded
from preictal.recordings.recording import Seizure


class Scores(Struct, frozen=True, kw_only=True):
    """None wherever there is nothing to divide by."""

    n_seizures: int
    n_predicted: int
    sensitivity: float | None
    sensitivity_ci: tuple[float, float] | None
    n_false_alarms: int
    false_alarms_per_hour: float | None
    time_in_warning: float | None
    tested_hours: float
    p_value: float
    """Of the time-in-warning test, on which the verdict rests."""
    p_random_predictor: float | None
    p_surrogates: float
    window_auc: float | None
    brier_skill: float | None


@dataclass(frozen=True, eq=False)
class Tally:
    """One predictor on one patient, in quantities that can be pooled."""

    n_seizures: int
    n_predicted: int
    n_false_alarms: int
    exposed_s: float
    """Recorded time in which a false alarm could have been raised."""
    warning_s: float
    tested_s: float
    surrogate_hits: NDArray[np.intp]
    window_auc: float | None = None
    brier_skill: float | None = None


@dataclass(frozen=True)
class Truth:
    """What alarms are scored against."""

    tested: Recorded
    seizures: Sequence[Seizure]
    """All of them: an alarm before any seizure is true."""
    scored: Sequence[Seizure]
    """Those that count towards sensitivity."""
    timing: TimingSettings

    def outcomes(self, alarms_s: Floats) -> list[str]:
        """`true`, `false`, or `postictal` for one that is neither."""
        true = inside(alarms_s, (preictal_span(seizure, self.timing) for seizure in self.seizures))
        after = inside(alarms_s, (aftermath(seizure, self.timing) for seizure in self.seizures))
        return np.select([true, after], ["true", "postictal"], "false").tolist()

    def lead_time_s(self, seizure: Seizure, alarms_s: Floats) -> float | None:
        """How long before the onset its first true alarm came."""
        true_s = alarms_s[inside(alarms_s, [preictal_span(seizure, self.timing)])]
        return float(seizure.onset_s - true_s[0]) if len(true_s) else None

    def n_predicted(self, alarms_s: Floats) -> int:
        return sum(self.lead_time_s(seizure, alarms_s) is not None for seizure in self.scored)

    def warning_s(self, alarms_s: Floats) -> float:
        return self.tested.within((at_s, at_s + self.timing.warning_s) for at_s in alarms_s)

    def tally(self, alarms_s: Floats) -> Tally:
        timing = self.timing
        never_false = [
            *(preictal_span(seizure, timing) for seizure in self.seizures),
            *(aftermath(seizure, timing) for seizure in self.seizures),
            *((at_s, at_s + timing.warning_s) for at_s in alarms_s),  # refractory
        ]
        spans = [preictal_span(seizure, timing) for seizure in self.scored]
        return Tally(
            n_seizures=len(self.scored),
            n_predicted=self.n_predicted(alarms_s),
            n_false_alarms=self.outcomes(alarms_s).count("false"),
            exposed_s=self.tested.total_s - self.tested.within(never_false),
            warning_s=self.warning_s(alarms_s),
            tested_s=self.tested.total_s,
            surrogate_hits=chance.surrogate_hits(alarms_s, spans, self.tested),
        )


def pool(tallies: Sequence[Tally], timing: TimingSettings) -> Scores:
    """The scores of one patient, or of several with each seizure at its own patient's chance."""
    n_seizures = sum(tally.n_seizures for tally in tallies)
    n_predicted = sum(tally.n_predicted for tally in tallies)
    n_false = sum(tally.n_false_alarms for tally in tallies)
    tested_s = sum(tally.tested_s for tally in tallies)
    by_seizure = [tally for tally in tallies for _ in range(tally.n_seizures)]
    rates = [_ratio(3600 * tally.n_false_alarms, tally.exposed_s) for tally in by_seizure]
    random = [
        chance.random_predictor_chance(rate, timing.occurrence_min)
        for rate in rates
        if rate is not None
    ]
    return Scores(
        n_seizures=n_seizures,
        n_predicted=n_predicted,
        sensitivity=_ratio(n_predicted, n_seizures),
        sensitivity_ci=confidence_interval(n_predicted, n_seizures) if n_seizures else None,
        n_false_alarms=n_false,
        false_alarms_per_hour=_ratio(3600 * n_false, sum(tally.exposed_s for tally in tallies)),
        time_in_warning=_ratio(sum(tally.warning_s for tally in tallies), tested_s),
        tested_hours=tested_s / 3600,
        p_value=chance.at_least(n_predicted, (t.warning_s / t.tested_s for t in by_seizure)),
        p_random_predictor=None if None in rates else chance.at_least(n_predicted, random),
        p_surrogates=chance.surrogate_p(n_predicted, [tally.surrogate_hits for tally in tallies]),
        window_auc=_mean([tally.window_auc for tally in tallies]),
        brier_skill=_mean([tally.brier_skill for tally in tallies]),
    )


def confidence_interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's exact 95% interval."""
    low = betaincinv(hits, trials - hits + 1, 0.025) if hits else 0
    high = betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1
    return float(low), float(high)


def area_under_curve(score: Floats, preictal: Mask) -> float | None:
    """The chance that a preictal window outscores another, a tie counting half."""
    others, own = np.sort(score[~preictal]), score[preictal]
    if not len(others) or not len(own):
        return None
    beaten = np.searchsorted(others, own, "left") + np.searchsorted(others, own, "right")
    return float(beaten.mean() / 2 / len(others))


def brier_skill(probability: Floats, preictal: Mask) -> float | None:
    """1 is perfect. 0 is no better than always forecasting the tested windows' base rate."""
    if preictal.all() or not preictal.any():
        return None
    return float(1 - np.mean((probability - preictal) ** 2) / preictal.var())


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 1e-6 else None


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
