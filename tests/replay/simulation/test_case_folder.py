import numpy as np
import pytest

from preictal.recordings.open import open_recording
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient
from tests.support.common import run


def test_the_written_patient_reads_back_as_the_same_recording(tmp_path):
    flags = ("--seed", 3, "--hours", 0.1, "--record-min", 2, "--onset-s", 150, "--gap-s", 9)
    run("simulate", tmp_path / "case", *flags)
    wanted = Patient(3, hours=0.1, record_min=2, onsets_s=[150], gap_s=9).recording()
    found = open_recording(tmp_path / "case")
    assert found.simulated and (found.start, found.seizures) == (wanted.start, wanted.seizures)
    for ours, theirs in zip(wanted.records, found.records, strict=True):
        assert (ours.start_s, ours.labels) == (theirs.start_s, theirs.labels)
        np.testing.assert_allclose(
            theirs.read(0, theirs.samples), ours.read(0, ours.samples), atol=0.051
        )


@pytest.mark.parametrize("exists", [False, True])
def test_an_interrupted_simulation_leaves_nothing(tmp_path, exists):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        folder = tmp_path if exists else tmp_path / "case"
        write_patient(folder, Patient(hours=0.01, record_min=0.2), interrupt)
    assert not list(tmp_path.iterdir())


def test_an_empty_folder_is_filled_and_a_used_one_is_left_alone(tmp_path):
    write_patient(tmp_path, Patient(hours=0.01))
    assert "not an empty folder" in run("simulate", tmp_path, expect=2).stderr
    assert {file.name for file in tmp_path.iterdir()} == {"sim01_01.edf", "sim01-summary.txt"}


def test_later_records_can_be_written_alone(tmp_path):
    patient = Patient(hours=0.1, record_min=2, onsets_s=[10, 150])
    write_patient(tmp_path, patient, records=slice(1, None))
    found = open_recording(tmp_path)
    assert (len(found.records), [each.onset_s for each in found.seizures]) == (2, [150 - 127])
