"""The hourly `forecast` event of a real monitor."""

import json
from datetime import datetime, timedelta

import pytest

import preictal
from preictal.alarms import sockets
from preictal.config.data import DataSettings
from preictal.recordings.open import open_recording
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.replay.simulation.case_folder import write_patient
from preictal.signal.types import Chunk
from preictal.streamer.forecasts import schedule
from preictal.streamer.forecasts.forecaster import answer
from preictal.streamer.forecasts.job import ForecastJob
from tests.support.alarms import START, Publisher
from tests.support.common import run_here, wait_until
from tests.support.devices import noise
from tests.support.live import Monitor, quick_patient

NO_DETECTION = "--set=detection.enabled=false"
RELEASED_TYPES = ("status", "score", "alarm", "clear", "fault", "recovered", "ack", "mute", "mark")


def write_diary(path, onsets):
    path.write_text("\n".join(["time", *(f"{onset:%F %T}" for onset in onsets)]))
    return path


def record_night(folder, start, *notes):
    """Four hours, with a note in each of the first."""
    folder.mkdir(parents=True)
    writer = RecordingWriter(folder, start, 86_400)
    writer.write(Chunk(noise(4 * 3600 * 16, 1), ("C3",), 16.0, 0.0, 0, None))
    for hour, text in enumerate(notes):
        writer.annotate(3600 * hour + 60, 0, text)
    writer.close()


def hours_from_the_command(diary, event):
    until = f"--until={event['hours'][0]['time']}"
    return json.loads(run_here("forecast", diary, until, "--json").stdout)["hours"]


def test_a_fast_replay_gets_each_hours_forecast_from_what_was_known_by_then(tmp_path):
    case = tmp_path / "case"
    write_patient(case, quick_patient(hours=2.5, onsets_s=(4500,), channels=("C3-P3",)))
    start = open_recording(case).start
    earlier = [start - timedelta(days=day, hours=5) for day in range(1, 70, 2)]
    write_diary(case / "diary.csv", [*earlier, start + timedelta(days=3)])

    with Monitor(tmp_path, "--source", case, "--speed", "max", NO_DETECTION) as monitor:
        assert monitor.wait() == 0

    forecasts = monitor.of("forecast")
    hours = [start.replace(minute=0, second=0) + timedelta(hours=hour) for hour in range(3)]
    assert [event["hours"][0]["time"] for event in forecasts] == [h.isoformat() for h in hours]
    known = write_diary(tmp_path / "known.csv", [*earlier, start + timedelta(seconds=4500)])
    for event in forecasts:
        assert event["hours"] == hours_from_the_command(known, event)
        assert event["verdict"] == "better_than_chance"
    assert {event["type"] for event in monitor.events} == {"status", "mark", "forecast"}
    assert {status["risk"] for status in monitor.of("status")} == {"unknown"}


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """Two live beds. One has a diary and an earlier night, and the other a diary with a slip."""
    folder, now = tmp_path_factory.mktemp("live"), datetime.now().astimezone()
    write_diary(folder / "a.csv", [now - timedelta(days=day) for day in (10, 20)])
    (folder / "b.csv").write_text("time\nlast night\n")
    record_night(folder / "eeg" / "a", now - timedelta(days=2), "seizure", "detection 1", "alarm")
    beds = (f"[[beds]]\nname = '{n}'\nsource = 'synthetic'\ndiary = '{n}.csv'\n" for n in "ab")
    (folder / "ward.toml").write_text("[record]\nfolder = 'eeg'\n" + "".join(beds))
    with Monitor(folder, "--config", "ward.toml", NO_DETECTION, cwd=folder) as monitor:
        yield monitor


def test_a_live_bed_counts_its_diary_and_its_confirmed_seizures_only(live):
    event = live.wait_for("forecast", stream="a")
    assert "the diary has 3" in event["summary"] and len(event["hours"]) == 24
    began = datetime.fromisoformat(event["time"]) - datetime.fromisoformat(
        event["hours"][0]["time"]
    )
    assert timedelta() <= began < timedelta(minutes=61)


def test_a_slip_in_a_diary_is_named_and_is_no_fault(live):
    event = live.wait_for("forecast", stream="b")
    assert event["hours"] == [] and "b.csv, line 2" in event["summary"]
    assert not live.of("fault", id="forecaster")


def test_a_client_that_knows_only_the_released_types_runs_on(live, monkeypatch):
    monkeypatch.setattr(sockets, "TYPES", RELEASED_TYPES)
    last = max(live.wait_for("forecast", stream=name)["seq"] for name in "ab")
    with preictal.subscribe(live.endpoint, after_seq=0) as subscriber:
        heard = [next(subscriber)]
        while heard[-1].seq <= last + 2:
            heard.append(next(subscriber))
    assert (subscriber.dropped, subscriber.unfilled_gaps) == (0, 0)
    assert {event.type for event in heard} <= set(RELEASED_TYPES)


def test_the_forecaster_is_gone_between_the_hours(live):
    for name in "ab":
        live.wait_for("forecast", stream=name)
    wait_until(lambda: "forecaster" not in live.children())


def job_for(folder):
    hour = START + timedelta(days=1)
    return ForecastJob(
        "bed", True, str(folder / "eeg"), None, DataSettings(), str(folder), hour, hour
    )


def test_only_a_confirmed_seizure_starts_a_forecaster_where_there_is_no_diary(tmp_path):
    with Publisher(tmp_path) as monitor:
        record_night(tmp_path / "eeg", START - timedelta(days=1), "detection 1", "alarm 2")
        monitor.publish("detection")
        assert not schedule._may_have_seizures(job_for(tmp_path))
        mark = monitor.publish("mark")
        assert schedule._may_have_seizures(job_for(tmp_path))
        monitor.publish("withdrawal", id=mark.id)
        assert answer(job_for(tmp_path)) is None


def test_without_a_diary_only_the_time_that_was_watched_counts(tmp_path):
    record_night(tmp_path / "eeg", START - timedelta(days=30), "seizure", "seizure")
    result = answer(job_for(tmp_path))
    assert len(result.hours) == 24
    assert result.base_rate == pytest.approx((2 + 0.5) / (4 + 72), rel=1e-3)
