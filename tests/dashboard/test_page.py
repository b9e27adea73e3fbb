"""The page in Chromium, through states that a real monitor is hard to hold in."""

import msgspec
import numpy as np
from playwright.sync_api import expect

from preictal.alarms import events
from tests.support.common import wait_until
from tests.support.pages.browser import hears, says
from tests.support.pages.dashboard import MODEL, clock, serving

FAULT = {"risk": "unknown", "health": "fault", "cause": "the dongle is unplugged"}
RECOVERED = {"risk": "low", "health": "ok", "cause": None}
MARKUP = "<img src=x onerror=alert(1)>"


def painted(page, canvas):
    """How many of a canvas's pixels have the signal's colour in the light theme."""
    return page.locator(canvas).evaluate(
        """canvas => {
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          return data.filter((red, n) => n % 4 == 0 && red < 40 && data[n + 2] > 140).length;
        }"""
    )


def trace_height(page):
    """The share of the plot's height, which is one row's, that a lone trace spans."""
    return page.locator("#eeg").evaluate(
        """canvas => {
          const { width, height } = canvas;
          const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
          const rows = new Set();
          for (let n = 0; n < data.length; n += 4)
            if (data[n] < 40 && data[n + 2] > 140) rows.add(Math.floor(n / 4 / width));
          return rows.size / (height - 20);
        }"""
    )


def test_each_state_is_told_in_words(http, scripted, open_page):
    page = open_page(http.base_url)
    says(page, "#state", "Low risk")
    says(page, "#lead", "A seizure can still come")
    says(page, "#clock", "02:00:00")  # The browser is in another time zone.
    says(page, "footer", "not a medical device")

    doubtful = msgspec.structs.replace(MODEL, verdict="not_better_than_chance", simulated=True)
    for fields, selector, words in [
        ({"model": doubtful}, "#detail", "Do not rely on this"),
        ({}, "#verdict", "Not better than chance"),
        ({}, "#headline", "No warning"),
        ({}, "#risk", "No warning"),
        ({"probability": 0.123}, "#probability", "12% (unproven)"),
        ({"live": False}, "#tags", "Replay, not liveSimulated model"),
        ({"health": "degraded", "cause": "MQTT is down"}, "#health", "Degraded: MQTT is down"),
        ({"risk": "unknown", "cause": "collecting votes"}, "#headline", "Risk unknown"),
        ({"first_vote_in_s": 11.2}, "#countdown", "First vote in 0:12."),
        ({"risk_known_in_s": 156.2}, "#countdown", "Warnings can begin in 2:37."),
        ({"electrodes": {"CZ": "railed", "C3": "good"}}, "#loose", "Cz is off the skin"),
        ({"pins": {"CZ": "N4P"}}, "#loose", "Cz, on pin N4P, is off"),
        ({}, "#head [data-kind=bad]", "Cz✕"),
        ({"electrodes": {"CZ": "flat", "C3": "flat"}}, "#loose", "Check the reference"),
        ({"model": None}, "#headline", "Not predicting"),
        (FAULT, "#detail", "The dongle is unplugged."),
        ({"cause": "Check the person first, and then"}, "#headline", "Check the person"),
    ]:
        scripted.set(**fields)
        says(page, selector, words)
        assert page.title() == f"{page.inner_text('#headline')} · bed"


def test_a_detection_comes_above_a_warning_and_a_fault(http, scripted, open_page):
    page = open_page(http.base_url)
    page.click("h1")
    alarm = scripted.alarm()
    hears(page, "high")
    detection = scripted.detection()
    scripted.set(**FAULT | {"cause": "2 of 2 channels are bad. Check the person first, and then"})
    hears(page, "siren")
    says(page, "#headline", "Seizure detected")
    says(page, "#detail", "begun at 01:59:50. Movement can look the same. A warning stands until")
    says(page, "#trouble", "Monitor fault. 2 of 2 channels are bad")
    says(page, "#log", "Seizure detected")
    expect(page.locator("#risk")).to_be_hidden()

    page.click("#ack")
    hears(page, "low")
    says(page, "#detail", "Acknowledged.")
    assert {request.id for request in scripted.requests} == {alarm.id, detection.id}
    scripted.set(detection=None, detecting=True, **RECOVERED)
    says(page, "#headline", "Seizure warning")
    says(page, "#detecting", "Watching")

    scripted.detection("next door")
    page.goto(f"{http.base_url}#bed=bed")
    says(page, "#other-beds", "Seizure detected at next door")
    page.click("h1")
    hears(page, "siren")


