from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.open import open_recording
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.signal.types import Chunk
from tests.support.recordings import signal, times, write_edf

# The recording runs from 22:00 on 14 March 2026 for four hours.
EXPECTED = [(1800, 45), (11_100, 90)]


@pytest.fixture
def opened(tmp_path):
    write_edf(tmp_path / "night.edf", [signal("Cz", 3600)], record_s=3600)

    def write_and_open(text, encoding="utf-8", **data):
        (tmp_path / "seizures.csv").write_bytes(text.encode(encoding))
        return open_recording(tmp_path, DataSettings(**data))

    return write_and_open


@pytest.mark.parametrize(
    "text",
    [
        "date,time,duration_s\n2026-03-14,22:30,45\n2026-03-15,01:05:00,90\n",
        "Seizure Date\tStart Time\tEnd Time\r\n14/03/2026\t22:30\t22:30:45\r\n"
        "15/03/2026\t1:05\t1:06:30",
        "Datum;Uhrzeit;Dauer (min)\n14.03.26;22.30 Uhr;0,75\n15. März 2026;1.05;1,5\n;;\n",
        'When, Length, Notes\n"Sat, March 14th, 2026 at 10:30 PM", 45 sec, "fell,\nhurt"\n'
        "3/15/2026 1:05 a.m., 1m30s,\n",
        "My diary\nExported,2026-04-01\n\nNotes,DURATION,Onset\n,0:45,2026-03-14T22:30:00\n"
        "# unsure: 2026-03-15 00:10\nx,00:01:30,2026-03-15T01:05\nTotal,2\n",
        "#,Day,Date,Time,Duration\n,,,,min\n#1,Sat,14-Mar-26,2230,.75\n#2,Sun,15 Mar 26,105,1.5\n",
        "2026-03-15 01:05,1 min 30\n2026-03-14 22:30,45\n2026-03-14 22:30,45\n",
        "date,time,duration\n46095,0.9375,4.5E+01\n46096,0.045138889,90\n",
        "time,duration,type\n22:30,45,focal\n23:00,,medication\n01:05,90,tonic\n",
        'onset_s,end_s\n"1,800.0",1845\n"11,100",11190\n',
        "date,time,AM/PM,length\n2026-03-14,10:30,PM,45\n2026-03-15,1:05,am,90\n",
        "onset (min)\tduration (s)\n30\t45\n185\t90\n",
    ],
)
def test_every_ordinary_form_gives_the_same_seizures(opened, text):
    assert times(opened(text)) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_is_read(opened, encoding):
    text = "onset,duration,note\n1800,45,café\n11100,90,\n"
    assert times(opened(text, encoding)) == EXPECTED


def test_a_date_carries_down_and_an_end_may_pass_midnight(opened):
    text = "date,start,end\n2026-03-14,22:30,\n,23:59,00:01\n"
    assert times(opened(text)) == [(1800, 0), (7140, 120)]


def test_an_ambiguous_date_is_named_and_a_setting_or_the_header_settles_it(opened, tmp_path):
    write_edf(tmp_path / "night.edf", start=datetime(2026, 3, 4, 22))
    text = "date,time\n04/03/2026,22:30\n"
    with pytest.raises(InputError, match=r"line 2.*04/03/2026.*4 March.*3 April.*data\.date_order"):
        opened(text)
    assert times(opened(text, date_order="dmy")) == [(1800, 0)]
    assert times(opened(text.replace("date", "date (DD/MM/YYYY)"))) == [(1800, 0)]
    wrong = opened(text, date_order="mdy")
    assert times(wrong) == []
    assert "1 of 1 seizures are hours away" in wrong.warnings[0]


@pytest.mark.parametrize(
    "time", ["2026-03-14T21:30Z", "2026-03-14 17:30 -04:00", "2026-03-14 22:30 CET", "1773523800"]
)
def test_a_time_with_a_zone_needs_the_recordings_zone(opened, time):
    with pytest.raises(InputError, match=r"data\.time_zone"):
        opened(f"time\n{time}\n")
    assert times(opened(f"time\n{time}\n", time_zone="Europe/Berlin")) == [(1800, 0)]


def test_wall_clock_times_follow_a_clock_change(tmp_path):
    writer = RecordingWriter(tmp_path, datetime(2026, 10, 25, tzinfo=ZoneInfo("Europe/Berlin")), 60)
    for start_s in (0, 4 * 3600):
        writer.write(Chunk(np.ones((1, 10), np.float32), ("Cz",), 10, start_s, 0))
    writer.annotate(3630, 0, "seizure")
    diary = tmp_path / "Diary.tsv"
    diary.write_text("time\n2026-10-25 01:00\n2026-10-25 04:00\n")
    assert times(open_recording(tmp_path)) == [(3630, 0), (5 * 3600, 0)]
    diary.write_text("time\n2026-10-25 02:30\n")
    with pytest.raises(InputError, match="came twice"):
        open_recording(tmp_path, DataSettings(time_zone="Europe/Berlin"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,time\n2026-03-14,evening\n", "line 2.*evening"),
        ("date,time\n2026-03-14,\n", "line 2.*no time of day"),
        ("date,time\n2026-02-30,22:30\n", "no such date"),
        ("date,time\n14/03/2026,22:30\n03/15/2026,01:05\n", "line 3.*does not follow"),
        ("time\n12:00\n", "has no date"),
        ("onset,end\n100,50\n", "ends before it starts"),
        ("onset,duration\n100,3 long\n", "line 2.*'3 long'"),
        ('onset\n"1,800"\n', "thousands or decimals"),
        ("onset\n#REF!\n", "#REF!"),
        ("file,onset_s\nnight.edf,100\n", "not of each file"),
        ("name,mood\nx,fine\n", "no column of seizure times"),
    ],
)
def test_what_cannot_be_read_is_named(opened, text, cause):
    with pytest.raises(InputError, match=cause):
        opened(text)


def test_a_folders_seconds_are_not_applied_to_one_of_its_files(opened, tmp_path):
    later = write_edf(tmp_path / "later.edf", start=datetime(2026, 3, 15, 3))
    assert times(opened("onset_s\n2\n")) == [(2, 0)]
    assert times(open_recording(later)) == []
    assert times(open_recording(later, DataSettings(diary=str(tmp_path / "seizures.csv"))))
    with pytest.raises(InputError, match=r"cannot read .*gone\.csv"):
        open_recording(later, DataSettings(diary="gone.csv"))
