"""The hub's side of sleep, a clock that is set, a power cut, the battery and the disk's room."""

from datetime import datetime
from itertools import count
from types import SimpleNamespace

import psutil
import pytest

from preictal.alarms.journal.writer import Journal
from preictal.config.load import load_config
from preictal.platforms import host
from preictal.streamer import computer, wire
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.hub.beds.bed_state import restore_state
from preictal.streamer.hub.bedside import Bedside
from preictal.streamer.plan import plan_beds
from tests.support.common import berlin_time, wait_until

EVENING = datetime.fromisoformat("2026-03-28T23:00+01:00").timestamp()


class Laptop:
    """One bed without a model, on a computer whose three clocks the test moves."""

    def __init__(self, journal):
        self.wall, self.uptime, self.awake = EVENING, 1000.0, 1000.0
        self.journal, self.events, self.notes, self.bedside = journal, [], [], None

    def start(self):
        if self.bedside:
            self.bedside.close()
        config = load_config(overrides=["source.address=synthetic", "detection.enabled=false"])
        (plan,) = plan_beds(config, 1.0)
        state, _ = restore_state(None, plan, datetime.fromtimestamp(self.wall).astimezone())
        self.bed = Bed(plan, state, 0.5, count().__next__, lambda _, e: self.events.append(e))
        self.bedside = Bedside(config, [self.bed], self.journal, self.notes.append)

    def pass_time(self, seconds, asleep=False):
        self.wall, self.uptime = self.wall + seconds, self.uptime + seconds
        self.awake += 0 if asleep else seconds

    def watch(self, seconds):
        for _ in range(seconds):
            self.pass_time(1)
            self.bedside.look_at_clock()
            progress = wire.Progress("synthetic", self.bed.clock_s, ("C3",), b"\0", 0, self.wall)
            self.bed.on_progress(progress, self.wall, idle=True)
            self.bedside.tick()
            self.bed.tick(self.wall)
            self.journal.store([], {}, self.bedside.account(lambda _: None))

    def causes(self, kind="fault"):
        return {event.id: event.cause for event in self.events if event.type == kind}

    def unwatched_s(self):
        spans = self.journal.coverage()["synthetic"]
        return {span.cause: span.until - span.since for span in spans if span.cause}


@pytest.fixture
def laptop(tmp_path, monkeypatch):
    with Journal(tmp_path, 90) as journal, berlin_time():
        laptop = Laptop(journal)
        clocks = SimpleNamespace(time=lambda: laptop.wall, monotonic=lambda: laptop.awake)
        for module in "hub.bedside", "clock":
            monkeypatch.setattr(f"preictal.streamer.{module}.time", clocks)
        monkeypatch.setattr(host, "uptime_s", lambda: laptop.uptime)
        laptop.start()
        laptop.watch(5)
        yield laptop
        laptop.bedside.close()


def test_sleep_through_the_change_to_summer_time_is_a_fault_and_is_accounted_for(laptop):
    laptop.pass_time(4 * 3600 - 1, asleep=True)
    laptop.watch(5)
    assert laptop.causes()["stall"] == laptop.causes("recovered")["stall"]
    assert laptop.unwatched_s()["the computer slept for 4 h"] == pytest.approx(4 * 3600, abs=1.5)
    assert laptop.bed.time(laptop.bed.clock_s) == "2026-03-29T04:00:09.000+02:00"


@pytest.mark.parametrize("step_s", [600, -600])
def test_when_the_clock_is_set_times_follow_it_and_elapsed_time_runs_on(laptop, step_s):
    laptop.wall += step_s
    laptop.watch(5)
    assert laptop.bed.clock_s == pytest.approx(10)
    assert datetime.fromisoformat(laptop.bed.time(10)).timestamp() == pytest.approx(laptop.wall)
    assert "by 10 min" in laptop.causes()["clock"] and "stall" not in laptop.causes()
    assert sum(laptop.unwatched_s().values()) <= 1


@pytest.mark.parametrize(("uptime_s", "words"), [(5000, "killed"), (20, "power cut")])
def test_the_next_start_tells_a_kill_from_a_power_cut(laptop, uptime_s, words):
    laptop.pass_time(300)
    laptop.uptime = uptime_s
    laptop.start()
    laptop.watch(2)
    assert laptop.causes()["downtime"].startswith("nobody watched for 5 min")
    assert [s for cause, s in laptop.unwatched_s().items() if words in cause] == [301]


@pytest.mark.parametrize(("plugged", "told"), [(False, True), (True, False)])
def test_the_user_is_told_of_a_low_battery_and_of_sleep_that_cannot_be_prevented(
    laptop, monkeypatch, plugged, told
):
    wait_until(lambda: laptop.bedside.keeps_awake)
    battery = SimpleNamespace(percent=14.2, power_plugged=plugged)
    monkeypatch.setattr(psutil, "sensors_battery", lambda: battery)
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    laptop.start()
    wait_until(lambda: laptop.bedside.keeps_awake is False)
    laptop.bedside.close()
    laptop.watch(2)
    assert ("down to 15%" in laptop.causes().get("battery", "")) == told
    assert ["cannot be kept awake" in note for note in laptop.notes] == [True]


def test_a_disk_that_fills_tonight_is_told_of_at_once_and_again_as_the_hours_halve(
    tmp_path, monkeypatch
):
    watch, told = computer.SpaceWatch(tmp_path), []
    monkeypatch.setattr(computer, "_LOOK_S", 0)
    for hours in 8, 6, 3.5, 2, 50:
        monkeypatch.setattr(computer, "free_bytes", lambda _, hours=hours: 3600_000 * hours)
        if watch.has_changed(bytes_per_s=1000):
            told.append(watch.warning and watch.warning.split("full in ")[1].split(". ")[0])
    assert told == ["about 8.0 hours", "about 3.5 hours", None]