def test_sounds_differ_and_stop_when_they_should(http, scripted, open_page):
    page = open_page(http.base_url)
    page.click("h1")
    scripted.set(**FAULT)
    hears(page, "low")
    scripted.set(**RECOVERED)
    hears(page, "")

    scripted.set(**FAULT)
    page.click("#silence")
    hears(page, "")
    scripted.publish(events.Fault, id="worker-1", cause="another fault")
    hears(page, "low")
    scripted.set(**RECOVERED)

    scripted.alarm()
    hears(page, "high")
    page.select_option("#mute-for", "900")
    page.click("#mute")
    says(page, "#trouble", "Muted: no sound for 15 min")
    hears(page, "")
    page.click("text=Unmute")
    hears(page, "high")
    page.click("#ack")
    hears(page, "")
    says(page, "#headline", "Seizure warning")


def test_blocked_sound_is_shown_until_the_page_is_touched(http, scripted, browser):
    scripted.alarm()
    # Playwright's own queries count as a touch, so the page reports by itself.
    seen = []
    with browser.new_context() as context:
        page = context.new_page()
        page.on("console", lambda message: seen.append(message.text))
        page.add_init_script(
            "setInterval(() => console.log(`${!window['sound-blocked'].hidden}`), 100)"
        )
        page.goto(str(http.base_url))
        wait_until(lambda: page.wait_for_timeout(50) or "true" in seen)
        page.click("text=Turn sound on")
        expect(page.locator("#sound-blocked")).to_be_hidden()


def test_a_standing_alarm_outranks_a_fault_and_a_lost_monitor(http, scripted, open_page):
    page = open_page(http.base_url)
    page.click("h1")
    scripted.alarm()
    scripted.set(**FAULT)
    says(page, "#trouble", "dongle is unplugged")
    says(page, "#lead", "between 02:05 and 02:35")
    says(page, "#risk", "Unknown")

    scripted.silent = True
    says(page, "#trouble", "Monitor lost")
    says(page, "#headline", "Seizure warning")
    expect(page.locator("#ack")).to_be_disabled()
    hears(page, "high")
    page.click("text=Silence this page")
    hears(page, "")

    scripted.silent = False
    says(page, "#trouble", "dongle is unplugged")
    hears(page, "high")


def test_an_ended_recording_is_not_a_lost_monitor(scripted, open_page):
    scripted.set("wearer")
    scripted.set(live=False)
    with serving(scripted) as http:
        page = open_page(http.base_url)
        page.click("text=2 beds")
        scripted.set("vanishes")
        scripted.set(ended=True, risk="unknown")
        scripted.set("wearer", ended=True, risk="unknown")
        headlines = page.locator(".tile .headline")
        expect(headlines).to_contain_text(["Recording ended", "Monitor stopped"])
    expect(headlines).to_have_text(["Recording ended", "Monitor lost", "Monitor stopped"])
    hears(page, "low")


def test_a_test_alarm_is_marked_and_changes_no_risk(http, scripted, open_page):
    page = open_page(http.base_url)
    says(page, "#log", "")
    page.click("h1")
    scripted.alarm(test=True)
    hears(page, "high")
    says(page, "#test-alarm", "only a test")
    says(page, "#log", "Test alarm")
    says(page, "#headline", "Low risk")


def test_several_beds_open_on_an_overview(http, scripted, open_page):
    scripted.set("a&b #2")
    page = open_page(http.base_url)
    page.click(".tile:has-text('a&b #2')")
    says(page, "h1", "a&b #2")
    page.click("#mark")
    page.click("text=Save mark")
    says(page, "#log", "Seizure")

    alarm = scripted.alarm()
    says(page, "#other-beds", "Seizure warning at bed")
    hears(page, "high")
    expect(page.locator("#ack")).to_be_disabled()
    page.click("#other-beds a")
    says(page, "#lead", "At bed")
    page.click("#ack")
    hears(page, "")
    mark, ack = scripted.requests
    assert (mark.stream, ack.stream, ack.id) == ("a&b #2", "bed", alarm.id)


def test_names_and_notes_stay_text(http, scripted, open_page):
    model = msgspec.structs.replace(MODEL, name=MARKUP, summary=MARKUP)
    scripted.set(MARKUP, quality={MARKUP: "flat"}, source=MARKUP, model=model)
    scripted.set(MARKUP, health="degraded", cause=MARKUP)
    scripted.score(0.2, MARKUP, voters={MARKUP: True})
    scripted.publish(events.Mark, MARKUP, id="m", onset=clock(0), onset_s=0, note=MARKUP)
    page = open_page(http.base_url)
    page.click(".tile:has-text('<img')")
    for selector in ("h1", "#health", "#electrodes", "#counters", "#voters", "#model", "#log"):
        says(page, selector, MARKUP)
    assert page.locator("img").count() == 0


