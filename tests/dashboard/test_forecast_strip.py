"""The forecast on the page."""

from playwright.sync_api import expect

from preictal.alarms import events
from tests.support.pages.browser import hears, says
from tests.support.pages.dashboard import clock


def publish(scripted, levels, **fields):
    chances = {"low": 0.002, "usual": 0.01, "high": 0.05}
    hours = [events.ForecastHour(clock(3600 * n), chances[it], it) for n, it in enumerate(levels)]
    scripted.publish(events.Forecast, hours=tuple(hours), base_rate=0.01, **fields)


def test_the_strip_follows_the_clock_and_changes_neither_state_nor_sound(http, scripted, open_page):
    page = open_page(http.base_url)
    page.click("h1")
    says(page, "#state", "Low risk")
    expect(page.locator("#forecast-panel")).to_be_hidden()

    publish(scripted, ["high", "low", *["usual"] * 22], summary="<b>Too few</b>")
    says(page, "#forecast-note", "This hour: high, 5.0%")
    says(page, "#state", "Low risk")
    hears(page, "")
    page.reload()
    says(page, "#forecast-verdict", "<b>Too few</b>")
    expect(page.locator("#forecast li")).to_have_count(24)

    scripted.elapsed_s += 3600
    says(page, "#forecast-note", "This hour: low, 0.20%")
    scripted.elapsed_s += 7200
    expect(page.locator("#forecast-panel")).to_be_hidden()

    publish(scripted, [], summary="No forecast: line 2")
    says(page, "#forecast-verdict", "No forecast: line 2")
    expect(page.locator("#forecast")).to_be_hidden()
