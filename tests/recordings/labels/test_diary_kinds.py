"""Diaries that hold more than seizures, come from forms, or are spreadsheets."""

from datetime import date, datetime, time, timedelta

import pytest

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.labels.diary import read_diary
from preictal.recordings.open import open_recording
from tests.support.formats import table, write_ods, write_xlsx
from tests.support.recordings import outcomes, said, signal, times, write_edf

# The recording runs from 22:00 on 14 March 2026 for four hours.
FIRST, SECOND = "2026-03-14 22:30", "2026-03-14 23:30"


@pytest.fixture
def opened(tmp_path):
    write_edf(tmp_path / "night.edf", [signal("Cz", 3600)], record_s=3600)

    def write_and_open(text, **data):
        (tmp_path / "diary.csv").write_text(text, "utf-8")
        return open_recording(tmp_path, DataSettings(**data))

    return write_and_open


@pytest.mark.parametrize(
    ("column", "seizure", "other"),
    [
        ("Type", "focal aware", "Lamotrigine 100mg"),
        ("Category", "Seizure", "Side effect"),
        ("Event type", "tonic-clonic", "Rescue medication"),
        ("What happened", "had a seizure", "migraine"),
        ("Seizure type", "the small kind", "missed dose"),
        ("Art", "Anfall", "Medikament"),
        ("Seizure?", "Y", "N"),
        ("had_seizure", "TRUE", "FALSE"),
        ("Did you have a seizure?", "Yes, a short one", "No"),
        ("seizures", "1", "0"),
        ("False alarm", "no", "yes"),
        ("Seizure event", "yes", "no"),
        ("Did a seizure happen at this time?", "yes", "no"),
        ("Seizures per day", "1", "0"),
        ("Fit?", "y", "n"),
        ("Type", "Seizure", "didn't have a seizure"),
        ("Status", "confirmed", "rejected"),
        ("Status", "", "deleted"),
        ("Notes", "", "no seizure, just dizzy"),
    ],
)
def test_rows_of_other_kinds_are_left_out_and_shown(opened, column, seizure, other):
    recording = opened(f'time,{column}\n{FIRST},"{seizure}"\n{SECOND},"{other}"\n')
    assert (times(recording), recording.warnings) == ([(1800, 0)], ())
    assert [label.outcome for label in recording.account] == ["counted", "left_out"]
    assert other in recording.account[1].text


@pytest.mark.parametrize(
    ("column", "seizure", "other"),
    [
        ("type", "absence", "wobble"),
        ("seizure", "yes", "maybe"),
        ("Memo", "seizure", "headache"),
        ("type", "focal", "partial dose"),
        ("type", "absence", "absence from school"),
        ("type", "Seizure", "Seizure clinic appointment"),
        ("type", "seizure start", "seizure end"),
        ("Title", "Seizure", "Dentist"),
    ],
)
def test_a_kind_that_is_not_known_is_not_counted_and_is_quoted(opened, column, seizure, other):
    recording = opened(f"time,{column}\n{FIRST},{seizure}\n{SECOND},{other}\n")
    assert times(recording) == [(1800, 0)]
    assert f"'{other}'" in said(recording)


@pytest.mark.parametrize("column", ["Seizure witnessed?", "Injured during seizure"])
def test_a_question_about_a_seizure_does_not_deny_it(opened, column):
    assert times(opened(f"time,{column}\n{FIRST},yes\n{SECOND},no\n")) == [(1800, 0), (5400, 0)]


def test_a_second_table_on_a_sheet_is_judged_by_its_own_title(opened):
    text = f"time,type\n{FIRST},focal\n\nMedicines\ntime,dose,type\n{SECOND},2,A\n"
    recording = opened(text + "\nApril 2026\ndate,time\n2026-03-15,00:30\n")
    assert (times(recording), recording.warnings) == ([(1800, 0), (9000, 0)], ())
    assert outcomes(recording)["Medicines"] == "left_out"


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        ("Date,Time 1,Time 2\n2026-03-14,22:30,23:30", "'Time 2'"),
        ("date,time\n2026-03-14,22:30\n,00:30", "'2026-03-14 00:30'"),
        (f"time,duration\n{FIRST},brief", "'brief'"),
        (f"time,Seizure in the car?\n{FIRST},yes\n{SECOND},no", "car? = no"),
    ],
)
def test_what_may_have_been_lost_is_quoted(opened, text, quoted):
    recording = opened(text)
    assert times(recording) == [(1800, 0)]
    assert quoted in said(recording)


