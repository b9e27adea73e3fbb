"""The sentences and the picture with which the report opens."""

from dataclasses import replace
from datetime import datetime

import pytest

from preictal.evaluation.report import opening
from preictal.evaluation.results import Pooled
from tests.support.evaluation import trained


@pytest.fixture(scope="module")
def result():
    return trained()[1]


def test_the_sentences_give_the_scores_without_statistics(result):
    assert " ".join(opening.sentences(result)).startswith(
        "This report covers 60 minutes of simulated EEG, with 5 seizures. The model was tested on "
        f"{round(60 * result.scores.tested_hours)} minutes that it had not learned from. "
        "It warned of 3 of the 3 seizures that could be tested, typically 2 minutes ahead."
    )
    assert "better than luck, but the recording is too short" in opening.answer(result)
    pooled = " ".join(opening.sentences(Pooled([result, result], {})))
    assert "from 2 patients, with 10 seizures" in pooled and "6 of the 6" in pooled


def test_seen_eeg_and_poor_warnings_are_not_praised(result):
    seen = replace(result, withheld=True)
    assert "not a fair test" in opening.answer(seen)
    assert "had not learned" not in " ".join(opening.sentences(seen))
    poor = replace(result, tally=replace(result.tally, n_predicted=0))
    assert "Do not rely" in opening.answer(poor)


def test_the_picture_puts_each_seizure_on_its_day_and_hour(result):
    [axes] = opening.days(replace(result, start=datetime(2031, 3, 4, 23, 30))).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        "Tue 04 Mar 2031",
        "Wed 05 Mar 2031",
    ]
    drawn = {
        marks.get_label(): [(round(60 * hour), row) for hour, row in marks.get_offsets().tolist()]
        for marks in axes.collections
    }
    assert drawn == {
        "seizure, not tested": [(23 * 60 + 44, 0), (23 * 60 + 54, 0)],
        "seizure, warned of": [(6, 1), (17, 1), (28, 1)],
    }
