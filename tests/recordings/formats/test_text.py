import re

import numpy as np
import pytest
from brainflow.board_shim import BoardShim
from brainflow.data_filter import DataFilter

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.open import open_recording
from tests.support.recordings import (
    EPOCH_S,
    counts,
    gui_text,
    microvolts,
    muse_text,
    sd_text,
    spans,
    times,
    whole,
)


@pytest.fixture
def opened(tmp_path):
    def write_and_open(text, encoding="utf-8", **data):
        (tmp_path / "recording").write_bytes(text.encode(encoding))
        return open_recording(tmp_path / "recording", DataSettings(**data))

    return write_and_open


def decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


def quoted(text):
    return re.sub(r"(?m)^(?!%)(.+)$", lambda row: '"' + re.sub(", ?", '","', row[1]) + '"', text)


FORMS = {
    "as written": lambda text: text,
    "mark and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: text.replace("\n", "\n \n"),
    "tabs": lambda text: re.sub(", ?", "\t", text),
    "semicolons": lambda text: decimal_commas(text.replace(",", ";")),
    "comma and space": lambda text: decimal_commas(re.sub(", ?", ", ", text)),
    "quotes": lambda text: decimal_commas(quoted(text)),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "title": lambda text: f"Night 3, at home\n\n{text}",
    "minus sign": lambda text: re.sub(r"(?<=[ ,])-", "−", text),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("text", "rate_hz"), [(gui_text(), 200), (muse_text(), 256)], ids=["g", "m"]
)
def test_every_ordinary_form_gives_the_same_samples(opened, form, text, rate_hz):
    recording = opened(FORMS[form](text))
    (record,) = recording.records
    np.testing.assert_array_equal(whole(record), microvolts(4, 20))
    assert (record.rate_hz, recording.start.timestamp()) == (rate_hz, EPOCH_S)
    assert recording.warnings == ()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_long_file_is_read_in_any_order(opened, encoding):
    recording = opened(gui_text(16_000).replace("\n", "\r\n"), encoding)
    assert recording.start.isoformat() == "2026-03-14T23:00:00+01:00"
    for start, stop in [(15_990, 16_000), (100, 15_000), (0, 1)]:
        got = recording.records[0].read(start, stop)
        np.testing.assert_array_equal(got, microvolts(4, 16_000)[:, start:stop])


def test_a_pause_is_a_gap_only_if_the_samples_do_not_catch_up(opened):
    true_s = np.arange(4000) / 200
    stamps = np.ceil(true_s * 2) / 2
    stamps[400:1000] = 5.0
    stamps[2000:] += 60
    (first, second) = spans(opened(gui_text(4000, stamps)))
    assert (first, second) == ((0, 10), pytest.approx((70, 10), abs=0.01))


def test_a_wrong_rate_is_reported(opened):
    recording = opened(gui_text(4000, np.arange(4000) / 125))
    assert "12 s ahead of its samples at 200 Hz" in recording.warnings[0]


def test_damaged_rows_are_counted(opened):
    lines = gui_text().split("\n")
    lines[9] = lines[9].replace(".", "x", 2)
    lines[12:14] = [lines[12][:20] + lines[13]]
    recording = opened("\n".join(lines)[:-50])
    kept = np.delete(microvolts(4, 20), [5, 8, 9, 19], axis=1)
    np.testing.assert_array_equal(whole(recording.records[0]), kept)
    assert recording.warnings == ("recording: rows left out as incomplete or damaged: 3.",)


@pytest.mark.parametrize("channels", [8, 16])
def test_an_sd_card_file_needs_its_rate(opened, channels):
    with pytest.raises(InputError, match=r"--set data\.rate_hz=HZ.*250 Hz"):
        opened(sd_text(channels))
    (record,) = opened(sd_text(channels), rate_hz=250).records
    expected = [counts(k, 20) * 9000 * 4.5e6 / 24 / (2**23 - 1) for k in range(channels)]
    np.testing.assert_allclose(whole(record), expected, rtol=1e-6)


