import numpy as np
import pytest
from scipy.signal import welch

from preictal.errors import InputError
from preictal.replay.simulation.patient import START, Patient


def record(**options):
    defaults = {"hours": 12, "record_min": 720, "seizures": None, "onsets_s": ()}
    return Patient(**defaults | options).recording().records[0]


def minute(record, start_s):
    return record.read(start_s * 256, (start_s + 60) * 256)


def power(samples, low_hz, high_hz):
    hz, density = welch(samples, 256, nperseg=256)
    return density[:, (low_hz <= hz) & (hz <= high_hz)].sum(axis=1)


def test_samples_depend_on_the_seed_and_not_on_how_they_are_read():
    whole, fresh = record().read(0, 9000), record()
    edges = [(7000, 9000), (0, 1), (1792, 2048), (1, 1792), (2048, 7000), (5, 5)]
    for start, stop in edges:
        np.testing.assert_array_equal(fresh.read(start, stop), whole[:, start:stop])
    assert whole.dtype == np.float32
    assert abs(np.corrcoef(whole[2], record(seed=1).read(0, 9000)[2])[0, 1]) < 0.3


def test_pairs_are_differences_of_the_same_electrodes():
    fp1, f7, t7 = record(channels=["Fp1", "F7", "T3"]).read(0, 3000)
    pairs = record().read(0, 3000)
    np.testing.assert_allclose(pairs[:2], [fp1 - f7, f7 - t7], atol=1e-3)
    np.testing.assert_allclose(pairs[18], -pairs[2], atol=1e-3)


def test_at_strength_zero_nothing_foretells_the_seizure():
    healthy, null = record(), record(onsets_s=[3000], strength=0)
    np.testing.assert_array_equal(minute(null, 2940), minute(healthy, 2940))
    np.testing.assert_array_equal(minute(null, 1500), minute(healthy, 1500))
    assert minute(null, 3000).std() > 1.3 * minute(healthy, 3000).std()


def test_the_change_fills_the_preictal_time_on_every_channel_and_grows_with_strength():
    healthy, weak, clear = (record(onsets_s=[3000], strength=each) for each in (0, 0.4, 1))
    np.testing.assert_array_equal(minute(clear, 830), minute(healthy, 830))
    for band in ((6, 7), (22, 26)):
        none, some, much = (power(minute(each, 1100), *band) for each in (healthy, weak, clear))
        assert (some > none).all() and (much > 3 * none).all()


def test_the_background_has_a_slope_mains_and_a_sleep_rhythm():
    electrodes = record(channels=["O1", "FZ", "FP1"], mains_hz=50)
    awake, asleep = minute(electrodes, 0), minute(electrodes, 6600)
    assert (power(awake, 2, 4) > 10 * power(awake, 32, 34)).all()
    assert power(awake, 50, 50).sum() > 3 * power(awake, 46, 46).sum()
    assert power(awake, 9, 11)[0] > 2 * power(asleep, 9, 11)[0]
    assert power(asleep, 1, 3)[1] > power(awake, 1, 3)[1]
    assert awake[2].max() > 1.5 * awake[0].max()  # blinks


def test_default_seizures_suit_the_default_timing_and_ignore_the_clock():
    hours = []
    for seed in range(40):
        recording = Patient(seed, hours=72, channels=["C3"]).recording()
        onsets_h = np.array([seizure.onset_s for seizure in recording.seizures]) / 3600
        assert len(onsets_h) == 15 and onsets_h[0] > 5.9 and np.diff(onsets_h).min() > 2.2
        for each in recording.seizures:
            assert any(r.start_s <= each.onset_s < each.end_s <= r.end_s for r in recording.records)
        hours += list(START.hour + onsets_h)
    assert abs(np.exp(2j * np.pi * np.array(hours) / 24).mean()) < 0.15


def test_records_are_separated_by_the_gap():
    records = Patient(hours=2.5).recording().records
    assert [(r.start_s, r.end_s) for r in records] == [(0, 3600), (3607, 7207), (7214, 9014)]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"hours": float("nan")}, "hours"),
        ({"strength": -1}, "strength"),
        ({"rate_hz": 173.61}, "whole"),
        ({"onsets_s": [3603]}, "in a gap"),
        ({"onsets_s": [float("inf")]}, "outside"),
        ({"onsets_s": [100], "seizures": 1}, "not both"),
        ({"hours": 0.1, "seizures": 50}, "fewer seizures"),
        ({"channels": ["ECG"]}, "no EEG"),
    ],
)
def test_impossible_patients_are_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        Patient(**options).recording()


def test_weeks_of_seizures_in_sleep_with_changes_that_vary_and_are_sometimes_absent():
    varied = {"preictal_min": 10, "longest_preictal_min": 60, "share_without_change": 0.25}
    physiology = Patient(hours=21 * 24, seizures=40, pattern="sleep", **varied).physiology()

    def share_changed(minutes):
        states = [physiology.state(each.onset_s - 60 * minutes) for each in physiology.seizures]
        return np.mean([state.preictal > 0 for state in states])

    assert all(physiology.state(each.onset_s).asleep > 0.3 for each in physiology.seizures)
    assert 0.6 < share_changed(1) < 0.9 and 0.2 < share_changed(35) < share_changed(9)


def test_clustered_seizures_come_closer_together_than_random_ones():
    def median_gap_s(pattern):
        seizures = Patient(hours=21 * 24, seizures=30, pattern=pattern).physiology().seizures
        return np.median(np.diff([each.onset_s for each in seizures]))

    assert median_gap_s("clusters") < median_gap_s("random") / 1.5
