import json

import pytest

from preictal.config.data import DataSettings
from preictal.recordings.open import open_recording
from tests.support.common import run_here
from tests.support.recordings import outcomes, said, signal, times, write_edf

TUH = "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label,confidence\n"
BIDS = "sub-01/ses-1/eeg/sub-01_ses-1_task-sz_run-1_eeg.edf"


def night(path, **options):
    return write_edf(path, [signal("Cz", 800)], record_s=100, **options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv_bi", f"{TUH}TERM,0.0,30.0,bckg,1.0\nTERM,30.0000,75.5000,seiz,1.0000\n"),
        ("a.csv", f"{TUH}FP1-F7,30.0,60.0,fnsz,1\nF7-T3,33.0,75.5,fnsz,1\nF7-T3,0,33,bckg,1\n"),
        ("a.tse", "version = tse_v1.0.0\n\n0.0 30.0 bckg 1.0\n30.0 50 cpsz 1\n50 75.5 tcsz 1\n"),
        ("a_a1.tsv", "# Annotations\n \n30\t75.5\tF-BTC\tHem:R, Origin:Temp\n"),
        ("a_events.tsv", "onset\tduration\ttrial_type\tvalue\n30\t45.5\tnote\tSeizure\n"),
        ("a_events.tsv", "onset\ttrial_type\tvalue\n30\tseizure\tstart\n75.5\tseizure\tend\n"),
        ("a_events.tsv", "onset\tduration\tcondition\n30\t45.5\tictal\n"),
        ("a_events.tsv", "onset\tduration\tseizure\n0\t30\t0\n30\t45.5\t1\n"),
    ],
)
def test_a_list_beside_a_file_is_read_with_it_or_with_its_folder(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    for path in (night(tmp_path / "a.edf"), tmp_path):
        recording = open_recording(path)
        assert (times(recording), recording.warnings) == ([(30, 45.5)], ())
        assert outcomes(recording)[name] == "counted"


@pytest.mark.parametrize(
    "name",
    [
        "task-sz_events.tsv",
        "sub-01/sub-01_task-sz_events.tsv",
        "sub-01/ses-1/eeg/sub-01_ses-1_events.tsv",
    ],
)
def test_bids_events_are_inherited_from_up_the_tree(tmp_path, name):
    night(tmp_path / BIDS)
    (tmp_path / "events.tsv").write_text("onset\tvalue\n200\tseizure\n")
    (tmp_path / "task-rest_events.tsv").write_text("onset\tvalue\n300\tseizure\n")
    (tmp_path / name).write_text("onset\tduration\tvalue\n30\t5\t7\n")
    (tmp_path / name).with_suffix(".json").write_text('{"value": {"Levels": {"7": "A seizure"}}}')
    for path in (BIDS, "sub-01"):
        assert times(open_recording(tmp_path / path)) == [(30, 5)]


def test_a_seizure_that_the_list_lacks_is_told(tmp_path):
    tals = [b"+0\x14\x14\0+20\x14seizure\x14"]
    night(tmp_path / "a.edf", records=1, kind="EDF+C", tals=tals)
    (tmp_path / "a.csv_bi").write_text(f"{TUH}TERM,0,100,bckg,1\n")
    recording = open_recording(tmp_path)
    assert times(recording) == []
    assert "lacks a seizure that the file marks" in said(recording)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.evt", "x"),
        ("log.xlsx", "x"),
        ("a_annotations.json", "[]"),
        ("sz_times.pdf", "x"),
        ("a.txt", "12.5\t40\tS\n"),
        ("from the nurse.txt", "Had a convulsion after dinner"),
        ("a_gt.txt", "12\n40\n"),
        ("a_y.npy", "x"),
        ("log.csv", "Date,Time,Type\n"),
    ],
)
def test_any_other_file_that_looks_like_labels_is_named(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    (tmp_path / "README.md").write_text("EEG with seizures")
    for path in (night(tmp_path / "a.edf"), tmp_path):
        recording = open_recording(path)
        assert outcomes(recording) == {name: "not_understood", "README.md": "left_out"}
        assert name in said(recording)


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("annotations/a.txt", "12 40", "'annotations/'"),
        ("a.tse_bi", "", "a.tse_bi is empty"),
        ("a_events.tsv", "onset\ttrial_type\trun\n30\teyes open\tictal\n", "eyes open/ictal"),
    ],
)
def test_labels_that_may_have_been_missed_are_told(tmp_path, name, text, told):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    recording = open_recording(night(tmp_path / "a.edf").parent)
    assert times(recording) == [] and told in said(recording)


def test_the_files_of_another_recording_are_not_this_ones_concern(tmp_path):
    night(tmp_path / "b.edf")
    (tmp_path / "b_annotations.txt").write_text("seizure")
    assert open_recording(night(tmp_path / "a.edf")).account == ()


def test_a_named_diary_is_no_longer_unread(tmp_path):
    night(tmp_path / "a.edf")
    (tmp_path / "log.csv").write_text("onset_s,type\n")
    recording = open_recording(tmp_path, DataSettings(diary=str(tmp_path / "log.csv")))
    assert recording.warnings == ("log.csv: it lists no seizure.",)


def test_info_shows_the_account_and_train_and_evaluate_warn_of_its_doubts(tmp_path):
    write_edf(tmp_path / "a.edf", [signal("Cz", 6400), signal("ECG", 6400)], record_s=100)
    (tmp_path / "diary.csv").write_text("onset_s,type\n10,focal\n200,dose\n210,dose\n300,wobble\n")
    shown = run_here("info", tmp_path).stdout
    assert "1 counted, 2 left out, 1 not understood" in shown
    assert "left out: 'dose' ×2" in shown
    assert "left out  ECG (" in shown
    facts = json.loads(run_here("info", tmp_path, "--json").stdout)
    assert facts["label_counts"] == {"counted": 1, "left_out": 2, "not_understood": 1}
    last = facts["labels"][-1]
    assert (last["source"], last["place"], last["text"]) == ("diary.csv", "line 5", "wobble")
    assert [one["channel"] for one in facts["channels_left_out"]] == ["ECG"]
    # With so few seizures neither can go on, and what was not understood may be the reason.
    for command in (["evaluate"], ["train", "--output", tmp_path / "a.model"]):
        result = run_here(*command, tmp_path, "--jobs", 1, expect=2)
        assert "not understood, so not counted: 'wobble'" in result.stderr
