"""Scoring warnings against seizures, and window scores against their classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from statistics import fmean

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy.special import betaincinv

from preictal.arrays import Floats, Indices, Mask
from preictal.config.prediction import TimingSettings
from preictal.detectors.policy import TICK_S
from preictal.evaluation import chance
from preictal.evaluation.comparable import ComparableMoments
from preictal.extraction.labels import aftermath, inside, preictal_span
from preictal.extraction.timeline import Recorded, Span
from preictal.recordings.recording import Seizure
from preictal.training.folds import MIN_SEIZURES
from preictal.training.series import Alarms


class Scores(Struct, frozen=True, kw_only=True):
    """None wherever there is nothing to divide by."""

    n_seizures: int
    n_predicted: int
    sensitivity: float | None
    sensitivity_ci: tuple[float, float] | None
    n_false_alarms: int
    false_alarms_per_hour: float | None
    time_in_warning: float | None
    time_in_false_warning: float | None
    tested_hours: float
    n_by_chance: float
    """How many of the seizures these warnings would catch by luck, at comparable moments."""
    time_of_day_ruled_out: bool
    more_seizures_needed: int | None
    """For a pass, at the present rates. None if the model is not ahead of chance."""
    p_value: float
    """From the comparable moments. The verdict rests on it."""
    p_time_in_warning: float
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
    false_warning_s: float
    tested_s: float
    chances: Floats
    """Of each scored seizure."""
    time_of_day_ruled_out: bool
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

    def predicts(self, alarms: Alarms, onsets_s: Floats) -> Mask:
        """At which of these moments a seizure would count as predicted."""
        ends_s = np.append(alarms.last_s + self.timing.warning_s + TICK_S, -np.inf)
        return onsets_s <= ends_s[self._latest(alarms, onsets_s)]

    def outcomes(self, alarms: Alarms) -> NDArray[np.str_]:
        """By warning: `true`, `false`, or `postictal` for one that is neither."""
        onsets_s = np.array([seizure.onset_s for seizure in self.seizures])
        numbers = np.arange(len(alarms.first_s))
        true = np.isin(numbers, self._latest(alarms, onsets_s)[self.predicts(alarms, onsets_s)])
        after = inside(alarms.times_s, (aftermath(each, self.timing) for each in self.seizures))
        charged = np.isin(numbers, alarms.warning_of[~after])
        return np.select([true, charged], ["true", "false"], "postictal")

    def lead_time_s(self, seizure: Seizure, alarms: Alarms) -> float | None:
        """How long before the onset its warning began."""
        onset_s = np.array(seizure.onset_s)
        if not self.predicts(alarms, onset_s):
            return None
        return float(onset_s - alarms.first_s[self._latest(alarms, onset_s)])

    def n_predicted(self, alarms: Alarms) -> int:
        return int(self.predicts(alarms, self._onsets_s).sum())

    def spans(self, alarms: Alarms) -> list[Span]:
        """From each warning's beginning to its end."""
        return list(zip(alarms.first_s, alarms.last_s + self.timing.warning_s, strict=True))

    def tally(self, alarms: Alarms) -> Tally:
        timing, tested, spans = self.timing, self.tested, self.spans(alarms)
        never_false = [
            *(preictal_span(seizure, timing) for seizure in self.seizures),
            *(aftermath(seizure, timing) for seizure in self.seizures),
            *spans,
        ]
        false, predicts = self.outcomes(alarms) == "false", partial(self.predicts, alarms)
        return Tally(
            n_seizures=len(self.scored),
            n_predicted=self.n_predicted(alarms),
            n_false_alarms=int(false.sum()),
            exposed_s=tested.total_s - tested.within(never_false),
            warning_s=tested.within(spans),
            false_warning_s=tested.within(compress(spans, false)),
            tested_s=tested.total_s,
            chances=self._comparable.chances(predicts),
            time_of_day_ruled_out=self._comparable.time_of_day_ruled_out,
            surrogate_hits=chance.surrogate_hits(predicts, self._onsets_s, tested),
        )

    def _latest(self, alarms: Alarms, times_s: Floats) -> Indices:
        """The last warning whose horizon had passed at each time, or -1."""
        return np.searchsorted(alarms.first_s + self.timing.horizon_s - TICK_S, times_s) - 1

    @cached_property
    def _onsets_s(self) -> Floats:
        return np.array([seizure.onset_s for seizure in self.scored], float)

    @cached_property
    def _comparable(self) -> ComparableMoments:
        return ComparableMoments.of(self.tested, self.seizures, self.scored, self.timing)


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
    chances = np.concatenate([tally.chances for tally in tallies])
    p_value = chance.at_least(n_predicted, chances)
    return Scores(
        n_seizures=n_seizures,
        n_predicted=n_predicted,
        sensitivity=_ratio(n_predicted, n_seizures),
        sensitivity_ci=confidence_interval(n_predicted, n_seizures) if n_seizures else None,
        n_false_alarms=n_false,
        false_alarms_per_hour=_ratio(3600 * n_false, sum(tally.exposed_s for tally in tallies)),
        time_in_warning=_ratio(sum(tally.warning_s for tally in tallies), tested_s),
        time_in_false_warning=_ratio(sum(tally.false_warning_s for tally in tallies), tested_s),
        tested_hours=tested_s / 3600,
        n_by_chance=float(chances.sum()),
        time_of_day_ruled_out=bool(by_seizure) and all(t.time_of_day_ruled_out for t in by_seizure),
        more_seizures_needed=_more_needed(n_predicted, chances, p_value),
        p_value=p_value,
        p_time_in_warning=chance.at_least(
            n_predicted, (t.warning_s / t.tested_s for t in by_seizure)
        ),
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


def _more_needed(n_predicted: int, chances: Floats, p_value: float) -> int | None:
    count = len(chances)
    if not count or p_value < chance.SIGNIFICANCE:
        return max(0, MIN_SEIZURES - count)
    total = chance.seizures_for_verdict(n_predicted / count, float(chances.mean()))
    return total and max(total - count, MIN_SEIZURES - count, 1)


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 1e-6 else None


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
