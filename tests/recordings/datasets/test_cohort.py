import shutil

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.datasets.cohort import read_cohort
from tests.support.maths.methods import background, write_columns

AT_128 = DataSettings(rate_hz=128.0)


def write_files(folder, *names):
    for seed, name in enumerate(names):
        write_columns(folder / name, background(1, 1, seed))
    return folder


def write_edf(path, labels, rate_hz, seed):
    path.parent.mkdir(exist_ok=True)
    signal = background(len(labels), 4, seed)[:, : 2 * rate_hz].astype(float)
    signals = [
        edfio.EdfSignal(x, rate_hz, label=label, physical_dimension="uV")
        for x, label in zip(signal, labels, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return signal


def test_controls_come_first_and_other_files_are_passed_over(tmp_path):
    write_files(tmp_path, "autism/1.txt", "autism/2.TXT", "healthy/1.txt")
    for name in ("about.txt", "autism/README.txt", "autism/._1.txt", "healthy/plot.png"):
        (tmp_path / name).write_text("words")
    cohort = read_cohort(tmp_path, AT_128)
    assert (cohort.classes, cohort.labels.tolist()) == (("healthy", "autism"), [0, 1, 1])
    assert_allclose(cohort.members[0].clip.signal, background(1, 1, 2), atol=1e-3)
    assert [member.person for member in cohort.members] == [None] * 3


def test_preictal_against_interictal_is_the_default_and_classes_can_be_joined(tmp_path):
    write_files(tmp_path, "ictal/1.txt", "interictal/1.txt", "preictal/1.txt")
    cohort = read_cohort(tmp_path, AT_128)
    assert cohort.classes == ("interictal", "preictal") and "Left out: ictal" in cohort.notes[0]
    joined = read_cohort(tmp_path, AT_128, ["preictal+interictal", "ictal"])
    assert joined.labels.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("classes", "message"),
    [(["a", "bb"], "Did you mean b"), (["a"], "two or more"), (["a+b", "b"], "each once")],
)
def test_a_wrong_choice_of_classes_is_refused(tmp_path, classes, message):
    with pytest.raises(InputError, match=message):
        read_cohort(write_files(tmp_path, "a/1.txt", "b/1.txt"), AT_128, classes)


def test_people_come_from_file_names_and_folders(tmp_path):
    names = ["a/chb17a_03.txt", "a/chb21_01.txt", "a/p7/x.txt", "b/sub-04_run-2.txt", "b/z1.txt"]
    cohort = read_cohort(write_files(tmp_path, *names), AT_128)
    assert [m.person for m in cohort.members] == ["chb17", "chb01", "p7", "sub-04", None]


def test_a_duplicate_is_dropped_unless_its_classes_disagree(tmp_path):
    write_files(tmp_path, "a/1.txt", "b/1.txt")
    (tmp_path / "a/2.txt").write_text((tmp_path / "a/1.txt").read_text(), encoding="utf-16")
    cohort = read_cohort(tmp_path, AT_128)
    assert (len(cohort.members), cohort.duplicates) == (2, 1)
    shutil.copy(tmp_path / "a/1.txt", tmp_path / "b/2.txt")
    with pytest.raises(InputError, match=r"a/1\.txt and b/2\.txt .* different classes"):
        read_cohort(tmp_path, AT_128)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("2.txt", "", "empty"),
        ("2.txt", "15\n-20\n" * 99 + "nan\n3\n", "NaN"),
        ("2.mat", "not a matrix", "2.mat"),
        ("2.eea", "12.5\n-3.5\n" * 800, "16 channels of 7680"),
    ],
    ids=["empty", "nan", "not mat", "cut short"],
)
def test_a_damaged_file_is_named_instead_of_skipped(tmp_path, name, content, message):
    (write_files(tmp_path, "a/1.txt", "b/1.txt") / "a" / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_cohort(tmp_path, AT_128)


def test_edfs_are_brought_to_one_rate_and_their_shared_channels(tmp_path):
    write_edf(tmp_path / "a/h01.edf", ["T3", "Cz", "O1"], 256, 0)
    second = write_edf(tmp_path / "b/s01.edf", ["CZ", "T7"], 128, 1)
    first, other = (m.clip for m in read_cohort(tmp_path, DataSettings()).aligned().members)
    assert (first.channels, first.rate_hz, first.signal.shape) == (("T7", "CZ"), 128, (2, 256))
    assert_allclose(other.signal, second[::-1], atol=0.01)
    write_edf(tmp_path / "b/s02.edf", ["P3"], 128, 2)
    with pytest.raises(InputError, match=r"s02\.edf has the channels P3"):
        read_cohort(tmp_path, DataSettings()).aligned()


def test_aes_clips_name_their_class_and_hour_and_come_down_to_1000_hz(tmp_path):
    clips = [("interictal", 6, 6), ("interictal", 7, 1), ("interictal", 8, 2), ("preictal", 1, 1)]
    for seed, (kind, number, sequence) in enumerate([*clips, ("test", 1, 1)]):
        struct = {
            "data": background(2, 40, seed)[:, :5000],
            "data_length_sec": 1,
            "sampling_frequency": 5000,
            "channels": np.array(["LD_1", "LD_3"], object),
            "sequence": sequence,
        }
        path = tmp_path / f"Patient_1_{kind}_segment_{number:04}.mat"
        savemat(path, {f"{kind}_segment_{number}": struct})
    cohort = read_cohort(tmp_path, DataSettings())
    assert (cohort.labels.tolist(), cohort.source_kind) == ([0, 0, 0, 1], "hour")
    assert {(m.person, m.clip.rate_hz, m.clip.signal.shape) for m in cohort.members} == {
        ("patient_1", 1000, (2, 1000))
    }
    first, second, third, _ = (member.source for member in cohort.members)
    assert first != second == third


def test_delhi_has_98_distinct_segments(real_data):
    cohort = read_cohort(real_data / "delhi", DataSettings(rate_hz=200.0))
    assert (np.bincount(cohort.labels).tolist(), cohort.duplicates) == ([50, 48], 2)


def test_a_moscow_file_is_a_person_with_sixteen_channels(real_data, tmp_path):
    for name in ("norm/S10W1.eea", "sch/022w1.eea"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).symlink_to(real_data / "moscow" / name)
    healthy, patient = read_cohort(tmp_path, DataSettings()).members
    assert healthy.person != patient.person and healthy.clip.rate_hz == 128
    expected = np.loadtxt(tmp_path / "norm/S10W1.eea")[6 * 7680 : 7 * 7680]
    assert_allclose(healthy.clip.signal[healthy.clip.channels.index("Cz")], expected, rtol=1e-6)