def test_the_setting_chooses_the_kinds(opened):
    text = f"time,type\n{FIRST},wobble\n{SECOND},absence\nsometime,headache\n"
    assert times(opened(text, seizure_texts=("wobble",))) == [(1800, 0)]
    assert times(opened(text, seizure_texts=("wobble", "Absence"))) == [(1800, 0), (5400, 0)]


@pytest.mark.parametrize(
    ("column", "text"), [("notes", "missed dose"), ("type", "B"), ("drug", "X")]
)
def test_a_row_that_only_may_be_something_else_counts_and_is_quoted(opened, column, text):
    recording = opened(f"time,{column}\n{FIRST},{text}\n{SECOND},\n")
    assert times(recording) == [(1800, 0), (5400, 0)]
    assert repr(text) in said(recording)


@pytest.mark.parametrize(
    "text",
    [
        "Timestamp,Seizure date,Seizure time\n2026/03/15 7:45:10 AM GMT+1,2026-03-14,22:30",
        f"Timestamp,When did it happen?\n2026-03-15 01:10,{FIRST}",
        f"ID,Start time,Completion time,When\n1,2026-03-15 01:10,2026-03-15 01:12,{FIRST}",
        f"created_at,Time,Seizure onset\n2026-03-15 01:10,2026-03-15 01:10,{FIRST}",
        "Submitted at,Time of seizure\n2026-03-15 07:45,10:30 pm",
        f"Submission date,Seizure\n2026-03-15 01:10,{FIRST}",
        "Date added,Date,Log time,Time\n2026-03-15,2026-03-14,01:10,22:30",
        "Date reported,Time reported\n2026-03-14,22:30",
        f"Event #,Time,Activity\n1,{FIRST},sleeping",
        f"Timestamp,Severity\n{FIRST},3",
        f"Upload time,Time\n2026-03-15 01:10,{FIRST}",
        f"Time of last meal,Time\n2026-03-14 22:10,{FIRST}",
        f"Timestamp,Moment\n2026-03-15 01:10,{FIRST}",
        f"Timestamp,Please note the time of the seizure\n2026-03-15 01:10,{FIRST}",
        "Night of,Time\n2026-03-14,22:30",
        f"type,time\nTotal body seizure,{FIRST}",
        "startTimeUtc,timeZone\n2026-03-14 21:30,Europe/Berlin",
        "Time EST\n2026-03-14 16:30",
        "time,offset\n2026-03-14 23:30,+02:00",
        "Year,Month,Day,Hour,Minute\n2026,3,14,22,30",
        "UTC Time,Time Zone\n2026-03-14 21:30,Europe/Berlin",
        "Date (GMT),Time,tz\n2026-03-14,21:30,Europe/Berlin",
        "start_utc,utc_offset\n2026-03-14 21:30,+01:00",
        "Local time,UTC offset\n2026-03-14 23:30,+02:00",
        "Time (UTC+3)\n2026-03-15 00:30",
    ],
)
def test_the_seizures_own_time_is_taken_on_its_own_clock(opened, text):
    assert times(opened(text, time_zone="Europe/Berlin")) == [(1800, 0)]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Minutes", "1.5"),
        ("Secs", "90"),
        ("Min,Sec", "1,30"),
        ("length_hr,length_min,length_sec", "0,1,30"),
        ("durationMinutes,durationSeconds", ",90"),
        ("Duration (min),Duration (s)", "1.5,90"),
        ("Mins,Secs", "0,90"),
        ("Duration h,Duration m", "0,1.5"),
        ("Length,Unit", "1.5,minutes"),
        ("Approx minutes", "1.5"),
        ("duration_ms", "90000"),
        ("h,m,s", "0,1,30"),
        ("Spell", "90 s"),
        ("Duration", "PT1M30S"),
        ("Minutes to recover,Seconds", "20,90"),
        ("Hours slept,How long? (mins)", "7,1.5"),
    ],
)
def test_a_duration_is_read_in_any_units(opened, names, cells):
    assert times(opened(f"time,{names}\n{FIRST},{cells}\n")) == [(1800, 90)]


