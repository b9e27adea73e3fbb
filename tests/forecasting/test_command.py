"""`preictal forecast`, from a file to what it prints and writes."""

import csv
import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from benchmarks.diaries import simulate, write_diary
from preictal.replay.simulation.case_folder import write_patient
from tests.support.common import run_here
from tests.support.evaluation import patient

BERLIN = ZoneInfo("Europe/Berlin")
SPAN = "--from=2021-01-01", "--until=2021-05-01"


def forecast(path, *options):
    return json.loads(run_here("forecast", path, "--json", *options).stdout)


def diary_of(folder, *rows, name="diary.csv"):
    (folder / name).write_text("\n".join(["time", *map(str, rows)]))
    return folder / name


def history_of(path):
    with path.open(newline="") as file:
        return {row["time"]: float(row["probability"]) for row in csv.DictReader(file)}


def peak(result):
    return max(result["hours"], key=lambda hour: hour["probability"])["time"]


def test_the_json_the_history_and_the_report(tmp_path):
    diary = write_diary(tmp_path / "<b>me.csv", simulate(0, 120, per_day=1, daily=2))
    history, report = tmp_path / "history.csv", tmp_path / "report.html"
    result = forecast(diary, *SPAN, "--history", history, "--report", report)
    assert [hour["time"] for hour in result["hours"]] == [
        f"2021-05-01T{hour:02}:00:00" for hour in range(24)
    ]
    assert (result["verdict"], result["kept_days"]) == ("better_than_chance", 120)
    times = list(history_of(history))
    assert (len(times), times[0], times[-1]) == (2880, "2021-01-01T00:00:00", "2021-04-30T23:00:00")
    page = report.read_text()
    assert page.count("<img") == 4 and result["summary"] in page and "<b>" not in page
    assert result["summary"] in run_here("forecast", diary, *SPAN).stdout


@pytest.mark.parametrize("content", ["", "date,time,duration\n"])
def test_an_empty_diary_gets_no_invented_number(tmp_path, content):
    (diary := tmp_path / "empty.csv").write_text(content)
    result = forecast(diary, "--report", tmp_path / "r.html", "--history", tmp_path / "h.csv")
    assert (result["hours"], result["verdict"]) == ([], "too_few_seizures")
    assert "--from" in result["summary"] and history_of(tmp_path / "h.csv") == {}
    assert forecast(diary, *SPAN)["probability_24h"] < 0.01


def test_three_entries_get_the_base_rate_and_no_cycle(tmp_path):
    diary = diary_of(tmp_path, *(f"2021-01-{day:02} 03:10" for day in (1, 8, 15)))
    result = forecast(diary, "--report", tmp_path / "r.html")
    assert (result["verdict"], result["cycles"]) == ("too_few_seizures", [])
    assert {hour["probability"] for hour in result["hours"]} == {result["base_rate"]}
    assert "the diary has 3" in result["summary"]


def test_a_diary_runs_until_now_unless_it_was_given_up(tmp_path):
    before = datetime.now()
    recent = forecast(diary_of(tmp_path, f"{before - timedelta(days=9):%F %R}"))
    assert (
        before <= datetime.fromisoformat(recent["hours"][0]["time"]) < before + timedelta(hours=2)
    )
    old = forecast(diary_of(tmp_path, "2021-01-01 10:00", "2021-01-09 10:00"))
    assert (old["hours"][0]["time"], old["n_seizures"]) == ("2021-01-09T11:00:00", 2)
    assert "--until" in old["warnings"][0]


