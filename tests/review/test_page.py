"""The review page of the real command, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from preictal.recordings.marks.editing import list_marks
from preictal.recordings.open import open_recording
from tests.support.common import wait_until
from tests.support.pages.browser import says
from tests.support.pages.review import record_night, reviewing

MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "correct-horse-battery"


@pytest.fixture
def night(tmp_path):
    """The monitor noted a false detection at 100 s, and missed the seizure at 600 s."""
    writer = record_night(tmp_path / "night", hours=0.25, onsets_s=(600,))
    writer.annotate(100, 12, "detection a ended")
    return tmp_path / "night"


def marks(night):
    return [(one.kind, one.onset_s, one.duration_s) for one in list_marks(open_recording(night))]


def press(page, *keys, until):
    for key in keys:
        page.keyboard.press(key)
    says(page, "#outcome", until)


def test_a_night_is_reviewed_by_keyboard_alone(night, open_page):
    eeg = [file.read_bytes() for file in night.glob("*.bdf")]
    with reviewing(night) as (_, url):
        page = open_page(url)
        says(page, "#marks-note", "0 marked, 2 to review")
        says(page, "#item-title", "To review: 4 Mar 23:51:40")
        press(page, "d", until="Dismissed at 23:51:40")
        press(page, "n", "c", until="Confirmed at 00:00:")
        (_, (_, onset_s, duration_s)) = marks(night)
        assert abs(onset_s - 600) < 15 and duration_s > 20

        press(page, "Shift+ArrowLeft", "Shift+ArrowLeft", "b", until="Saved")
        assert marks(night)[1] == ("seizure", onset_s - 2, duration_s + 2)
        page.keyboard.press("ArrowRight")
        page.keyboard.press("e")
        wait_until(lambda: marks(night)[1] == ("seizure", onset_s - 2, 10))
        press(page, "Delete", until="Withdrawn")
        says(page, "#marks-note", "0 marked, 1 to review")
        press(page, "z", "z", "z", until="Undone")
        wait_until(
            lambda: marks(night) == [("dismissed", 100, 12), ("seizure", onset_s, duration_s)]
        )

        page.keyboard.press("Escape")
        for key in ("ArrowUp", "-"):
            page.keyboard.press(key)
        assert (page.input_value("#gain"), page.input_value("#length")) == ("100", "20")
        press(page, "Home", "m", until="Marked at 23:50:00")
        expect(page.locator("#eeg")).to_have_attribute("data-start", "0")

        box = page.locator("#timeline").bounding_box()
        page.click("#timeline", position={"x": 66 + (box["width"] - 66) / 3, "y": 50})
        expect(page.locator("#eeg")).to_have_attribute("aria-valuenow", re.compile(r"^(299|300)"))
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert eeg == [file.read_bytes() for file in night.glob("*.bdf")]
    says(page, "#trouble", "does not answer")
    press(page, "m", until="Not saved")


def test_two_pages_lose_no_mark_and_a_note_stays_text(night, open_page):
    with reviewing(night, "--set", f"dashboard.token={TOKEN}") as (_, url):
        one = open_page(url)
        one.fill("[name=token]", TOKEN)
        one.keyboard.press("Enter")
        one.fill("[name=note]", MARKUP)
        press(one, "Enter", until="Confirmed at 23:51:40")
        other = open_page(url)
        says(other, "#items", MARKUP)
        assert not one.locator("img").count() and not other.locator("img").count()

        # The second page stops hearing of changes, and so acts on a mark that the first has moved.
        other.click("text=Seizure, 12 s")
        other.route("**/state?*", lambda route: route.abort())
        press(one, "Escape", "Shift+ArrowRight", "b", until="Saved at 23:51:41")
        press(other, "Delete", until="Not saved: that mark is no longer there")
        for page, time in ((one, "23:55"), (other, "00:04")):
            page.fill("[name=time]", f"2026-03-0{4 + (page is other)}T{time}")
            page.keyboard.press("Enter")
        one.keyboard.press("m")
        press(other, "m", until="Marked at 00:04:00")
        says(one, "#marks-note", "3 marked")
    assert marks(night) == [("seizure", 101, 11), ("seizure", 300, 0), ("seizure", 840, 0)]
    assert list_marks(open_recording(night))[0].note == MARKUP
