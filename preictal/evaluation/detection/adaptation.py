"""Adapting the detector to the events that a person has reviewed, and testing the gain."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from preictal.config import Config
from preictal.detectors.ictal.energy import rate_problem
from preictal.detectors.ictal.network import Network, shipped_network
from preictal.detectors.ictal.trigger import Finding
from preictal.detectors.model.manifest import DetectorTest
from preictal.detectors.model.model import Model
from preictal.evaluation.detection.scan import Scan, Step, findings_in
from preictal.evaluation.detection.szcore import EventScores, score_events
from preictal.extraction.progress import Progress, silent
from preictal.recordings.labels.reviews import DISMISSAL_REACH_S, Reviews
from preictal.recordings.labels.seizures import SAME_SEIZURE_S, seizure_spans
from preictal.recordings.recording import Recording, Seizure
from preictal.training.detection.correction import fit_corrected
from preictal.training.detection.examples import Examples, away_from

_FOLDS = 5
_NEGLIGIBLE = -4.0
"""Log-odds that no correction lifts to a detection. Such seconds are not kept in memory."""
_SEIZURE_S = (4, 30)
"""The seconds of a seizure that are learnt from: the features show it, and it is still early."""
_SEIZURE_WEIGHT, _DISMISSED_WEIGHT, _QUIET_WEIGHT = 0.25, 1.0, 0.2


@dataclass(frozen=True)
class Adaptation:
    network: Network | None
    """None unless adapting helped."""
    dismissed: int
    before: EventScores
    after: EventScores
    """Each stretch of time is judged with a correction that was fitted on the others."""

    @property
    def summary(self) -> str:
        before, after = self.before, self.after
        parts = [f"other detections {before.false} before and {after.false} after"]
        if before.seizures:
            parts.insert(0, f"seizures found {before.found} before and {after.found} after")
        if before.delays_s and after.delays_s:
            parts.append(f"median delay {before.median_delay_s:g} and {after.median_delay_s:g} s")
        outcome = "adapted to" if self.network else "left as shipped. It gained nothing from"
        text = (
            f"The detector was {outcome} {before.seizures} confirmed and {self.dismissed} "
            f"dismissed events. On events left out: {', '.join(parts)}."
        )
        untested = self.network is not None and not before.seizures
        return text + " With no seizure to test on, it may miss more of them." * untested

    @property
    def test(self) -> DetectorTest:
        before, after = self.before, self.after
        found, others = (before.found, after.found), (before.false, after.false)
        adapted = self.network is not None
        return DetectorTest(adapted, self.summary, before.seizures, self.dismissed, found, others)


def with_adapted_detector(
    model: Model, recording: Recording, config: Config, progress: Progress = silent
) -> Model:
    """The model as it is, until the person has reviewed a detection and there are two events."""
    reviews, conditions = Reviews(recording), model.conditions
    if not (config.detection.enabled and reviews.any_reviewed) or rate_problem(conditions.rate_hz):
        return model
    scan = Scan(recording, config, conditions)
    seizures, dismissals = (
        [one for one in events if scan.covers(one.onset_s, one.end_s)]
        for events in (recording.seizures, reviews.dismissals)
    )
    threshold, steps = config.detection.threshold, scan.steps(progress)
    result = adapt_detector(shipped_network(), steps, seizures, dismissals, threshold, scan.hours)
    return replace(model, detection=result.test, network=result.network) if result else model


def adapt_detector(
    network: Network,
    steps: Iterable[Step],
    seizures: Sequence[Seizure],
    dismissals: Sequence[Seizure],
    threshold: float,
    hours: float,
) -> Adaptation | None:
    """None without one event to learn from and another to test on."""
    if len(seizures) + len(dismissals) < 2:
        return None
    if not (kept := list(_notable(network, steps, seizures))):
        return None
    findings = findings_in(kept, network, threshold)
    examples, weights, ends_s = _examples(kept, findings, seizures, dismissals)

    def fitted(used: np.ndarray) -> Network:
        part = Examples(examples.features[used], examples.ictal[used])
        return fit_corrected(network, part, weights[used], threshold)

    left_out: list[Finding] = []
    for start_s, stop_s in _folds([*seizures, *dismissals]):
        tested = fitted((weights > 0) & ((ends_s < start_s) | (ends_s >= stop_s)))
        left_out += findings_in((s for s in kept if start_s <= s.end_s < stop_s), tested, threshold)
    before, after = (score_events(seizures, each, hours) for each in (findings, left_out))
    adapted = fitted(weights > 0) if _is_gain(before, after) else None
    return Adaptation(adapted, len(dismissals), before, after)


def _is_gain(before: EventScores, after: EventScores) -> bool:
    def merit(scores: EventScores) -> tuple[float, ...]:
        return scores.f1 or 0, -scores.false, -(scores.median_delay_s or 0)

    return after.found >= before.found and merit(after) > merit(before)


def _notable(
    network: Network, steps: Iterable[Step], seizures: Sequence[Seizure]
) -> Iterator[Step]:
    """Each with the step after it, in which a run of evidence can end."""
    labelled, follows = seizure_spans(seizures), False
    for step in steps:
        loud = (network.log_odds(step.features) > _NEGLIGIBLE).any()
        notable = bool(loud) or labelled.near(Seizure(step.end_s, 0), SAME_SEIZURE_S)
        if notable or follows:
            yield step
        follows = notable


def _examples(
    steps: Sequence[Step],
    findings: Sequence[Finding],
    seizures: Sequence[Seizure],
    dismissals: Sequence[Seizure],
) -> tuple[Examples, np.ndarray, np.ndarray]:
    """Every second, with its weight and its end. Unconfirmed detections weigh nothing."""
    features = np.concatenate([step.features for step in steps])
    ends_s = np.concatenate([step.end_s - np.arange(len(step.features))[::-1] for step in steps])
    spans = [Seizure(one.onset_s, one.duration_s) for one in findings]
    weights = _QUIET_WEIGHT * away_from([*seizures, *spans], ends_s)
    dismissed, ictal = seizure_spans(dismissals), np.zeros(len(ends_s), bool)
    for span in spans:
        if dismissed.near(span, DISMISSAL_REACH_S):
            within = (span.onset_s <= ends_s) & (ends_s <= span.end_s)
            weights[within & away_from(seizures, ends_s)] = _DISMISSED_WEIGHT
    for seizure in seizures:
        # A mark without a duration was often made by the clock, and the detection is more exact.
        near = [one for one in spans if seizure_spans([one]).near(seizure, SAME_SEIZURE_S)]
        span = near[0] if near and not seizure.duration_s else seizure
        since_s = ends_s - span.onset_s
        ictal |= (since_s > _SEIZURE_S[0]) & (since_s <= min(span.duration_s, _SEIZURE_S[1]))
    weights[ictal] = _SEIZURE_WEIGHT
    weights[~np.isfinite(features).all(axis=1)] = 0
    return Examples(features, ictal), weights, ends_s


def _folds(events: Sequence[Seizure]) -> Iterable[tuple[float, float]]:
    """Stretches of time with about as many events each, cut midway between two."""
    ordered = sorted(events)
    count = min(_FOLDS, len(ordered))
    firsts = (len(ordered) * fold // count for fold in range(1, count))
    cuts_s = [(ordered[first - 1].end_s + ordered[first].onset_s) / 2 for first in firsts]
    return pairwise([-np.inf, *cuts_s, np.inf])
