import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from preictal.detectors.ictal.trigger import Finding
from preictal.evaluation.detection.szcore import score_events
from preictal.recordings.recording import Seizure

# Pauses and durations that fall on the rules' limits, and between them.
LENGTHS_S = st.sampled_from([1, 30, 60, 89.5, 90, 300, 300.5, 700]) | st.integers(1, 500)


@st.composite
def spans(draw):
    found, end_s = [], 0
    for pause_s, duration_s in draw(st.lists(st.tuples(LENGTHS_S, LENGTHS_S), max_size=6)):
        start_s = end_s + pause_s
        found.append((start_s, end_s := start_s + duration_s))
    return found


@settings(max_examples=200)
@given(spans(), spans())
def test_the_scores_are_those_of_timescoring(labelled, detected):
    from timescoring.annotations import Annotation
    from timescoring.scoring import EventScoring

    theirs = EventScoring(Annotation(labelled, 2, 18_000), Annotation(detected, 2, 18_000))
    seizures = [Seizure(start, stop - start) for start, stop in labelled]
    ours = score_events(seizures, [Finding(*span, span[0], 1) for span in detected], 2.5)
    assert (ours.seizures, ours.found, ours.false) == (theirs.refTrue, theirs.tp, theirs.fp)
    mine = [float("nan") if x is None else x for x in (ours.sensitivity, ours.f1)]
    assert mine == pytest.approx([theirs.sensitivity, theirs.f1], nan_ok=True)
    assert 24 * ours.false_per_hour == pytest.approx(theirs.fpRate)


def test_delay_runs_to_the_decision_and_a_mark_without_a_duration_counts():
    scores = score_events([Seizure(100, 0), Seizure(900, 50)], [Finding(98, 140, 112, 1)], 1)
    assert (scores.found, scores.seizures, scores.delays_s) == (1, 2, (12,))
    assert (scores + scores).false_per_hour == 0 and (scores + scores).f1 == scores.f1
