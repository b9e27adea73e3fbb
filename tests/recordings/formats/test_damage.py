"""Whatever is done to a file, it is either read soundly or refused with an InputError."""

import math
import zipfile
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.accuracy.chbmit_metadata import read_timeline
from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.labels.diary import read_diary
from preictal.recordings.open import open_recording
from tests.support import formats as make
from tests.support.formats import eeg_columns, table
from tests.support.recordings import CASE_SUMMARY, gui_text, muse_text, sd_text, whole, write_edf

SPLINTERS = (
    *(b"", b"\n", b"\r", b"\0", b"\xff\xfe", b'"', b",", b";", b"\t", b" ", b"-", b".", b":", b"#"),
    *(b"0", b"-1", b"99999999", b"9" * 400, b"1e308", b"1e-300", b"nan", b"inf", b"\x14", b"+"),
    *("٣".encode(), "²".encode(), b"Z", b"pm", b"/"),
)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 9999),
        st.sampled_from([None, 0, 1, 3, 30, 10**6]),
        st.sampled_from(SPLINTERS) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)
TALS = [b"+0\x14\x14\0+0.5\x151\x14seizure\x14", b"+9\x14\x14"]
DIARY = (
    "date,time,end,duration,zone\n2026-03-14,22:00:01,22:00:09,,\n"
    "14/03/2026,10:30 pm +01:00,,1m30s,\n15 Mar 26,0105,,1:30,Europe/Berlin\n"
)
LOG = "# preictal annotations, format 1\n2026-03-14T22:00:01+01:00\t2.0\tseizure\n"
SAMPLES = {
    "chb99-summary.txt": CASE_SUMMARY,
    "seizures.csv": DIARY,
    "diary.csv": "onset_s,end_s,duration\n1.5,3,\n2,,40\n",
    "chb99_01_events.tsv": "onset\tduration\ttrial_type\n1.5\t2\tseizure\n",
    "annotations.tsv": LOG,
    "gui.txt": gui_text(6),
    "muse.csv": muse_text(6),
    "sd.txt": sd_text(),
    "column.txt": "12,5\n-3,25\n40\n7,5\n",
    "chb99_01.edf": None,
    "form.diary.csv": "Timestamp,Time of seizure,Min,Sec,Seizure?,Type\n"
    "2026-03-14 23:00,22:00:01,1,5,yes,focal\n2026-03-14 23:00,22:00:05,,,no,dose\n",
    "chb99_01.csv_bi": "channel,start_time,stop_time,label\nTERM,0.5,1.5,seiz\n",
    "chb99_01.tse": "version = tse_v1.0.0\n\n0.5 1.5 fnsz 1.0\n",
    "chb99_01_a1.tsv": "# x\n0.5\t1.5\tFIA\tHem:L\n1.6\tNone\tFA\t\n",
    "Seizures-list-99.txt": "File name: chb99_01.edf\nRegistration start time: 22.00.00\n"
    "Seizure start time: 22.00.01\nSeizure end time: 22.00.02\n",
    "table.csv": table(
        {"who": "aabbcc", "time": range(0, 24, 4), "seizure": "001100"} | eeg_columns(["Cz"], 6)
    ),
    "bitalino.txt": '# OpenSignals\n# {"a": {"sampling rate": 100, "device": "bitalino", "sensor": '
    '["EEG"], "resolution": [4, 10], "column": ["nSeq", "A1"]}}\n0\t500\n1\t530\n2\t490\n',
    "stream.xdf": make.XDF_START
    + make.xdf_header(1, ["Cz"], 100)
    + make.xdf_header(2)
    + make.xdf_offset(1, 0, 0.5)
    + make.xdf_samples(1, np.array([1, np.nan, 1.02, 9] * 9), [[3, 40, -7, 20] * 9])
    + make.xdf_marker(2, 1.5, "seizure") * 9,
}
ALONE = ("gui", "muse", "sd", "column", "table", "bitalino", "stream")


def damaged(content, edits):
    for place, removed, inserted in edits:
        at = place * len(content) // 10_000
        content = content[:at] + inserted + content[at + (removed or len(inserted)) :]
    return content


def check(recording):
    for earlier, later in pairwise(recording.records):
        assert earlier.end_s <= later.start_s
    for seizure in recording.seizures:
        assert math.isfinite(seizure.end_s)
        assert seizure.duration_s >= 0
    for record in recording.records:
        assert record.samples > 0
        assert 1 <= record.rate_hz <= 20_000


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    edf = write_edf(tmp_path / "chb99_01.edf", records=2, kind="EDF+D", tals=TALS)
    if name == "annotations.tsv":
        content = edf.read_bytes()
        edf.write_bytes(content[:88] + b"X preictal/1 utc=+0100".ljust(80) + content[168:])
    original = SAMPLES[name] or edf.read_bytes()
    original = original.encode() if isinstance(original, str) else original
    path = tmp_path / name
    target = path if path.stem in ALONE else tmp_path
    diary = str(path) if "form" in name else None
    data = DataSettings(rate_hz=250, time_zone="Europe/Berlin", diary=diary)
    path.write_bytes(original)
    check(open_recording(target, data))

    @given(EDITS)
    def survives(edits):
        path.write_bytes(damaged(original, edits))
        try:
            recording = open_recording(target, data)
            if "summary" in name:
                check(read_timeline(tmp_path))
        except InputError as error:
            assert path.name in str(error)
            return
        check(recording)
        for record in recording.records:
            assert whole(record).shape == (len(record.labels), record.samples)

    survives()


@pytest.mark.parametrize("write", [make.write_xlsx, make.write_ods])
def test_a_damaged_workbook_is_read_or_refused(tmp_path, write):
    path = write(tmp_path / "book", {"a": [["date", "time", "min"], [46095, "22:30", 1.5]] * 3})
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}

    @given(EDITS, st.booleans())
    def survives(edits, inside):
        with zipfile.ZipFile(path, "w") as book:
            for name, content in parts.items():
                is_sheet = inside and name.endswith(("sheet1.xml", "content.xml"))
                book.writestr(name, damaged(content, edits) if is_sheet else content)
        if not inside:
            path.write_bytes(damaged(path.read_bytes(), edits))
        with suppress(InputError):
            assert len(read_diary(path, DataSettings()).entries) <= 5

    survives()