def test_time_when_no_diary_was_kept_is_not_time_without_seizures(tmp_path):
    onsets = simulate(0, 120, per_day=1)
    diary = write_diary(tmp_path / "d.csv", onsets[(onsets < 31 * 24) | (onsets > 90 * 24)])
    unaware = forecast(diary, *SPAN)
    assert "data.diary_gaps=2021-01-3" in unaware["warnings"][0]
    aware = forecast(diary, *SPAN, "--set=data.diary_gaps=2021-02-01/2021-03-31")
    assert (aware["kept_days"], aware["warnings"]) == (61, [])
    assert aware["base_rate"] == pytest.approx(2 * unaware["base_rate"], rel=0.06)
    later = forecast(diary, "--from=2021-04-01", "--until=2021-05-01")
    assert later["base_rate"] == pytest.approx(aware["base_rate"], rel=0.2)


def test_a_recording_counts_only_its_recorded_time(tmp_path):
    write_patient(tmp_path / "case", simulated := patient(record_min=5))
    for path in sorted((tmp_path / "case").glob("*.edf"))[1:3]:
        path.unlink()
    result = forecast(tmp_path / "case")
    hours = sum(record.duration_s for record in simulated.recording().records) / 3600
    assert result["kept_days"] == pytest.approx((hours - 1 / 6) / 24, abs=0.001)
    assert result["n_seizures"] >= 1 and len(result["hours"]) == 24


@pytest.mark.parametrize(
    ("written", "options"),
    [
        (lambda onset: f"{onset:%F %R}", ["--set=data.time_zone=Europe/Berlin"]),
        (lambda onset: int(onset.timestamp()), ["--set=data.time_zone=Europe/Berlin"]),
        (lambda onset: onset.isoformat(), []),
    ],
    ids=["local", "unix", "offsets"],
)
def test_the_daily_cycle_follows_local_time_across_summer_time(tmp_path, written, options):
    first = datetime(2021, 2, 1, 7, 30, tzinfo=BERLIN)
    onsets = [first + timedelta(days=day) for day in range(60) if day % 5]
    diary = diary_of(tmp_path, *map(written, onsets))
    result = forecast(
        diary, "--until=2021-04-02T00:00+02:00", "--history", tmp_path / "h", *options
    )
    assert peak(result) == "2021-04-02T07:00:00+02:00"
    moments = [datetime.fromisoformat(time).timestamp() for time in history_of(tmp_path / "h")]
    assert moments == [moments[0] + 3600 * hour for hour in range(59 * 24 - 1)]


def test_hours_are_whole_on_a_clock_that_is_half_an_hour_off(tmp_path):
    result = forecast(diary_of(tmp_path, "2021-01-05 10:20"), "--set=data.time_zone=Asia/Kolkata")
    assert result["hours"][0]["time"] == "2021-01-05T11:00:00+05:30"


def test_seconds_count_from_the_stated_start(tmp_path):
    (diary := tmp_path / "seizures.csv").write_text("onset_s\n100\n90000\n")
    assert forecast(diary, *SPAN)["n_seizures"] == 2
    assert "--from" in run_here("forecast", diary, expect=2).stderr


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (["2021-01-05 10:20"], ["--from=2021-03-01", "--until=2021-02-01"], "an earlier --from"),
        (["2021-01-05 10:20"], ["--until=2020-01-01"], "a later --until"),
        (["2021-01-05 10:20"], ["--until=soon"], "--until takes a time"),
        (["2021-01-05 10:20"], ["--set=data.diary_gaps=March"], "a first and a last day"),
        (["2021-01-05 10:20"], ["--set=data.time_zone=Mars/Base"], "no known time zone"),
        (["2021-01-05 10:20"], ["--history={diary}"], "already used"),
        (["1921-01-05 10:20", "2021-01-05 10:20"], [], "more than 40 years"),
        (["03/04/2021 10:20"], [], "ambiguous"),
        (["10:20"], [], "has no date"),
        ([f"2021-01-05 10:20:00.{n:03}" for n in range(200)], [], "samples and not seizures"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, rows, options, cause):
    diary = diary_of(tmp_path, *rows)
    options = [option.format(diary=diary) for option in options]
    assert cause in run_here("forecast", diary, *options, expect=2).stderr
    assert list(tmp_path.iterdir()) == [diary]
