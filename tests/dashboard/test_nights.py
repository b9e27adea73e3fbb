import time

from playwright.sync_api import expect

from preictal.alarms.journal.coverage import STOPPED, Span
from tests.support.pages.browser import says


def test_the_page_shows_when_nobody_watched_and_that_the_computer_may_sleep(
    http, scripted, open_page
):
    start = time.mktime((*time.localtime(time.time() - 3 * 86_400)[:3], 22, 0, 0, 0, 0, -1))
    scripted.account(
        Span("bed", start, start + 3000),
        Span("bed", start + 3000, start + 3600, "the <b>computer</b> slept"),
        Span("bed", start + 3600, start + 6000),
        Span("bed", start + 6000, start + 6000, STOPPED),
    )
    page = open_page(http.base_url)
    says(page, "#nights", "Watched for 90 min of 100 min, 22:00 to 23:40, then stopped")
    page.click("#nights summary")
    says(page, "#nights .log", "22:50:00 to 23:00:0010 minthe <b>computer</b> slept")
    bar, gap = (page.locator(each).bounding_box() for each in (".night-bar", ".night-bar i"))
    assert round(gap["width"] / bar["width"], 2) == 0.1
    expect(page.locator("#may-sleep")).to_be_hidden()
    scripted.set(keeps_awake=False)
    says(page, "#may-sleep", "may fall asleep")
