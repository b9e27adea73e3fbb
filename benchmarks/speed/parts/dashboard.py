"""Alarm latency and memory with five open pages on a monitor of 23 simulated channels.

python -m benchmarks.speed.parts.dashboard [--minutes 10]

Latency runs from the request for a test alarm, through the journal, ZeroMQ and the server, to the
first frame that each page draws with it. Ends with 1 if latency or memory did not stay flat.
"""

import argparse
import math
import statistics
import sys
import tempfile
import time
from pathlib import Path

import psutil

from preictal.alarms import sockets
from preictal.alarms.messages import MuteRequest, TrialRequest
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import CHBMIT_CHANNELS, Patient
from tests.support.common import run
from tests.support.live import QUICK_CONFIG, Monitor
from tests.support.pages.browser import chromium, says

PAGES = 5
CHANNELS = (*CHBMIT_CHANNELS[:22], "PZ-OZ")  # The last of CHB-MIT's 23 repeats another.
ALARM_EVERY_S = 2.0
WARM_UP_S = 90
"""A new page's heap grows for about this long, and then levels off."""
LOG_LENGTH = 200
MEMORY_GROWTH = 1.1
LATENCY_GROWTH_MS = 20

WATCH = """
window.drawnAt = null;
const notice = document.getElementById("test-alarm");
new MutationObserver(() => {
  if (!notice.hidden) requestAnimationFrame(() => (window.drawnAt ??= Date.now()));
}).observe(notice, { childList: true });
"""


def prepare(folder, hours):
    """Returns the arguments for a monitor with a trained model and a hop of 1 s."""
    config, model = folder / "quick.toml", folder / "sim.model"
    config.write_text(QUICK_CONFIG)
    early = Patient(hours=1, onsets_s=(1200, 2300, 3400), channels=CHANNELS, preictal_min=4.5)
    write_patient(folder / "early", early)
    write_patient(folder / "later", Patient(hours=hours, seizures=0, channels=CHANNELS))
    run("train", folder / "early", "-o", model, "--config", config, timeout=1800)
    return "--source", folder / "later", "--model", model, "--set", "window.hop_s=1"


def time_alarm(control, pages):
    """Milliseconds to each page."""
    for page in pages:
        page.evaluate("window.drawnAt = null")
    asked_ms = 1000 * time.time()
    sockets.ask(control, TrialRequest(), None, 10)
    time.sleep(ALARM_EVERY_S / 2)  # Asking the pages sooner would slow them.
    while None in (drawn := [page.evaluate("window.drawnAt") for page in pages]):
        if time.time() - asked_ms / 1000 > 30:
            raise SystemExit("a page never showed the alarm")
        time.sleep(0.1)
    time.sleep(ALARM_EVERY_S / 2)
    return [at_ms - asked_ms for at_ms in drawn]


def memory(browser, pages, server):
    """The largest page's, after garbage collection, and the processes'."""
    readings = []
    for page in pages:
        session = page.context.new_cdp_session(page)
        session.send("HeapProfiler.collectGarbage")
        session.send("Performance.enable")
        metrics = session.send("Performance.getMetrics")["metrics"]
        readings.append({each["name"]: each["value"] for each in metrics})
        session.detach()
    session = browser.new_browser_cdp_session()
    processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
    session.detach()
    renderers = [psutil.Process(each["id"]) for each in processes if each["type"] == "renderer"]
    return {
        "page, script heap (MB)": max(each["JSHeapUsedSize"] for each in readings) / 1e6,
        "page, DOM nodes": max(each["Nodes"] for each in readings),
        "page, process (MB, USS)": max(each.memory_full_info().uss for each in renderers) / 1e6,
        "server (MB, USS)": server.memory_full_info().uss / 1e6,
    }


def measure(monitor, browser, minutes):
    status = monitor.wait_for("status", risk="low", timeout=600)
    control = sockets.at_port(monitor.endpoint, status["control_port"])
    # A window each: a tab that lies behind another is drawn up to a second late.
    pages = [browser.new_page(viewport={"width": 1280, "height": 1400}) for _ in range(PAGES)]
    for page in pages:
        page.goto(monitor.url)
        says(page, "#electrodes-note", f"of {len(CHANNELS)} channels good")
        says(page, "#eeg-note", "the last 10 s")
        page.evaluate(WATCH)
    # The log is filled to its limit first, so that any later growth is a leak.
    for _ in range(LOG_LENGTH):
        sockets.ask(control, MuteRequest(duration_s=1), None, 10)
    for _ in range(round(WARM_UP_S / ALARM_EVERY_S)):
        time_alarm(control, pages)

    server, latencies, early = monitor.children()["dashboard"], [], None
    started, cpu_before = time.monotonic(), sum(server.cpu_times()[:2])
    while (done := (time.monotonic() - started) / (60 * minutes)) < 1:
        latencies.append(time_alarm(control, pages))
        if early is None and done >= 0.2:
            early = memory(browser, pages, server)
    cpu = (sum(server.cpu_times()[:2]) - cpu_before) / (time.monotonic() - started)
    return latencies, early, memory(browser, pages, server), cpu


def latency_rows(alarms):
    values = sorted(value for alarm in alarms for value in alarm)
    return {
        "latency, median (ms)": statistics.median(values),
        "latency, 95th percentile (ms)": values[math.ceil(0.95 * len(values)) - 1],
        "latency, largest (ms)": values[-1],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    options = parser.parse_args()
    if options.minutes < 0.5:
        parser.error("--minutes must be at least 0.5")
    with tempfile.TemporaryDirectory() as scratch:
        arguments = prepare(Path(scratch), (options.minutes + 5) / 60)
        with (
            chromium() as browser,
            Monitor(scratch, *arguments, "--speed", 1, dashboard=True) as monitor,
        ):
            latencies, early, late, cpu = measure(monitor, browser, options.minutes)

    fifth = max(1, len(latencies) // 5)
    flat = all(late[name] <= MEMORY_GROWTH * early[name] for name in early)
    early, late = latency_rows(latencies[:fifth]) | early, latency_rows(latencies[-fifth:]) | late
    flat &= late["latency, median (ms)"] <= early["latency, median (ms)"] + LATENCY_GROWTH_MS
    print(
        f"{len(CHANNELS)} channels, {PAGES} pages, {options.minutes:g} min, {len(latencies)} alarms"
    )
    print("| measure | first fifth | last fifth |\n| --- | --- | --- |")
    for name in early:
        print(f"| {name} | {early[name]:.4g} | {late[name]:.4g} |")
    print(f"The server took {cpu:.1%} of one core.")
    print(
        f"{'Flat' if flat else 'NOT flat'}: the limits are {MEMORY_GROWTH - 1:.0%} more memory "
        f"and {LATENCY_GROWTH_MS} ms more median latency."
    )
    return 0 if flat else 1


if __name__ == "__main__":
    sys.exit(main())
