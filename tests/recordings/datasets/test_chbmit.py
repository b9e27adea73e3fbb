from datetime import datetime

import pytest

from benchmarks.accuracy.chbmit_metadata import read_timeline
from preictal.errors import InputError
from preictal.recordings.datasets.chbmit_summary import read_summary
from preictal.recordings.open import find_patients, open_recording
from preictal.signal.channels import DOUBLE_BANANA, canonical
from tests.support.recordings import CASE_SUMMARY, spans, times, whole, write_edf

STARTS = {
    "chb99_01.edf": datetime(2076, 11, 6, 23, 59, 50),
    "chb99_02+.edf": datetime(2076, 11, 7, 0, 0, 17),
    "chb99_03.edf": datetime(2076, 11, 7, 0, 0, 3),
}


@pytest.fixture
def case(tmp_path):
    for seed, (name, start) in enumerate(STARTS.items()):
        write_edf(tmp_path / "chb99" / name, records=10, start=start, seed=seed)
    (tmp_path / "chb99/chb99-summary.txt").write_text(CASE_SUMMARY)
    return tmp_path / "chb99"


def test_records_come_in_true_time_order_with_their_gaps(case):
    for recording in (open_recording(case), read_timeline(case)):
        assert [record.name[6:-4] for record in recording.records] == ["01", "03", "02+"]
        assert spans(recording) == [(0, 10), (13, 10), (27, 10)]
        assert times(recording) == [(14, 1), (19, 2), (29, 3)]
    assert not open_recording(case).simulated
    assert open_recording(case).warnings == ()
    assert find_patients(case.parent) == [case]
    with pytest.raises(InputError, match="Give one of them"):
        open_recording(case.parent)


def test_header_dates_show_a_gap_of_days(case):
    write_edf(case / "chb99_02+.edf", records=10, start=datetime(2076, 11, 11, 0, 0, 17))
    assert times(open_recording(case))[-1] == (4 * 86_400 + 29, 3)


def test_the_summary_orders_files_whose_headers_were_wiped(case):
    for seed, name in enumerate(STARTS):
        write_edf(case / name, records=10, seed=seed)
    assert spans(open_recording(case)) == [(0, 10), (13, 10), (27, 10)]


def test_a_partial_download_warns_and_keeps_the_missing_seizures(case):
    (case / "chb99_03.edf").unlink()
    recording = open_recording(case)
    assert spans(recording) == [(0, 10), (27, 10)]
    assert times(recording) == [(14, 1), (19, 2), (29, 3)]
    assert "1 of the summary's 3 files are missing, with 2 seizures" in recording.warnings[0]


def test_one_file_of_a_simulated_case_is_labelled(case):
    (case / "chb99-summary.txt").write_text(f"Simulated patient\n{CASE_SUMMARY}", "utf-16")
    recording = open_recording(case / "chb99_02+.edf")
    assert (times(recording), recording.simulated) == ([(2, 3)], True)
    assert open_recording(case).simulated


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Time: 2 seconds", "Time: soon", "line 16.*number of seconds"),
        ("Time: 5 seconds", "Time: 1 seconds", "line 17.*not earlier"),
        ("in File: 1", "in File: 2", r"chb99_02\+.edf should have 2 seizures"),
        ("File Name: chb99_03.edf", "", "File Name line is missing"),
    ],
)
def test_a_damaged_summary_never_loses_a_seizure_silently(case, old, new, cause):
    (case / "chb99-summary.txt").write_text(CASE_SUMMARY.replace(old, new))
    with pytest.raises(InputError, match=cause):
        open_recording(case)


def test_the_real_summaries_hold_198_seizures_in_141_records(real_data):
    paths = sorted(real_data.glob("chbmit/metadata/*/*-summary.txt"))
    counts = [len(entry.seizures) for path in paths for entry in read_summary(path).entries]
    assert (len(paths), sum(counts), sum(map(bool, counts))) == (24, 198, 141)


def test_the_real_timelines_and_their_two_known_contradictions(real_data):
    cases = find_patients(real_data / "chbmit/metadata")
    timelines = [read_timeline(case, real_data / f"chbmit/bids/sub-{case.name}") for case in cases]
    assert sum(len(record.files) for one in timelines for record in one.records) == 686
    for one in timelines:
        for seizure in one.seizures:
            assert any(r.start_s <= seizure.onset_s < r.end_s for r in one.records)
    seventh, last = [text for one in timelines for text in one.warnings if "summary is" in text]
    assert "chb07_18.edf, chb07_19.edf" in seventh
    assert "2804 s in the summary, and at 2404 s" in last


def test_the_real_odd_montages_load(real_data):
    records = {r.name[:8]: r for r in open_recording(real_data / "chbmit/odd-montages").records}
    assert len(records) == 7
    for name, record in records.items():
        names = set(map(canonical, record.labels))
        assert not names & {"-", ".", "ECG", "VNS", "EKG1-CHIN"}
        assert names >= set(DOUBLE_BANANA) or name.startswith("chb12")
        assert 1 < whole(record).std() < 800
    assert "O1" in map(canonical, records["chb12_28"].labels)