def test_it_fits_a_phone_and_works_by_keyboard(http, scripted, open_page):
    scripted.set(quality={f"channel-with-a-long-name-{n}": "good" for n in range(23)})
    page = open_page(http.base_url, viewport={"width": 320, "height": 640}, color_scheme="dark")
    says(page, "#electrodes-note", "23 of 23 channels good")
    page.locator("footer").scroll_into_view_if_needed()
    scripted.alarm()
    says(page, "#pinned", "Seizure warning")
    expect(page.locator("#pinned")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")

    for button in ("ack", "mark"):
        wait_until(
            lambda button=button: (
                page.keyboard.press("Tab") or page.evaluate("document.activeElement.id") == button
            )
        )
        page.keyboard.press("Enter")
    scripted.elapsed_s = 20  # Time that passes in the dialog must not move the onset.
    says(page, "#clock", "02:00:20")
    page.keyboard.press("Enter")
    says(page, "#outcome", "Seizure marked at 02:00:00")
    says(page, "#detail", "Acknowledged")


def test_charts_draw_and_the_log_is_bounded(http, scripted, open_page):
    for _ in range(100):
        scripted.score(0.3)
    page = open_page(http.base_url)
    wait_until(lambda: painted(page, "#trend") > 500 and scripted.traces_wanted)
    assert painted(page, "#eeg") == 0
    wave = 30 * np.sin(np.arange(2 * 2560) / 20)
    scripted.trace(["C3", "C4"], wave.astype("<f4").tobytes(), 10.0)
    wait_until(lambda: painted(page, "#eeg") > 1000)

    for number in range(300):
        scripted.publish(events.Fault, id="x", cause=f"fault {number}", health="degraded")
    says(page, "#log li:first-child", "fault 299")
    assert page.locator("#log li").count() == 200
    says(page, "#eeg-note", "frozen")


def test_the_gain_is_fixed_so_a_nearly_flat_channel_looks_flat(http, scripted, open_page):
    page = open_page(http.base_url)
    wait_until(lambda: page.is_visible("#gain") and scripted.traces_wanted)
    wave = np.sin(np.arange(2560) / 20, dtype="<f4")
    scripted.trace(["C3"], wave.tobytes(), 10.0)
    wait_until(lambda: 0 < trace_height(page) < 0.02)
    scripted.trace(["C3"], (50 * wave).tobytes(), 20.0)
    wait_until(lambda: 0.48 < trace_height(page) < 0.52)
    page.select_option("#gain", label="Rows 500 µV apart")
    wait_until(lambda: 0.18 < trace_height(page) < 0.22)
    page.reload()
    expect(page.locator("#gain")).to_have_value("500")


def test_a_seventh_tab_loads_and_all_stay_live(http, scripted, open_page):
    pages = [open_page(http.base_url) for _ in range(7)]
    scripted.alarm()
    pages[-1].click("#ack")
    for page in pages:
        says(page, "#detail", "Acknowledged")


def test_without_websockets_buttons_work_with_every_connection_taken(http, scripted, open_page):
    scripted.alarm()
    open_page("about:blank").context.add_init_script(
        "window.WebSocket = class extends WebSocket { constructor(url) { super(`${url}`"
        ".replace('/page', '/refused')) } }"
    )
    pages = [open_page(http.base_url) for _ in range(6)]
    for page in pages:
        says(page, "#log", "Warning")
    pages[0].click("#ack")
    for page in pages:
        says(page, "#detail", "Acknowledged")


def test_a_page_whose_worker_never_loads_still_notices_a_lost_monitor(http, scripted, open_page):
    page = open_page(http.base_url)
    page.add_init_script("window.Worker = class {}")
    page.reload()
    says(page, "#risk", "Low")
    scripted.silent = True
    says(page, "#headline", "Monitor lost")


def test_the_page_asks_for_the_token(scripted, open_page):
    with serving(scripted, token="the-right-token") as http:
        page = open_page(http.base_url)
        says(page, "#headline", "Not connected")
        for token, selector, words in [
            ("wrong", "#wrong-token", "refused"),
            ("the-right-token", "#headline", "Low risk"),
        ]:
            page.fill("[name=token]", token)
            page.keyboard.press("Enter")
            says(page, selector, words)
        page.reload()
        page.click("#mute")
        says(page, "#tags", "Muted")
