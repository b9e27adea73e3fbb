"""From a first night to a track record, in a browser, on the virtual Cyton."""

import json
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from preictal.alarms.client import request
from preictal.alarms.messages import MarkRequest, WithdrawRequest
from preictal.errors import InputError
from preictal.recordings.marks.editing import list_marks
from preictal.recordings.open import open_recording
from preictal.replay.simulation.case_folder import write_patient
from tests.support.common import run_here
from tests.support.live import CHANNELS, QUICK_CONFIG, Monitor, device, quick_patient
from tests.support.pages.browser import says

SPEED = ("--speed", 100, "--set", f"source.labels={','.join(CHANNELS)},-,-,-,-")


@contextmanager
def cyton(night, port):
    with device(night, "--to", "cyton", "--link", port, *SPEED):
        try:
            yield
        finally:
            # Unless the replay has ended and removed it, the monitor would follow the link to
            # whatever gets that terminal next.
            port.unlink(missing_ok=True)


def test_the_whole_way_from_a_detection_to_the_track_record(tmp_path, open_page):
    (config := tmp_path / "quick.toml").write_text(QUICK_CONFIG)
    for name, onset_s in (("first", 780), ("second", 600)):
        patient = quick_patient(hours=(onset_s + 120) / 3600, onsets_s=(onset_s,), rate_hz=250)
        write_patient(tmp_path / name, patient)
    port, nights = tmp_path / "port", tmp_path / "nights"
    options = ("--record", nights, "--config", config, "--set", "detector.features=bandpower")
    source = ("--source", f"cyton:{port}", *SPEED)

    with Monitor(tmp_path, *source, *options, dashboard=True) as monitor:
        with cyton(tmp_path / "first", port):
            monitor.wait_for("status", recording=True)
            run_here("mark", "--note", "pressed by mistake", "--endpoint", monitor.endpoint)
            detection = monitor.wait_for("detection")
            monitor.wait_for("fault", detection, id="source")  # The night is over.
        live = open_page(monitor.url)
        with live.context.expect_page() as opened:
            live.click("#review")
        page = opened.value

        says(page, "#item-title", "To review")
        page.click("text=Confirm seizure")
        says(page, "#outcome", "Confirmed")
        page.click("#items >> text=pressed by mistake")
        page.click("#withdraw")
        says(page, "#marks-note", "1 marked, 0 to review")
        (seizure,) = list_marks(recording := open_recording(nights))
        assert abs(seizure.onset_s - recording.records[0].start_s - 780) < 20

        page.click("text=Train a new model")
        expect(page.locator("#comparison")).to_contain_text("1 seizure,", timeout=240_000)
        assert not monitor.of("switch") and not monitor.of("score")
        page.click("text=Use the new model on cyton")
        says(page, "#training-text", "cyton now runs on nights-")
        switch = monitor.wait_for("switch")

        with cyton(tmp_path / "second", port):
            alarm = monitor.wait_for("alarm", switch)
            detection = monitor.wait_for("detection", alarm)
            monitor.wait_for("fault", detection, id="source")
        assert alarm["model"]["id"] == switch["model"]["id"]
        says(live, "#log", "Warning")
        says(page, "#record-figures", "Seizures warned of0 of 0")
        page.click("text=Load newer EEG")
        says(page, "#item-title", "To review")
        says(page, "#glance-note", "1 warning")
        page.keyboard.press("c")
        says(page, "#record-seizures", "▲ warned")
        live.reload()
        for each in (page, live):
            says(each, "#record-figures", "Seizures warned of1 of 1False warnings0")
            says(each, "#record-text", "Too few seizures to tell")


def test_a_running_monitor_ends_lists_and_withdraws_marks(tmp_path, trained):
    arguments = ("--source", trained.later, "--record", tmp_path / "night", "--speed", 10)
    with Monitor(tmp_path, *arguments) as monitor:
        command = ("mark", "--endpoint", monitor.endpoint)
        monitor.wait_for("status", recording=True)
        (first,) = request(monitor.endpoint, MarkRequest(ago_s=400, note="left arm"))
        (ended,) = request(monitor.endpoint, MarkRequest(id=first.id, duration_s=40))
        assert (ended.id, ended.onset, ended.note) == (first.id, first.onset, "left arm")
        for ago in ("10m", "20m"):
            run_here(*command, "--ago", ago)
        listed = run_here(*command, "--list", "--json").stdout.splitlines()
        assert len(listed) == 3
        for when in ("last", json.loads(listed[1])["onset"]):
            assert "withdrawn" in run_here(*command, "--withdraw", when).stdout
        (line,) = run_here(*command, "--list").stdout.splitlines()
        assert "lasting 40 s, marked: left arm" in line
        with pytest.raises(InputError, match="may have been withdrawn already"):
            request(monitor.endpoint, WithdrawRequest(id=json.loads(listed[1])["id"]))
        assert monitor.interrupt() == 0
    mark, *labelled = list_marks(open_recording(tmp_path / "night"))
    assert (mark.onset_s, mark.duration_s) == pytest.approx((first.onset_s, 40), abs=0.002)
    assert all(one.onset_s > 500 for one in labelled)