@pytest.mark.parametrize("board", [-1, 0, 1, 2])
def test_what_brainflow_writes_is_read(tmp_path, board):
    facts = BoardShim.get_board_descr(board)
    rows = np.zeros((facts["num_rows"], 300))
    rows[facts["eeg_channels"]] = eeg = microvolts(len(facts["eeg_channels"]), 300)
    rows[facts["timestamp_channel"]] = EPOCH_S + np.arange(300) / facts["sampling_rate"]
    DataFilter.write_file(rows, str(tmp_path / "a.csv"), "w")
    (record,) = open_recording(tmp_path / "a.csv").records
    assert record.rate_hz == facts["sampling_rate"]
    np.testing.assert_array_equal(whole(record), eeg)


def test_mind_monitor_gives_its_raw_columns(opened):
    rows = [
        f"2026-03-14 22:00:{k / 256:06.3f},0.5,{','.join(map(str, row))},80,\n"
        for k, row in enumerate(microvolts(4, 20).T)
    ]
    rows.insert(9, "2026-03-14 22:00:00.035,,,,,,,/muse/elements/blink\n")
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Battery,Elements\n"
    recording = opened(header + "".join(rows))
    assert recording.start.isoformat() == "2026-03-14T22:00:00"
    assert recording.records[0].labels == ("TP9", "AF7", "AF8", "TP10")
    np.testing.assert_array_equal(whole(recording.records[0]), microvolts(4, 20))


def test_a_column_of_notes_is_no_channel_and_may_be_empty(opened):
    rows = "".join(f"{x},{'ok' * (k % 3)}\n" for k, x in enumerate(microvolts(1, 20)[0]))
    (record,) = opened(f"left,Remarks\n{rows}", rate_hz=100).records
    np.testing.assert_array_equal(whole(record), microvolts(1, 20))


def test_a_plain_table_takes_rate_and_unit_from_its_header_and_times(opened):
    rows = "".join(f"{k * 2},{value / 1000},1\n" for k, value in enumerate(microvolts(1, 20)[0]))
    (record,) = opened(f"Time (ms),Cz (mV),ECG\n{rows}").records
    assert (record.labels, record.rate_hz) == (("Cz",), 500)
    np.testing.assert_allclose(whole(record), microvolts(1, 20), rtol=1e-6)


@pytest.mark.parametrize("form", [str, decimal_commas])
def test_one_column_is_one_channel(opened, form):
    text = form("\n".join(map(str, microvolts(1, 20)[0])))
    (record,) = opened(text, rate_hz=173.61, labels=("Cz",)).records
    assert (record.labels, record.rate_hz) == (("Cz",), 173.61)
    np.testing.assert_array_equal(whole(record), microvolts(1, 20))


def test_labels_must_match_the_channels_and_never_replace_electrodes(opened):
    with pytest.raises(InputError, match=r"2 names.*4 EEG channels"):
        opened(gui_text(), labels=("C3", "C4"))
    recording = opened(muse_text(), labels=("C3", "C4", "O1", "O2"))
    assert recording.records[0].labels[0] == "TP9"
    assert "data.labels is not used" in recording.warnings[0]


def test_a_marker_can_be_a_seizure(opened):
    assert times(opened(muse_text(), seizure_texts=("3",))) == [(5 / 256, 0)]


def test_limits_are_enforced(opened):
    with pytest.raises(InputError, match="600 channels"):
        opened(("1.5," * 600 + "\n") * 3, rate_hz=100)
    with pytest.raises(InputError, match="90000 Hz"):
        opened(gui_text().replace("200 Hz", "90000 Hz"))


def test_an_empty_line_hides_no_first_row_that_is_longer_than_the_rest(tmp_path):
    rows = "".join(f"{k % 7 * 9.5},{k % 5 * -8.5},\n" for k in range(50))
    (tmp_path / "a.csv").write_text(f"C3,C4,Marker\n1.5,2.5,7\n\n{rows}")
    (record,) = open_recording(tmp_path / "a.csv", DataSettings(rate_hz=250)).records
    assert record.samples == 51
