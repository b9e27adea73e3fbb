import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy.chbmit_timelines import cases, scorable
from preictal.config import load_config
from preictal.config.prediction import TimingSettings
from preictal.errors import InputError
from preictal.extraction.labels import least_margin_min, training_labels
from preictal.extraction.selection import select, until
from preictal.training.folds import (
    final_labels,
    forward_exclusions,
    margin_advice,
    plan_folds,
    training_timing,
)
from preictal.training.sampling import quiet_windows
from tests.support.evaluation import (
    HOUR,
    config,
    everything,
    silent_record,
    silent_recording,
    timeline,
)

TIMING = TimingSettings()


def check_folds(line, timing):
    """The rules, written out plainly, for every training window of every fold."""
    folds = plan_folds(line, timing, everything(line))
    onsets, ends = np.array([(s.onset_s, s.end_s) for s in line.seizures]).reshape(-1, 2).T
    is_lead = onsets - np.append(-np.inf, ends[:-1]) >= timing.lead_gap_min * 60
    margin_s = timing.interictal_margin_min * 60
    for fold in folds:
        assert line.times_s[fold.test].min() > fold.start_s
        pre = line.times_s[fold.training.preictal, None]
        due = (onsets - pre >= 300 - 1e-3) & (onsets - pre + 30 <= 2100 + 1e-3)
        assert (due & is_lead & (onsets < fold.start_s)).any(axis=1).all()
        assert ((pre <= onsets) | (pre - 30 >= ends + 1500)).all()
        inter = line.times_s[fold.training.interictal, None]
        assert ((inter + margin_s <= onsets + 1e-3) | (inter - 30 >= ends + margin_s - 1e-3)).all()
        assert (inter + margin_s <= fold.start_s).all()
        quiet, least_s = line.times_s[fold.training.quiet, None], least_margin_min(timing) * 60
        assert ((quiet + least_s <= onsets + 1e-3) | (quiet - 30 >= ends + least_s - 1e-3)).all()
        assert len(quiet) >= 360 and quiet.max() + least_s <= fold.start_s
    tested = np.concatenate([[], *(fold.test for fold in folds)])
    assert tested.tolist() == list(range(len(line.times_s) - len(tested), len(line.times_s)))
    return folds


def test_labels_around_one_seizure():
    line = timeline([(0, 12)], [6])
    labels = training_labels(line, TIMING, everything(line))
    preictal_s, interictal_s = line.times_s[labels.preictal], line.times_s[labels.interictal]
    assert (preictal_s[0] - 30, preictal_s[-1]) == (6 * HOUR - 35 * 60, 6 * HOUR - 5 * 60)
    assert interictal_s[interictal_s < 6 * HOUR][-1] == 2 * HOUR
    assert interictal_s[interictal_s > 6 * HOUR][0] - 30 == 10 * HOUR + 60


def test_every_exclusion_has_its_reason():
    line = timeline([(0, 16), (18.9, 24)], [6, 9, 10, 13, 19.1, 22])
    assert forward_exclusions(line, TIMING, everything(line)) == [
        "needed for training: testing begins after 2 lead seizures",
        "needed for training: testing begins after 2 lead seizures",
        "not a lead seizure: within 120 min of the last",
        None,
        "too little preictal EEG: 7 of 10 min",
        None,
    ]


def test_testing_waits_until_interictal_eeg_is_known_to_be_interictal():
    line = timeline([(0, 20)], [1, 4, 14])
    first = check_folds(line, TIMING)[0]
    assert first.start_s / HOUR == pytest.approx(4 + 4 + 0.5 + 4, abs=0.03)


@given(st.lists(st.integers(10, 400), min_size=2, max_size=9, unique=True), st.integers(40, 240))
def test_no_fold_depends_on_what_follows_its_start(tenths, margin_min):
    timing = TimingSettings(interictal_margin_min=margin_min)
    line = timeline([(0, 11), (12.5, 41)], np.array(tenths) / 10)
    for fold in check_folds(line, timing):
        past = replace(line, seizures=tuple(s for s in line.seizures if s.onset_s <= fold.start_s))
        (blind,) = (
            f for f in plan_folds(past, timing, everything(line)) if f.start_s == fold.start_s
        )
        assert np.array_equal(blind.training.preictal, fold.training.preictal)
        assert np.array_equal(blind.training.interictal, fold.training.interictal)


def test_each_day_without_a_seizure_brings_a_fold_that_has_seen_it():
    starts_h = [fold.start_s / HOUR for fold in check_folds(timeline([(0, 80)], [6, 9]), TIMING)]
    assert np.diff(starts_h).tolist() == pytest.approx([24, 24])


