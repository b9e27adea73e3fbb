import numpy as np
import pytest

from preictal.errors import InputError
from preictal.recordings.recording import Seizure
from preictal.replay.playback import Playback
from preictal.replay.simulation.patient import Patient
from tests.support.devices import noise, recording_of


def played(playback):
    return np.hstack([data for _, data in playback.blocks()])


def test_electrodes_rebuilt_from_pairs_give_the_same_pairs_again():
    recording = Patient(hours=0.002).recording()
    fp1, c3, o1, unused = played(Playback(recording, ("Fp1", "C3", "O1", "-"), 256, False))
    pairs = recording.records[0].read(0, 10_000)
    np.testing.assert_allclose([fp1 - c3, c3 - o1], pairs[4:8:2] + pairs[5:8:2], atol=1e-3)
    assert not unused.any()


def test_a_change_of_montage_gives_what_can_be_derived_and_nan_for_the_rest():
    pairs, electrodes = noise(200, 2), noise(100, 3)
    electrodes[2] = np.nan
    recording = recording_of(
        (0, ("F3-C3", "FZ-CZ"), 100, pairs), (9, ("C3", "F3", "O1"), 100, electrodes)
    )
    later = played(Playback(recording, ("F3-C3", "FZ-CZ"), 100, True))[:, 200:]
    np.testing.assert_allclose(later[0], electrodes[1] - electrodes[0], atol=1e-4)
    assert np.isnan(later[1]).all()


@pytest.mark.parametrize(("keep_gaps", "second_s"), [(True, 9), (False, 2)])
def test_seizures_follow_the_records_when_gaps_are_closed(keep_gaps, second_s):
    parts = [(start_s, ("C3",), 100, noise(200, 1)) for start_s in (0, 9)]
    playback = Playback(recording_of(*parts, seizures=[Seizure(10, 1)]), ("C3",), 250, keep_gaps)
    assert [start_s for start_s, _ in playback.blocks()] == [0, second_s]
    assert (playback.seizures, playback.duration_s) == ([Seizure(second_s + 1, 1)], second_s + 2)


def test_a_channel_that_no_record_can_give_is_refused():
    with pytest.raises(InputError, match="cannot give Oz"):
        Playback(Patient(hours=0.002).recording(), ("C3", "Oz"), 256, False)
