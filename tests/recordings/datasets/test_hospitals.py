from datetime import datetime

import pytest

from preictal.errors import InputError
from preictal.recordings.open import find_patients, open_recording
from tests.support.recordings import said, signal, spans, times, write_edf

DAY_S = 86_400
SIENA = """\
PN06
Data Sampling Rate: 8 Hz
Channel 1: Fp1

File name: PNO6-1.edf
Registration start time:2 3.58.00
Registration end time: 00.04.40

Seizure n 1
Start time: 23:59.00 (CLINICAL ONSET); 23.59.06 (ELECTRIC ONSET)
End time: 00.00.10

Seizure n 2
Seizure start time: 00.03.00
Seizure end time: 01.03.30

Seizure n 3
File name: PN06-2.edf
Registration start time: 05.00.00
Seizure start time: 08.01.00
Seizure end time: 08.01.30

Seizure n 4
File name: PN06-3.edf
Seizure start time: 09.00.00
"""


def edf(path, start):
    return write_edf(path, [signal("EEG Fp1", 800)], record_s=100, start=start, seed=len(str(path)))


def test_a_siena_patient_opens_despite_the_slips_of_its_list(tmp_path):
    patient = tmp_path / "PN06"
    edf(patient / "PN06-1.edf", datetime(2016, 1, 1, 23, 58))
    second = edf(patient / "PN06-2.edf", datetime(2016, 1, 1, 8))
    (patient / "Seizures-list-PN06.txt").write_text(SIENA)
    (tmp_path / "subject_info.csv").write_text("id,age,seizures\n" + "PN06,36,5\n" * 3)
    recording = open_recording(patient)
    later_s = 120 + 8 * 3600
    assert spans(recording) == [(0, 400), (later_s, 400)]
    assert times(recording) == [(60, 70), (300, 100), (later_s + 60, 30)]
    for told in ("two times", "end after the file", "different start", "anonymised", "pn06-3.edf"):
        assert told in said(recording)
    assert times(open_recording(second)) == [(60, 30)]
    assert find_patients(tmp_path) == [patient]
    with pytest.raises(InputError, match="Give one of them"):
        open_recording(tmp_path)
    (patient / "Seizures-list-PN06.txt").write_text(SIENA.replace("08.01.00", "morning"))
    with pytest.raises(InputError, match=r"line 20.*morning"):
        open_recording(patient)


@pytest.mark.parametrize("montage", ["01_tcp_ar/", ""])
def test_a_tuh_patient_keeps_its_sessions_apart_and_loses_no_file(tmp_path, montage):
    patient = tmp_path / "edf/train/aaaaaaac"
    for session, part, label in [(1, 0, "bckg"), (1, 1, "seiz"), (2, 0, "seiz")]:
        path = patient / f"s00{session}_2002/{montage}aaaaaaac_s00{session}_t00{part}.edf"
        edf(path, datetime(2002, 1, 1)).with_suffix(".csv_bi").write_text(
            f"channel,start_time,stop_time,label,confidence\nTERM,10.0,30.0,{label},1.0\n"
        )
        path.with_suffix(".csv").write_text("# version = csv_v1.0.0\n")
    recording = open_recording(patient)
    assert spans(recording) == [(0, 400), (401, 400), (DAY_S, 400)]
    assert times(recording) == [(411, 20), (DAY_S + 10, 20)]
    assert len(recording.warnings) == 1
    assert times(open_recording(patient / "s001_2002")) == [(411, 20)]
    assert (find_patients(tmp_path), find_patients(patient)) == ([patient], [])


def test_a_seizeit_patient_takes_the_first_reading(tmp_path):
    patient = tmp_path / "P_ID10"
    for run, rows in [(2, ""), (10, "20\t50\tFIA\tHem:L\n300\tNone\tFA\tHem:NC\n")]:
        edf(patient / f"P_ID10_r{run}.edf", datetime(2019, 5, 1, run))
        (patient / f"P_ID10_r{run}_a1.tsv").write_text(f"# Onset, stop, type\n{rows}")
        (patient / f"P_ID10_r{run}_a2.tsv").write_text("100\t110\tFIA\t\n")
    recording = open_recording(patient)
    assert (times(recording), recording.warnings) == ([(28_820, 30), (29_100, 0)], ())
    assert find_patients(tmp_path) == [patient]
