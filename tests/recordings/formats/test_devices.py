"""Files of headsets and boards: only EEG is EEG, in microvolts and at the right time."""

from datetime import datetime

import numpy as np
import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.open import open_recording
from tests.support.formats import eeg_columns, table, write_gui_bdf
from tests.support.recordings import (
    EPOCH_S,
    counts,
    microvolts,
    muse_text,
    said,
    sd_text,
    signal,
    spans,
    times,
    whole,
    write_edf,
)

ROWS = np.arange(600)
WOBBLE = np.round(np.sin(ROWS * 1.7), 3)


@pytest.fixture
def opened(tmp_path):
    def write_and_open(text, **data):
        (tmp_path / "recording").write_text(text, "utf-8")
        return open_recording(tmp_path / "recording", DataSettings(**data))

    return write_and_open


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("AccelX", WOBBLE),
        ("CQ.C3", 4 - ROWS // 200),
        ("C3_quality", WOBBLE * 50),
        ("Alpha C3", WOBBLE * 50),
        ("RAW_CQ", WOBBLE * 50),
        ("Neigung (deg/s)", WOBBLE * 50),
        ("Zähler", ROWS % 128),
        ("Rest", 600 - ROWS),
        ("Dauer", ROWS / 250 + (WOBBLE + 1) / 1000),
        ("Akku", 80 - ROWS // 250),
        ("Puls", 70 + 9 * WOBBLE[ROWS // 20]),
        ("Lage", np.where(ROWS % 10, 0, 40 + WOBBLE)),
        ("Knopf", (ROWS == 400) * 1),
        ("uhr", EPOCH_S + ROWS / 250),
        ("wer", ["anna"] * 600),
        ("x", WOBBLE / 50),
    ],
)
@pytest.mark.parametrize("eeg", [("C3", "C4"), ("left", "right")])
@pytest.mark.parametrize("first", [True, False])
def test_a_column_that_is_no_eeg_is_left_out_and_named(opened, name, values, eeg, first):
    columns = {name: values} | eeg_columns(eeg) if first else eeg_columns(eeg) | {name: values}
    (record,) = opened(table(columns), rate_hz=250).records
    assert record.labels == eeg
    np.testing.assert_array_equal(whole(record), microvolts(2, 600))
    ((label, _),) = record.left_out
    assert name.startswith(label)


def test_an_unknown_name_among_known_ones_is_never_passed_in_silence(opened):
    recording = opened(table(eeg_columns(["ch1", "ch2", "ch3", "yaw"])), rate_hz=250)
    assert recording.records[0].labels == ("ch1", "ch2", "ch3")
    assert "left out: yaw" in said(recording)
    assert "does not say so: yaw" in said(opened(table(eeg_columns(["C3", "yaw"])), rate_hz=250))


def test_a_numbered_input_that_swings_from_rail_to_rail_stays(opened):
    text = table(eeg_columns(["ch1"]) | {"ch2": np.where(ROWS // 100 % 2, 500, -500)})
    assert opened(text, rate_hz=250).records[0].labels == ("ch1", "ch2")


def test_one_channel_in_a_wrong_unit_is_not_hidden_by_the_others(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["C3", "C4", "Cz", signal("Pz", unit="V")])
    assert "1 of its channels state another unit" in said(open_recording(path))


def test_a_spreadsheets_days_give_the_rate_and_rounded_stamps_are_blamed_for_none(opened):
    days = table({"time": 46_095.5 + ROWS / 250 / 86_400} | eeg_columns(["C3"]))
    assert opened(days).records[0].rate_hz == 250
    with pytest.raises(InputError, match=r"data\.rate_hz.*rounded"):
        opened(table({"time": ["1.70E+09"] * 600} | eeg_columns(["C3"])))


def test_columns_without_names_are_judged_by_their_content(opened):
    eeg = microvolts(2, 600)
    columns = [ROWS % 32, ["s1"] * 600, eeg[0], [""] * 600, eeg[1], ROWS * 0, (ROWS > 590) * 1]
    stamps = EPOCH_S * 1000 + 4 * ROWS
    recording = opened(table(dict(zip("abcdefgh", [*columns, stamps], strict=True)), header=False))
    (record,) = recording.records
    assert (record.rate_hz, recording.start.timestamp()) == (250, EPOCH_S)
    np.testing.assert_array_equal(whole(record), [*eeg, ROWS * 0])
    assert "'ch7': the column takes only a few values" in said(recording)


def test_a_unicorn_without_its_header_is_known_by_its_last_columns(opened):
    others = [*[WOBBLE * 9] * 6, ROWS * 0 + 93.3, ROWS + 7, ROWS * 0 + 1]
    columns = eeg_columns("abcdefgh") | dict(zip("ijklmnopq", others, strict=True))
    (record,) = opened(table(columns, header=False)).records
    assert (len(record.labels), record.rate_hz, len(record.left_out)) == (8, 250, 9)


def test_a_flat_or_railed_electrode_stays_and_the_setting_overrides(opened):
    text = table(eeg_columns(["C3", "C4", "ear", "AUX"]) | {"O1": ROWS * 0, "O2": [187_500] * 600})
    assert opened(text, rate_hz=250).records[0].labels == ("C3", "C4", "O1", "O2")
    chosen = opened(text, rate_hz=250, channels=("ear", "c3", "AUX", "Pz"))
    assert chosen.records[0].labels == ("C3", "ear", "AUX")
    assert "data.channels lists PZ" in said(chosen)


def test_an_edf_is_judged_by_name_unit_company_and_the_types_beside_it(tmp_path):
    others = ["COUNTER", "INTERPOLATED", "CQ_AF3", "GYROX", "X1", "X2", "X3", "61", "EKG EKG"]
    path = tmp_path / "sub-1_eeg.edf"
    write_edf(path, ["EEG.AF3", "T7", "O1", *others, signal("Belt", unit="Ohm")])
    assert open_recording(path).records[0].labels == ("EEG.AF3", "T7", "O1")
    contacts = ("LAH1", "LAH2", "LAH3", "C3", "C4")
    assert open_recording(write_edf(path, contacts)).records[0].labels == contacts
    (tmp_path / "sub-1_channels.tsv").write_text("name\ttype\nLAH1\tSEEG\nC4\tECG\n")
    assert open_recording(path).records[0].labels == contacts[:4]


def test_a_real_emotiv_export_gives_its_14_electrodes(real_data, opened):
    import gzip

    text = gzip.decompress((real_data / "awake/emotiv/signal-2.csv.gz").read_bytes())[:200_000]
    (record,) = opened(text.decode().rpartition("\n")[0], rate_hz=128).records
    assert (len(record.labels), len(record.left_out)) == (14, 22)


@pytest.mark.parametrize(
    ("name", "quiet", "seizure"),
    [
        ("is_seizure", 0, 1),
        ("Seizure", False, True),
        ("label", "interictal", "ictal"),
        ("who", "-", "sz"),
        ("what", "", "sz"),
    ],
)
def test_a_column_of_labels_gives_seizures(opened, name, quiet, seizure):
    labels = [seizure if 100 <= row < 400 else quiet for row in ROWS]
    recording = opened(table(eeg_columns(["C3"]) | {name: labels}), rate_hz=100, unit="uV")
    assert (recording.records[0].labels, times(recording)) == (("C3",), [(1, 3)])
    assert recording.warnings == ()


def test_a_column_of_codes_is_told_until_the_setting_names_one(opened):
    text = table(eeg_columns(["C3"]) | {"label": (ROWS >= 400) * 2})
    assert "'label/2'" in said(opened(text, rate_hz=100))
    assert times(opened(text, rate_hz=100, seizure_texts=("2",))) == [(4, 2)]


def test_columns_of_text_may_outnumber_the_eeg(opened):
    words = {name: [f"{name}{row % 3}" for row in ROWS] for name in ("who", "where", "mood")}
    (record,) = opened(table(words | eeg_columns(["Cz"])), rate_hz=100).records
    np.testing.assert_array_equal(whole(record), microvolts(1, 600))


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        ("time", ROWS * 4),
        ("t", 5000 + ROWS * 4000),
        ("time_us", ROWS * 4000),
        ("timestamp", EPOCH_S * 1000 + ROWS * 4),
        ("timestamp", EPOCH_S * 10**9 + ROWS * 4_000_000),
    ],
)
def test_stamps_in_smaller_units_are_recognised(opened, name, stamps):
    assert spans(opened(table({name: stamps} | eeg_columns(["Cz"])))) == [(0, 2.4)]


def test_stamps_in_whole_seconds_give_the_rate(opened):
    text = table({"timestamp": EPOCH_S + 1 + np.arange(1000) // 128} | eeg_columns(["Cz"], 1000))
    assert opened(text).records[0].rate_hz == 128


def test_stamps_that_may_count_rows_need_the_rate(opened):
    text = table({"time": ROWS} | eeg_columns(["Cz"]))
    with pytest.raises(InputError, match=r"unit of its time column.*data\.rate_hz"):
        opened(text)
    assert opened(text, rate_hz=256, unit="uV").warnings == ()


@pytest.mark.parametrize("stamp", ["1.77E+09", "1.77353E+12", "1770000000", "14/03/2026 22:00"])
def test_stamps_that_a_spreadsheet_rounded_give_no_start(opened, stamp):
    recording = opened(
        table({"timestamps": [stamp] * 600} | eeg_columns(["TP9", "AF7", "AF8", "TP10"]))
    )
    assert (recording.start.year, recording.records[0].rate_hz) == (2000, 256)
    assert "start" in said(recording)


@pytest.mark.parametrize("step_s", [0.1, 0.5, 2, 60])
@pytest.mark.parametrize("rate_hz", [None, 256])
def test_a_row_now_and_then_is_not_raw_eeg(opened, step_s, rate_hz):
    columns = eeg_columns(["RAW_TP9", "RAW_AF7", "RAW_AF8", "RAW_TP10"])
    with pytest.raises(InputError, match=r"not raw EEG.*constant interval"):
        opened(table({"TimeStamp": EPOCH_S + ROWS * step_s} | columns), rate_hz=rate_hz)
    assert spans(opened(muse_text(512))) == [(0, 2)]


def test_band_powers_are_not_raw_eeg(opened):
    with pytest.raises(InputError, match=r"no EEG channel.*Delta_TP9"):
        opened(table(eeg_columns(["Delta_TP9", "Alpha_TP9"])), rate_hz=256)
    held = np.repeat(microvolts(1, 24)[0], 25)
    assert "not raw EEG" in said(opened(table({"Cz": held}), rate_hz=256))


def test_hum_at_the_wrong_frequency_shows_the_true_rate(opened):
    hum = microvolts(1, 3000)[0] / 10 + 60 * np.sin(2 * np.pi * 60 * np.arange(3000) / 500)
    assert "data.rate_hz=500" in said(opened(table({"Cz": hum}), rate_hz=250, unit="uV"))
    assert opened(table({"Cz": hum}), rate_hz=500, unit="uV").warnings == ()


@pytest.mark.parametrize(("unit", "factor", "true"), [("uV", 1e-4, "mV"), ("V", 1, "uV")])
def test_a_stated_unit_that_cannot_be_right_is_told_with_its_flag(opened, unit, factor, true):
    text = table({f"Cz ({unit})": microvolts(1, 600)[0] * factor})
    assert f"--set data.unit={true}" in said(opened(text, rate_hz=250))
    assert 10 < whole(opened(text, rate_hz=250, unit=true).records[0]).std() < 200


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_a_converters_counts_are_refused_until_their_size_is_given(opened, bits):
    text = table({"Cz": counts(0, 600) // 9 + 2 ** (bits - 1)})
    with pytest.raises(InputError, match=f"counts of a {bits}-bit"):
        opened(text, rate_hz=250)
    (record,) = opened(text, rate_hz=250, unit="0.5uV").records
    assert np.ptp(whole(record)) == np.ptp(counts(0, 600) // 9) / 2


def opensignals(sensors='"ECG", "EEG"', device="bitalino_rev"):
    return (
        '# OpenSignals Text File Format\n# {"20:16": {"sampling rate": 100, "date": "2026-3-14", '
        f'"time": "22:0:0.5", "device": "{device}", "sensor": [{sensors}], "resolution": '
        '[4, 1, 10, 10], "column": ["nSeq", "I1", "A1", "A2"]}}\n# EndOfHeader\n'
        + "".join(f"{k % 16}\t0\t{500 + k}\t{(768, 512, 0)[k % 3]}\t\n" for k in range(30))
    )


def test_bitalino_counts_are_converted_and_others_refused_by_name(opened):
    recording = opened(opensignals())
    assert (recording.records[0].labels, recording.start.hour) == (("A2",), 22)
    # The sensor's range is ±39.49 µV.
    np.testing.assert_allclose(whole(recording.records[0])[0, :3], [19.745, 0, -39.49], atol=0.01)
    for text in (opensignals('"RAW", "RAW"'), opensignals(device="biosignalsplux")):
        with pytest.raises(InputError, match="OpenSignals file of counts"):
            opened(text)


def test_an_sd_card_keeps_its_pauses_and_its_footer_is_no_damage(opened):
    rows = sd_text().split("\n", 2)[2]
    footer = "\n%Total time mS:\n00001000\n%Over:\n00000001\n%block, uS\n00000010,00001F00\n\0\0"
    pause = "%START AT\n00010C7B\n%STOP AT\n0001F6DB\n"
    recording = opened(
        sd_text() + pause + rows + "%STOP AT\n0001FB13\n" + rows + footer, rate_hz=250
    )
    np.testing.assert_allclose(spans(recording), [(0, 0.08), (60.08, 0.08), (61.16, 0.08)])
    assert "damaged" not in said(recording)
    assert "how long is not stated" in said(opened(sd_text() + footer + "\n" + rows, rate_hz=250))


@pytest.mark.parametrize(
    ("per_uv", "offset_uv"), [(1, 0), (1, 20_000), (44.739, 0), (44.739, 20_000)]
)
def test_the_openbci_guis_bdf_has_its_true_scale_pauses_and_hour(tmp_path, per_uv, offset_uv):
    eeg = np.rint(microvolts(8, 2500) / 4 + offset_uv)
    path = tmp_path / "OpenBCI-BDF-2026-03-14_21-59-50.bdf"
    write_gui_bdf(path, np.rint(eeg * per_uv), [0, 2, 2, 4, 5, 66, 66, 68, 69, 70])
    recording = open_recording(path)
    assert (recording.start, spans(recording)) == (datetime(2026, 3, 14, 22), [(0, 5), (65, 5)])
    np.testing.assert_allclose(whole(recording.records[0]), eeg[:, :1250], atol=0.2)
