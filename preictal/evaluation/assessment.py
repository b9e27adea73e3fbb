"""From the votes cast on unseen windows to an `Evaluation`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from preictal.arrays import Floats, Indices, Mask
from preictal.config.data import DataSettings
from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.detectors.vote import channel_shares, majority, probability
from preictal.evaluation.baselines import diary_forecast, time_of_day
from preictal.evaluation.importance import importance
from preictal.evaluation.results import (
    AlarmOutcome,
    CurvePoint,
    Evaluation,
    FoldOutcome,
    ReliabilityBin,
    SeizureOutcome,
)
from preictal.evaluation.scores import Tally, Truth, area_under_curve, brier_skill
from preictal.extraction.labels import lead_seizures, window_classes
from preictal.extraction.store import FeatureStore
from preictal.training.fitting import Predictor
from preictal.training.series import THRESHOLDS, Alarms, ShareSeries

_PROBABILITY_EDGES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8)


@dataclass(frozen=True, eq=False)
class Stretch:
    """The windows that one predictor voted on, and its votes."""

    start_s: float
    training_seizures: int
    predictor: Predictor
    windows: Indices
    votes: Mask
    """(voters, windows, channels)."""
    band_power: Mask | None
    """The baseline's votes, (1, windows, channels)."""


class Assessment:
    """The stretches are joined first, so that votes and warnings carry over a retraining."""

    def __init__(
        self,
        store: FeatureStore,
        stretches: Sequence[Stretch],
        exclusions: Sequence[str | None],
        timing: TimingSettings,
        alarm: AlarmSettings,
        data: DataSettings,
    ) -> None:
        self._store, self._stretches, self._exclusions = store, stretches, exclusions
        self._timing, self._alarm, self._data = timing, alarm, data
        self._timeline = timeline = store.selection.timeline
        self._windows = np.concatenate([np.empty(0, np.intp), *(s.windows for s in stretches)])
        self._times_s = timeline.times_s[self._windows]
        self._thresholds = np.repeat(
            [stretch.predictor.threshold for stretch in stretches],
            np.array([len(stretch.windows) for stretch in stretches], int),
        )
        self._preictal, self._counts = (m[self._windows] for m in window_classes(timeline, timing))
        self._truth = Truth(
            timeline.recorded.after(stretches[0].start_s if stretches else np.inf),
            timeline.seizures,
            [s for s, reason in zip(timeline.seizures, exclusions, strict=True) if reason is None],
            timing,
        )

    def evaluation(self, warnings: Sequence[str], model: str | None = None) -> Evaluation:
        """With no stretch at all, it lists the seizures and why none could be scored."""
        selection, stretches = self._store.selection, self._stretches
        series, reliability = ShareSeries(np.empty(0), np.empty(0), self._timeline.hop_s), []
        tally, voters, baselines, importances = (
            self._truth.tally(series.alarms(1, self._timing)),
            {},
            {},
            [],
        )
        if stretches:
            good, last = self._store.good[self._windows], stretches[-1].predictor.voters
            votes = np.concatenate([stretch.votes for stretch in stretches], axis=1)
            shares = channel_shares(votes, good)
            decisions, together = majority(shares)
            series = self._series(together)
            forecasts, due = self._forecasts(series)
            tally = self._tally(shares.mean(axis=0), together)
            tally = replace(tally, brier_skill=brier_skill(forecasts, due))
            reliability = _reliability(forecasts, due, self._timeline.hop_s)
            baselines = self._baselines(good)
            counts = self._counts
            for index, voter in enumerate(last):
                voters[voter.name] = self._tally(shares[index], decisions[index])
                known = votes[index, counts], good[counts], self._preictal[counts]
                importances.append(importance(self._store, voter, *known))
        alarms = series.alarms(self._thresholds, self._timing)
        return Evaluation(
            patient=selection.recording.name,
            model=model,
            simulated=selection.recording.simulated,
            withheld=False,
            timing=self._timing,
            alarm=self._alarm,
            channels=selection.conditions.channels,
            tally=tally,
            voters=voters,
            baselines=baselines,
            alarms=self._alarms(alarms),
            seizures=self._seizures(alarms),
            folds=[
                FoldOutcome(s.start_s, s.training_seizures, s.predictor.threshold)
                for s in stretches
            ],
            curve=self._curve(series),
            reliability=reliability,
            warnings=[*selection.warnings, *warnings],
            start=selection.recording.start,
            timeline=self._timeline,
            series=series,
            thresholds=self._thresholds,
            importances=importances,
        )

    def _series(self, votes: Mask) -> ShareSeries:
        return ShareSeries.of(self._times_s, votes, self._alarm, self._timeline.hop_s)

    def _tally(self, score: Floats, votes: Mask) -> Tally:
        tally = self._truth.tally(self._series(votes).alarms(self._thresholds, self._timing))
        auc = area_under_curve(score[self._counts], self._preictal[self._counts])
        return replace(tally, window_auc=auc)

    def _forecasts(self, series: ShareSeries) -> tuple[Floats, Mask]:
        """The probabilities that the monitor would have given, and whether a seizure was due."""
        edges = np.cumsum([len(stretch.windows) for stretch in self._stretches])[:-1]
        forecasts = np.concatenate(
            [
                probability(stretch.predictor.calibration or (np.nan, np.nan), shares)
                for stretch, shares in zip(
                    self._stretches, np.split(series.shares, edges), strict=True
                )
            ]
        )
        known = self._counts & ~np.isnan(forecasts)
        return forecasts[known], self._preictal[known]

    def _baselines(self, good: Mask) -> dict[str, Tally]:
        baselines = {}
        band_power = [s.band_power for s in self._stretches if s.band_power is not None]
        if band_power:
            shares = channel_shares(np.concatenate(band_power, axis=1), good)
            baselines["band_power"] = self._tally(shares[0], majority(shares)[1])
        leads = lead_seizures(self._timeline.seizures, self._timing)
        baselines["time_of_day"] = self._tally(*time_of_day(self._times_s, leads, self._timing))
        if forecast := diary_forecast(self._times_s, self._store.selection.recording, self._data):
            baselines["diary_forecast"] = self._tally(*forecast)
        return baselines

    def _alarms(self, alarms: Alarms) -> list[AlarmOutcome]:
        outcomes, first_s = self._truth.outcomes(alarms).tolist(), alarms.first_s.tolist()
        return [
            AlarmOutcome(
                at_s, self._clock(at_s), outcomes[number], first_s[number] if later else None
            )
            for at_s, number, later in zip(
                alarms.times_s.tolist(), alarms.warning_of, alarms.continues, strict=True
            )
        ]

    def _seizures(self, alarms: Alarms) -> list[SeizureOutcome]:
        outcomes = []
        for seizure, reason in zip(self._timeline.seizures, self._exclusions, strict=True):
            lead_s = None if reason else self._truth.lead_time_s(seizure, alarms)
            onset_s, predicted = float(seizure.onset_s), None if reason else lead_s is not None
            outcomes.append(
                SeizureOutcome(
                    onset_s,
                    self._clock(onset_s),
                    float(seizure.duration_s),
                    reason,
                    predicted,
                    lead_s,
                )
            )
        return outcomes

    def _curve(self, series: ShareSeries) -> list[CurvePoint]:
        truth = self._truth
        return [
            CurvePoint(
                threshold,
                truth.tested.within(truth.spans(alarms)) / truth.tested.total_s,
                truth.n_predicted(alarms) / len(truth.scored),
            )
            for threshold in (THRESHOLDS if truth.scored else ())
            for alarms in [series.alarms(threshold, self._timing)]
        ]

    def _clock(self, elapsed_s: float) -> str:
        moment = self._store.selection.recording.start + timedelta(seconds=elapsed_s)
        return moment.isoformat(timespec="milliseconds")


def _reliability(forecasts: Floats, due: Mask, hop_s: float) -> list[ReliabilityBin]:
    bins = np.digitize(forecasts, _PROBABILITY_EDGES)
    return [
        ReliabilityBin(
            float(forecasts[own].mean()), float(due[own].mean()), float(own.sum() * hop_s / 3600)
        )
        for own in (bins == number for number in np.unique(bins))
    ]
