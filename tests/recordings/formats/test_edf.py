import pickle
from datetime import timedelta

import edfio
import numpy as np
import psutil
import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.open import open_recording
from tests.support.recordings import START, counts, signal, spans, times, whole, write_edf


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.edf"


@pytest.mark.parametrize(
    ("container", "channel"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)]
)
def test_any_slice_equals_what_edfio_reads(tmp_path, container, channel):
    rng = np.random.default_rng(0)
    rates = {"Fp1": 512, "ECG": 100, "O1": 512}
    file = container(
        [
            channel(rng.normal(0, 80, 1200 * rate), rate, label=label, physical_dimension="uV")
            for label, rate in rates.items()
        ]
    )
    file.write(tmp_path / "no-extension")
    (record,) = open_recording(tmp_path / "no-extension").records
    expected = np.stack([file.signals[0].data, file.signals[2].data])
    # Worker processes are sent their records.
    read = pickle.loads(pickle.dumps(record)).read
    for start, stop in [(0, 0), (7, 7), (511, 513), (512, 1024), (3, record.samples)]:
        assert read(start, stop).dtype == np.float32
        np.testing.assert_allclose(read(start, stop), expected[:, start:stop], atol=1e-4)
    assert not [file for file in psutil.Process().open_files() if "no-extension" in file.path]


def test_duplicate_labels_stay_and_dummies_go(path):
    dummy = signal("-", unit="", physical=(0, 0))
    write_edf(path, ["T8-P8", dummy, "ECG", ".", "VNS", "T8-P8"])
    recording = open_recording(path)
    assert (recording.records[0].labels, recording.warnings) == (("T8-P8", "T8-P8"), ())
    np.testing.assert_allclose(
        whole(recording.records[0]), [counts(0, 32) / 10, counts(5, 32) / 10], atol=1e-4
    )


def test_mixed_rates_are_never_resampled(path):
    write_edf(path, [signal("Fp1", 16), signal("O1", 8), signal("O2", 8)])
    recording = open_recording(path)
    assert (recording.records[0].labels, recording.records[0].rate_hz) == (("O1", "O2"), 8)
    assert "Fp1 (16 Hz)" in recording.warnings[0]
    (other,) = open_recording(path, DataSettings(rate_hz=16)).records
    np.testing.assert_allclose(whole(other), [counts(0, 64) / 10], atol=1e-4)


@pytest.mark.parametrize(
    ("unit", "physical", "uv_per_count"),
    [
        ("uv", (-3276.8, 3276.7), 0.1),
        ("µV", (3276.8, -3276.7), -0.1),
        ("mV", ("-3,2768", "3,2767"), 0.1),
        ("", (-3276.8, 3276.7), 0.1),
        ("", (-0.03277, 0.03277), 1),
    ],
)
def test_units_become_microvolts(path, unit, physical, uv_per_count):
    write_edf(path, [signal("Cz", unit=unit, physical=physical)])
    recording = open_recording(path)
    np.testing.assert_allclose(whole(recording.records[0])[0], counts(0, 32) * uv_per_count, atol=1)
    assert bool(recording.warnings) == (unit == "")


def test_a_unit_that_cannot_be_inferred_is_asked_for(path):
    write_edf(path, [signal("Cz", unit="", physical=(-3.2768, 3.2767))])
    with pytest.raises(InputError, match=r"--set data\.unit="):
        open_recording(path)
    (record,) = open_recording(path, DataSettings(unit="mV")).records
    np.testing.assert_allclose(whole(record)[0], counts(0, 32) / 10, atol=1e-3)


@pytest.mark.parametrize(("stated", "cut", "warned"), [(-1, 0, 0), (2, 0, 1), (4, 5, 1)])
def test_the_file_size_decides_the_record_count(path, stated, cut, warned):
    content = write_edf(path, stated=stated).read_bytes()
    path.write_bytes(content[: len(content) - cut])
    recording = open_recording(path)
    assert (spans(recording), len(recording.warnings)) == ([(0, 3 if cut else 4)], warned)


def test_edf_plus_d_keeps_its_gaps_and_its_annotations_in_place(path):
    tals = [b"+0.25\x14\x14", b"+1.25\x14\x14", b"+60.25\x14\x14", b"+61.25\x14\x14\0"]
    tals[3] += b"+60.75\x151\x14Seizure\x14"
    recording = open_recording(write_edf(path, kind="EDF+D", tals=tals))
    assert recording.start == START + timedelta(seconds=0.25)
    assert (spans(recording), times(recording)) == ([(0, 2), (60, 2)], [(60.5, 1)])
    np.testing.assert_allclose(whole(recording.records[1])[0], counts(0, 32)[16:] / 10, atol=1e-4)


def annotated(path, *texts):
    timed = [(100 * k, text) for k, text in enumerate(texts)]
    tals = [f"+{k}\x14\x14\0+{k}\x14{text}\x14".encode() for k, text in timed]
    return write_edf(path, [signal("Cz", 800)], len(texts), record_s=100, kind="EDF+C", tals=tals)


def test_only_plain_seizure_texts_are_seizures(path):
    annotated(
        path,
        *("Seizure onset", "eyes open", "seizure end", "alarm 7: seizure due", "no seizure"),
        *("pre-ictal", "postictal", "sz_foc_ia", "seizure?", "seizure: no warning, ended fast"),
    )
    recording = open_recording(path)
    assert times(recording) == [(0, 200), (700, 0), (900, 0)]
    assert "'seizure?'" in recording.warnings[0]


def test_seizure_texts_can_be_set_but_an_alarm_is_never_one(path):
    annotated(path, "Anfall", "seizure", "alarm 1")
    wanted = DataSettings(seizure_texts=("anfall", "alarm 1"))
    assert times(open_recording(path, wanted)) == [(0, 0)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"signals": [f"E{k}" for k in range(600)]}, "limit is 512"),
        ({"record_s": 0.0001}, "80000 Hz"),
        ({"record_s": 0}, "how long a data record lasts"),
        ({"records": 0}, "no samples"),
        ({"signals": ["ECG", signal("Belt", unit="Ohm")]}, r"no EEG channel.*Belt \(Ohm\)"),
        ({"signals": [signal("Cz", physical=(1, 1))]}, "no usable physical"),
        ({"kind": "EDF+D"}, "has no time"),
        ({"kind": "EDF+D", "records": 2, "tals": [b"+5\x14\x14", b"+2\x14\x14"]}, "starts before"),
    ],
)
def test_refusals_name_the_cause(path, options, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write_edf(path, **options))


def test_a_file_that_shrinks_after_opening_is_reported(path):
    (record,) = open_recording(write_edf(path)).records
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="shorter"):
        whole(record)
