import pytest
from hypothesis import given
from hypothesis import strategies as st

from preictal.config.data import DataSettings
from preictal.recordings.contents import Annotation
from preictal.recordings.labels.account import Outcome, doubts
from preictal.recordings.labels.seizures import seizures_in
from tests.support.recordings import outcomes, times


def read(notes, *wanted):
    """Each note is an onset, a text and perhaps a duration."""
    annotations = [Annotation(at, (*more, 0)[0], text) for at, text, *more in notes]
    return seizures_in("a.edf", annotations, DataSettings(seizure_texts=wanted))


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ([(50, "onset"), (95, "offset")], [(50, 45)]),
        ([(50, "Clinical onset"), (42, "EEG onset"), (95, "EEG offset")], [(42, 53)]),
        ([(50, "UEO"), (90, "electrographic end"), (110, "clinical end")], [(50, 60)]),
        ([(50, "onset LT3"), (70, "sz"), (99, "end")], [(50, 49)]),
        ([(50, "sz onset"), (300, "ictal spread"), (480, "SZ stops")], [(50, 430)]),
        ([(50, "SeizureStart"), (60, "clonic jerks"), (80, "SeizureEnd")], [(50, 30)]),
        ([(50, "eeg sz start"), (250, "pt says seizure"), (290, "sz off")], [(50, 240)]),
        ([(50, "seizure"), (54, "seizure")], [(50, 0)]),
        ([(50, "seizure", 60), (70, "ictal rhythm"), (115, "that was a seizure")], [(50, 60)]),
        ([(50, "fnsz", 20), (52, "fnsz", 25), (77, "gnsz", 13)], [(50, 40)]),
        ([(50, "Anfall Beginn"), (80, "Anfall Ende")], [(50, 30)]),
        ([(50, "seizure, not responding"), (400, "seizure after HV")], [(50, 0), (400, 0)]),
        ([(50, "seizure without aura"), (400, "sz, fell over the bed")], [(50, 0), (400, 0)]),
        ([(50, "seizure"), (280, "ictal slowing"), (400, "end of seizure")], [(50, 350)]),
        ([(50, "start seizure"), (60, "RAH1-3 fast"), (80, "stop seizure")], [(50, 30)]),
        ([(50, "sz"), (80, "seizure stopped, confused")], [(50, 30)]),
        ([(50, "sz 1"), (90, "sz 2")], [(50, 0), (90, 0)]),
        ([(50, "sz start"), (60, "sz end"), (64, "sz start"), (70, "sz end")], [(50, 10), (64, 6)]),
        ([(50, "seizure", 10), (80, "seizure", 10)], [(50, 10), (80, 10)]),
        ([(50, "seizure"), (250, "seizure")], [(50, 0), (250, 0)]),
        ([(50, "GTC"), (1000, "end")], [(50, 0)]),
        ([(50, "SZONSET"), (80, "Seizure: End")], [(50, 30)]),
        ([(50, "eeg onset - left hippocampus"), (80, "eeg offset")], [(50, 30)]),
        ([(50, "EEG seizure onset"), (230, "clinical seizure onset")], [(50, 0)]),
        ([(50, "seizure onset"), (900, "seizure continues"), (1500, "sz end")], [(50, 1450)]),
        ([(50, "seizure"), (200, "seizure generalizes"), (350, "GTC phase")], [(50, 0)]),
        ([(50, "seizure, ended by itself")], [(50, 0)]),
        ([(50, "no clinical signs, EEG seizure")], [(50, 0)]),
    ],
)
def test_the_notes_of_one_seizure_make_one_and_those_of_two_make_two(notes, expected):
    found = read(notes)
    assert times(found) == expected
    assert len(found.account) == len(notes)
    assert doubts(found.account) == []


@pytest.mark.parametrize(
    "text",
    [
        *("no seizure", "not a seizure", "No EEG seizure", "seizure free", "post-ictal", "bckg"),
        *("non-epileptic seizure", "nesz", "kein Anfall", "sleep onset", "Stimulus/S  1", "7"),
        *("eyes closed", "seizure meds given", "alarm 3", "detection 3", "dismissed", "fault: sz"),
        *("seizure did not occur", "no evidence of seizure", "wasn't a seizure", "Seizure: No"),
    ],
)
def test_what_is_plainly_no_seizure_is_left_out_without_a_warning(text):
    found = read([(50, text)])
    assert (times(found), outcomes(found), found.warnings) == ([], {text: "left_out"}, [])


@pytest.mark.parametrize(
    "text",
    [
        "onset",
        "offset",
        "seizure end",
        "sz?",
        "possible seizure",
        "kohtaus",
        "jerking movements",
        *("waiting for seizure", "h/o seizures", "seizure probability 0.2", "alarm: seizure"),
        "habitual event while asleep",
        "",
    ],
)
def test_what_might_be_one_is_quoted_in_a_warning(text):
    found = read([(50, text)])
    assert times(found) == []
    assert repr(text) in doubts(found.account)[0]


@pytest.mark.parametrize(
    "notes", [[(50, "seizure leaflet handed out")], [(50, "seizure"), (300, "big GTC")]]
)
def test_a_note_that_counts_but_could_mean_something_else_is_quoted(notes):
    found = read(notes)
    assert len(found.seizures) == len(notes)
    (warning,) = found.warnings
    assert repr(notes[-1][1]) in warning


def test_one_setting_names_the_words_and_what_it_passes_over_is_told():
    notes = [(50, "Kohtaus alkaa"), (80, "kohtaus end"), (400, "no kohtaus"), (800, "Comment/K")]
    found = read([*notes, (1200, "seizure"), (1600, "detection 1")], "kohtaus", "K", "detection 1")
    assert times(found) == [(50, 30), (800, 0)]
    (warning,) = doubts(found.account)
    assert "'seizure'" in warning
    assert "confirms" in found.account[-1].reason


WORDS = st.sampled_from(["seizure", "sz", "onset", "end", "no", "2", "EEG", "?", ":", "/", "ß"])
NOTES = st.tuples(
    st.floats(0, 1000),
    st.lists(WORDS).map(" ".join) | st.text("a1 é:\0", max_size=9),
    st.floats(0, 100),
)


@given(st.lists(NOTES, max_size=8), st.lists(st.text("sz(2 ", max_size=4), max_size=2))
def test_every_note_is_accounted_for_and_every_seizure_has_one(notes, wanted):
    found = read(notes, *wanted)
    assert sorted(label.text for label in found.account) == sorted(note[1] for note in notes)
    counted = {label.onset_s for label in found.account if label.outcome is Outcome.COUNTED}
    assert all(one.onset_s in counted and one.duration_s >= 0 for one in found.seizures)
