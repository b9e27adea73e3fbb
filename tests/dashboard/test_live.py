"""The page and the HTTP interface of the real monitor and the real demo."""

import os
import re
import signal
import subprocess
from contextlib import contextmanager, suppress

import edfio
import httpx
import numpy as np
from playwright.sync_api import expect

from preictal.alarms.journal.database import JournalReader
from tests.support.common import PREICTAL, free_port, wait_until
from tests.support.live import Monitor
from tests.support.pages.browser import hears, says
from tests.support.pages.dashboard import http_client, server_sent

MARKUP = "<img src=x>"


@contextmanager
def demo(folder, *arguments):
    """Yields the process and its page's address."""
    log = folder / "demo.log"
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    command = ["demo", "--keep", folder / "demo", "--endpoint", endpoint, *arguments]
    with log.open("w") as output:
        process = subprocess.Popen(
            [*PREICTAL, *map(str, command), "--set", "dashboard.port=0"],
            stdout=output,
            stderr=output,
            env=os.environ | {"TMPDIR": str(folder)},
            start_new_session=True,
        )

    def address():
        assert process.poll() is None, log.read_text()
        return re.search(r"http://\S+/", log.read_text())

    try:
        yield process, wait_until(address, timeout=240)[0]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for_server(url):
    def answers():
        with suppress(httpx.TransportError), http_client(url) as http:
            return http.get("/api/status").json()["beds"]

    wait_until(answers)
    return url


def test_a_carer_sees_and_answers_the_demos_alarm(tmp_path, open_page):
    # At this speed the warning stands for 14 s. The seizure's own siren would drown what follows.
    settings = ("--set=detector.features=bandpower", "--set=detection.enabled=false")
    with demo(tmp_path, "--speed", 150, *settings) as (process, url):
        page = open_page(wait_for_server(url))
        says(page, "#tags", "Replay, not liveSimulated model")
        page.click("h1")
        expect(page.locator("#headline")).to_have_text("Seizure warning", timeout=180_000)
        hears(page, "high")
        page.click("#ack")
        hears(page, "")
        page.click("#mark")
        page.fill("[name=note]", "left arm")
        page.click("text=Save mark")
        says(page, "#log", "left arm")
        says(page, "#eeg-note", "the last 10 s")

        process.kill()
        says(page, "#state", "Monitor lost")
        hears(page, "low")

    with JournalReader(tmp_path / "demo" / "state") as journal:
        alarm, ack = journal.read(types=("alarm", "ack"))[:2]
        assert (ack.type, ack.id) == ("ack", alarm.id)
        assert "left arm" in [mark.note for mark in journal.read(types=("mark",))]
    says(page, "#log", f"between {alarm.due_from[11:16]} and {alarm.due_until[11:16]}")


def test_a_label_stays_text_and_the_page_outlives_its_monitor(tmp_path, open_page):
    noise = np.random.default_rng(0).normal(0, 20, (2, 128 * 600))
    signals = [
        edfio.EdfSignal(row, 128, label=label, physical_dimension="uV")
        for row, label in zip(noise, (f"EEG {MARKUP}", "EEG C4"), strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "odd.edf")
    arguments = ("--source", tmp_path / "odd.edf", "--set", f"dashboard.port={free_port()}")

    with Monitor(tmp_path, *arguments, "--speed", 1, dashboard=True) as monitor:
        page = open_page(wait_for_server(monitor.url))
        says(page, "#headline", "Not predicting")
        expect(page.locator("#electrodes")).to_contain_text(MARKUP, ignore_case=True)
        assert page.locator("img").count() == 0
    says(page, "#headline", "Monitor lost")

    with Monitor(tmp_path, *arguments, "--speed", 1, dashboard=True) as monitor:
        says(page, "#headline", "Not predicting")
        assert monitor.interrupt() in (0, 130)
    says(page, "#headline", "Recording ended")


def test_server_sent_events_are_the_monitors_own(tmp_path, trained):
    arguments = ("--source", trained.later, "--model", trained.model, "--speed", 60)
    query = {"after_seq": 0, "types": "alarm,score,mark"}
    received = []
    with Monitor(tmp_path, *arguments, dashboard=True) as monitor:
        monitor.wait_for("score")  # So that the first ones must come from the journal.
        with (
            http_client(wait_for_server(monitor.url)) as http,
            http.stream("GET", "/api/events", params=query) as response,
        ):
            for _, name, data in server_sent(response):
                received.append(data)
                if name == "alarm":
                    break
        alarm = monitor.wait_for("alarm")
    published = [event for event in monitor.events if event["type"] in query["types"]]
    assert received[-1]["id"] == alarm["id"]
    assert received[:-1] == published[: published.index(alarm)]