def test_the_default_margin_gives_way_and_a_chosen_one_does_not():
    line = timeline([(0, 20)], [2, 5, 8, 11, 14, 17])
    for settings, scored in (([], 4), (["timing.interictal_margin_min=240"], 0)):
        timing = training_timing(load_config(None, settings))
        assert forward_exclusions(line, timing, everything(line)).count(None) == scored


def test_quiet_windows_cover_the_day_and_weigh_the_hours_of_the_seizures():
    line = timeline([(0, 72)], [4, 28.5, 52])
    labels = training_labels(line, training_timing(load_config()), everything(line))
    hours = line.times_s[quiet_windows(line.times_s, labels, 2000)] / HOUR % 24
    assert ((hours > 8) & (hours < 24)).mean() > 0.3
    assert ((hours > 2) & (hours < 6)).mean() > 0.45
    assert not (abs(line.times_s[labels.interictal] / HOUR % 24 - 4) < 2).any()


def test_too_little_interictal_names_a_margin_that_works():
    line = timeline([(0, 6)], [2.2, 4.5])
    with pytest.raises(InputError, match=r"too little interictal.*interictal_margin_min=90 "):
        final_labels("case", line, TIMING, everything(line))
    labels = final_labels("case", line, TimingSettings(interictal_margin_min=90), everything(line))
    assert len(labels.interictal) >= 360


def test_a_margin_that_prevents_a_verdict_is_pointed_out():
    line = timeline([(0, 20)], [2, 5, 8, 11, 14])
    assert "interictal_margin_min=60 " in margin_advice(line, TIMING, everything(line))
    advised = TimingSettings(interictal_margin_min=60)
    assert forward_exclusions(line, advised, everything(line)).count(None) == 3
    assert margin_advice(line, advised, everything(line)) is None


@pytest.mark.parametrize(("onsets_h", "cause"), [([], "no seizures"), ([0.1], "no lead seizure")])
def test_nothing_to_train_on_is_refused(onsets_h, cause):
    line = timeline([(0, 9)], onsets_h)
    with pytest.raises(InputError, match=cause):
        final_labels("case", line, TIMING, everything(line))


def test_a_few_channels_are_given_up_for_a_record_and_an_odd_record_for_the_channels():
    usual = ("FP1-F7", "F7-T7", "T7-P7", "P7-O1")
    recording = silent_recording(
        silent_record("odd", 0, 100, ("C3", "C4")),
        silent_record("usual", 100, 500, (*usual, "F7-T3")),
        silent_record("referential", 600, 100, ("Fp1", "F7", "T3", "T5")),
        silent_record("slow", 700, 100, usual, rate_hz=32),
    )
    selection = select(recording, config())
    assert selection.conditions.channels == usual[:3]
    assert [record.name for record in selection.records] == ["usual", "referential"]
    assert re.search("P7-O1.*left out odd: no FP1-F7.*left out slow", " ".join(selection.warnings))


def test_cutting_a_recording_keeps_only_its_past():
    recording = silent_recording(*(silent_record("", start, 100) for start in (0, 107, 214)))
    assert [record.end_s for record in until(recording, 150).records] == [100, 150]
    assert until(recording, float("inf")) == recording
    for end_s in (0, -float("inf"), float("nan")):
        with pytest.raises(InputError, match="no EEG before"):
            until(recording, end_s)


@pytest.fixture(scope="module")
def chbmit(real_data):
    return cases(real_data / "chbmit" / "metadata", real_data / "chbmit" / "bids")


@pytest.mark.parametrize("name", [None, "chbmit"])
def test_labels_keep_the_rules_on_every_real_timeline(chbmit, name):
    settings = load_config(name)
    assert (len(chbmit), sum(len(case.seizures) for case in chbmit)) == (24, 198)
    for case in chbmit:
        selection = select(case, settings)
        assert selection.records == case.records
        check_folds(selection.timeline, training_timing(settings))


def test_chb01_scores_its_last_three_seizures_by_default(chbmit):
    line = select(chbmit[0], load_config()).timeline
    reasons = forward_exclusions(line, TIMING, everything(line))
    kinds = [reason and reason.partition(":")[0] for reason in reasons]
    assert kinds == ["needed for training", "not a lead seizure"] * 2 + [None] * 3


def test_the_docs_list_what_each_real_case_can_score(chbmit):
    page = (Path(__file__).parents[2] / "docs/analysis/evaluation.md").read_text()
    for case in chbmit:
        cells = re.search(rf"^\| {case.name} \|(.*)\|$", page, re.MULTILINE)[1].split("|")
        for settings, cell in ((load_config(), cells[3]), (load_config("chbmit"), cells[5])):
            assert scorable(select(case, settings), settings) == int(cell)
