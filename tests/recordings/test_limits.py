"""Input past a limit is refused by name. benchmarks/speed/parts/limits.py measures how quickly."""

import zipfile

import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.labels.diary import read_diary
from preictal.recordings.open import open_recording
from tests.support.formats import write_brainvision, write_ods, write_xlsx


@pytest.mark.parametrize(
    ("row", "count", "limit"),
    [
        ("2026-03-14 22:30\n", 100_001, "100,000 rows"),
        ("x,", 3000, "2,000 columns"),
        (",", 2_000_001, "2,000,000 cells"),
        ("x" * 1024, 2**15 + 1, "32 MB"),
    ],
    ids=["rows", "columns", "cells", "bytes"],
)
def test_a_diary_past_a_limit(tmp_path, row, count, limit):
    (tmp_path / "diary.csv").write_text("time,note\n" + row * count)
    with pytest.raises(InputError, match=f"limit of {limit}"):
        read_diary(tmp_path / "diary.csv", DataSettings())


@pytest.mark.parametrize(
    ("write", "old", "new", "limit"),
    [
        (write_xlsx, b'r="A2"', b'r="A1048576"', "100,000 rows"),
        (write_xlsx, b'r="A2"', b'r="XFD2"', "2,000 columns"),
        (write_xlsx, b'r="A2"', b'r="ZZ90000"', "2,000,000 cells"),
        (write_xlsx, b"<sheetData>", b"<sheetData>" + b" " * 2**25, "32 MB"),
        (
            write_ods,
            b"<table:table-row>",
            b'<table:table-row table:number-rows-repeated="99999999">',
            "100,000 rows",
        ),
    ],
    ids=["rows", "columns", "cells", "bytes", "repeats"],
)
def test_a_small_workbook_that_would_unfold_past_a_limit(tmp_path, write, old, new, limit):
    write(tmp_path / "small", {"a": [["time"], ["2026-03-14 22:30"]]})
    with (
        zipfile.ZipFile(tmp_path / "small") as small,
        zipfile.ZipFile(tmp_path / "big", "w", zipfile.ZIP_DEFLATED) as big,
    ):
        for name in small.namelist():
            big.writestr(name, small.read(name).replace(old, new), compresslevel=1)
    with pytest.raises(InputError, match=f"limit of {limit}"):
        read_diary(tmp_path / "big", DataSettings())


@pytest.mark.parametrize("cell", ["1.5,", "ch1;", "-12 "])
def test_a_table_of_too_many_columns(tmp_path, cell):
    (tmp_path / "a.csv").write_text((cell * 200_000 + "\n") * 2)
    for path in (tmp_path / "a.csv", tmp_path):
        with pytest.raises(InputError, match="limit of 2,000 columns"):
            open_recording(path, DataSettings(rate_hz=250))


def test_a_header_past_a_limit(tmp_path):
    path = write_brainvision(tmp_path, [])
    header = path.read_text()
    for text, limit in [
        (header.replace("els=2", "els=99999999"), "512"),
        (header * 20_000, "4 MB"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=f"limit (is|of) {limit}"):
            open_recording(path)
