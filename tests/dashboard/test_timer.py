"""The seizure timer, on a real monitor that records."""

import re

import pytest
from playwright.sync_api import expect

from preictal.alarms import events
from preictal.recordings.open import open_recording
from tests.support.common import wait_until
from tests.support.live import Monitor
from tests.support.pages.browser import says
from tests.support.pages.dashboard import clock

PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}


def test_a_seizure_is_timed_ended_prolonged_and_undone_from_any_page(open_page, tmp_path):
    night = tmp_path / "night"
    arguments = ("--config", "synthetic", "--record", night, "--set", "detection.enabled=false")

    def lasted_s():
        return [seizure.duration_s for seizure in open_recording(night).seizures]

    with Monitor(tmp_path, *arguments, dashboard=True) as monitor:
        monitor.wait_for("status", recording=True)
        desk, phone = open_page(monitor.url), open_page(monitor.url, **PHONE)
        phone.tap("#mark")
        phone.tap("text=Save mark")
        expect(desk.locator("#timer-count")).to_have_text(re.compile(r"0:(0[2-9]|[1-5]\d)"))
        desk.reload()
        desk.press("text=It has ended", "Enter")
        says(phone, "#timer-title", "lasted")
        first_s = wait_until(lambda: [m["duration_s"] for m in monitor.of("mark")[1:]])[0]
        assert first_s >= 2
        wait_until(lambda: lasted_s() == [pytest.approx(first_s, abs=0.01)])

        phone.tap("text=It is still going on")
        wait_until(lambda: int(phone.inner_text("#timer-count")[2:]) > first_s + 1)
        phone.tap("text=It has ended")
        wait_until(lambda: len(lasted_s()) == 1 and lasted_s()[0] > first_s + 1)

        desk.press("#timer-undo", "Enter")
        expect(phone.locator("#timer")).to_be_hidden()
        says(phone, "#log", "Mark withdrawn")
        expect(desk.locator("#mark")).to_be_focused()
        wait_until(lambda: not lasted_s())


def test_a_long_seizure_calls_for_help_and_a_remembered_one_starts_no_timer(
    http, scripted, open_page
):
    page = open_page(http.base_url)
    scripted.publish(events.Mark, id="old", onset=clock(-1200), onset_s=-1200)
    says(page, "#log", "Began at 01:40:00")
    expect(page.locator("#timer")).to_be_hidden()
    scripted.publish(events.Mark, id="now", onset=clock(-10), onset_s=-10)
    says(page, "#timer-count", "0:10")
    says(page, "#headline", "Seizure marked")
    expect(page.locator("#risk")).to_be_hidden()
    expect(page.locator("#timer-help")).to_be_hidden()
    scripted.elapsed_s = 290
    says(page, "#timer-help", "Over 5 minutes")
    scripted.silent = True
    says(page, "#headline", "Monitor lost")
    expect(page.locator("#timer-count")).to_have_text(re.compile(r"5:(0[3-9]|[1-5]\d)"))


def test_marking_a_detected_seizure_counts_from_its_onset(http, scripted, open_page):
    scripted.detection()
    scripted.elapsed_s = 20
    page = open_page(http.base_url)
    says(page, "#clock", "02:00:20")
    page.click("#mark")
    page.keyboard.press("Enter")
    says(page, "#timer-title", "Seizure since 01:59:50")
    says(page, "#headline", "Seizure detected")


def test_a_warning_at_one_bed_is_not_hidden_by_a_detection_at_another(http, scripted, open_page):
    scripted.detection()
    scripted.alarm("south")
    says(open_page(http.base_url), "#trouble", "Seizure warning at south.")


def test_a_phone_keeps_the_buttons_in_reach_and_is_told_not_to_lock(http, scripted, open_page):
    page = open_page("about:blank", **PHONE)
    page.add_init_script("delete Navigator.prototype.wakeLock")  # As over plain HTTP.
    page.goto(str(http.base_url))
    page.tap("#screen-sleeps button")
    expect(page.locator("#screen-sleeps")).to_be_hidden()
    page.locator("footer").scroll_into_view_if_needed()
    scripted.alarm()
    for button in ("#ack", "#mute", "#mark"):
        expect(page.locator(button)).to_be_in_viewport(ratio=1)
        assert page.locator(button).bounding_box()["height"] >= 44