def test_a_range_of_times_is_no_utc_offset(opened):
    assert times(opened("date,time\n2026-03-15,01:30-01:32\n")) == [(12_600, 120)]


def test_two_rows_seconds_apart_are_one_seizure(opened):
    recording = opened(f"time\n{FIRST}:00\n{FIRST}:04\n2026-03-14 22:31\n")
    assert times(recording) == [(1800, 0), (1860, 0)]


def test_a_date_without_a_time_is_kept_for_forecasts_and_stops_nothing_far_away(opened, tmp_path):
    recording = opened("date,time\n2026-01-05,\n2026-03-14,22:30\n")
    assert times(recording) == [(1800, 0)]
    early, late = read_diary(tmp_path / "diary.csv", DataSettings()).entries
    assert (early.day, early.clock, late.clock) == (date(2026, 1, 5), None, time(22, 30))


SPELLINGS = {
    "typed cells": [(date(2026, 3, 14), time(22, 30), 45), (date(2026, 3, 15), time(1, 5), 90)],
    "one cell": [
        (datetime(2026, 3, 14, 22, 30), None, timedelta(seconds=45)),
        (datetime(2026, 3, 15, 1, 5), None, timedelta(seconds=90)),
    ],
    "words": [("14 March 2026", "10:30 pm", "45 s"), ("Mar 15th, 2026", "1:05 am", "1:30")],
    "dots": [("14.03.2026", "22.30", 45.0), ("15.03.26", "1.05", 90.0)],
    "day numbers": [(46095, 0.9375, 45), (46096, 65 / 1440, 90)],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("form", ["csv", "tsv", "xlsx", "ods"])
def test_every_form_of_one_diary_gives_the_same_seizures(opened, tmp_path, form, spelling):
    first, second = SPELLINGS[spelling]
    rows = [
        *(["Tagebuch für März"], [], ["Date", "Time", "Duration (s)", "Type"], [*first, "focal"]),
        *([], [*first[:2], None, "dose"], [*second, "Anfall (länger)"]),
    ]
    path = tmp_path / f"diary.{form}"
    if form in ("csv", "tsv"):
        separator, encoding = (",", "cp1252") if form == "csv" else ("\t", "utf-16")
        cells = [[f'"{"" if cell is None else cell}"' for cell in row] for row in rows]
        path.write_text("\r\n".join(map(separator.join, cells)), encoding, newline="")
    else:
        (write_xlsx if form == "xlsx" else write_ods)(path, {"Sheet1": rows})
    recording = open_recording(tmp_path)
    assert (times(recording), recording.warnings) == ([(1800, 45), (11_100, 90)], ())
    assert [label.place for label in recording.account] == ["line 4", "line 6", "line 7"]


@pytest.mark.parametrize("write", [write_xlsx, write_ods])
def test_every_sheet_is_accounted_for_and_ambiguity_quotes_the_cell(opened, tmp_path, write):
    data = DataSettings(diary=str(tmp_path / "book"))
    sheets = {
        "About": [["Exported from an app"], ["Exported on 2026-05-23"]],
        "Medication": [["time"], [SECOND]],
    }
    write(tmp_path / "book", sheets | {"March": [["time"], [FIRST]], "Later": [["time"], [SECOND]]})
    recording = open_recording(tmp_path / "night.edf", data)
    assert times(recording) == [(1800, 0), (5400, 0)]
    assert outcomes(recording)["About"] == outcomes(recording)["Medication"] == "left_out"
    write(tmp_path / "book", {"March": [["date", "time"], ["04/03/2026", "22:30"]]})
    with pytest.raises(InputError, match=r"line 2.*'04/03/2026 22:30' is ambiguous"):
        open_recording(tmp_path / "night.edf", data)


def test_seconds_are_read_from_a_spreadsheet_too(opened, tmp_path):
    assert times(opened(table({"onset_s": [1.234]}))) == [(1.234, 0)]
    (tmp_path / "diary.csv").unlink()
    write_xlsx(tmp_path / "seizures.xlsx", {"a": [["onset_s", "end_s"], [1.234, 1800]]})
    assert times(open_recording(tmp_path)) == [(1.234, 1798.766)]
