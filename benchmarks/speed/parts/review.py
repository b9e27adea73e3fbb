"""How fast the review page opens and pages, and its memory for one night and for ten.

    python -m benchmarks.speed.parts.review [--nights 10] [--hours 12] [--keep DIR]

Each night is the recorder's own files, of 16 simulated channels at 250 Hz, with a score every 5 s
in the journal and a warning noted in the list of annotations.
One simulated hour is repeated, at a gain of its own each time so that no hour is
found in the cache for another. Ten nights take 5 GB of disk.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import psutil

from preictal.alarms.events import Score
from preictal.alarms.journal.writer import Journal
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.replay.simulation.patient import Patient
from preictal.signal.types import Chunk
from tests.support.pages.browser import chromium

CHANNELS = "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4".split()  # noqa: SIM905
RATE_HZ = 250
START = datetime(2026, 3, 1, 20).astimezone()
# From the press of Go to the frame that shows that EEG.
JUMP = """async (time) => {
  const canvas = document.querySelector("#eeg");
  const watched = { attributeFilter: ["data-start"] };
  const drawn = new Promise((done) => new MutationObserver(done).observe(canvas, watched));
  const began = performance.now();
  const form = document.querySelector("#go");
  form.elements.time.value = time;
  form.requestSubmit();
  await drawn;
  await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""


def record(folder: Path, nights: int, hours: int) -> None:
    patient = Patient(hours=1, seizures=0, channels=CHANNELS, rate_hz=RATE_HZ)
    (hour,) = patient.recording().records
    samples = hour.read(0, hour.samples)
    with Journal(folder / "state", 36_500) as journal:
        for night in range(nights):
            start = START + timedelta(days=night)
            writer = RecordingWriter(folder / "nights", start, 3600, simulated=True)
            for index in range(hours):
                gain = np.float32(1 + (night * hours + index) / 1000)
                offset = index * hour.samples
                writer.write(Chunk(gain * samples, hour.labels, RATE_HZ, 0.0, offset, None))
            writer.annotate(3000, 0, f"alarm {night}")
            writer.close()
            journal.append(
                Score(
                    stream="cyton",
                    seq=journal.next_seq(),
                    time=(start + timedelta(seconds=at_s)).isoformat(),
                    elapsed_s=at_s,
                    voters={"bandpower": False},
                    preictal=False,
                    share=0.3 + 0.2 * float(np.sin(at_s / 3000)),
                    threshold=0.7,
                )
                for at_s in range(30, hours * 3600, 5)
            )


@contextmanager
def review(folder: Path) -> Iterator[tuple[psutil.Process, str]]:
    command = [
        "review",
        folder / "nights",
        "--state-dir",
        folder / "state",
        "--no-browser",
        "--json",
    ]
    environment = os.environ | {"PREICTAL_CACHE_DIR": str(folder / "cache")}
    with subprocess.Popen(
        [sys.executable, "-m", "preictal", *map(str, command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
    ) as process:
        try:
            assert process.stdout
            yield psutil.Process(process.pid), json.loads(process.stdout.readline())["url"]
        finally:
            process.terminate()


def first_time(page, folder: Path) -> dict[str, float]:
    figures, began = {}, time.monotonic()
    with review(folder) as (server, url):
        page.goto(url)
        page.wait_for_selector("#working progress")
        figures["first time: progress shows, s"] = time.monotonic() - began
        steps, peak = set(), 0
        while page.is_visible("#working"):
            steps.add(page.inner_text("#working"))
            peak = max([peak, *map(resident, server.children())])
            time.sleep(0.5)
        figures["first time: done, s"] = time.monotonic() - began
        figures["first time: steps of progress"] = len(steps)
        figures["first time: the worker's peak, MB"] = peak / 1e6
    page.goto("about:blank")
    return figures


def second_time(page, folder: Path, nights: int, hours: int) -> dict[str, float]:
    figures, began = {}, time.monotonic()
    with review(folder) as (server, url):
        page.goto(url)
        page.wait_for_selector("#eeg[data-start]")
        page.wait_for_selector("#glance-note:not(:empty)")
        figures["second time: from the command to the drawn page, s"] = time.monotonic() - began
        figures["second time: the server's CPU, s"] = sum(server.cpu_times()[:2])
        assert page.is_hidden("#working")
        random = np.random.default_rng(0)
        times = (
            START
            + timedelta(days=int(random.integers(nights)), hours=random.uniform(0.01, hours - 0.01))
            for _ in range(100)
        )
        delays = [page.evaluate(JUMP, f"{at:%Y-%m-%dT%H:%M:%S}") for at in times]
        figures["10 s of EEG: median, ms"] = float(np.median(delays))
        figures["10 s of EEG: slowest of 100, ms"] = max(delays)
        with page.expect_response("**/timeline?*"):
            page.select_option("#night", label="Whole recording")
        figures["the server's memory, MB"] = resident(server) / 1e6
    page.goto("about:blank")
    return figures


def resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=10)
    parser.add_argument("--hours", type=int, default=12)
    parser.add_argument("--keep", type=Path, help="Keep the nights here, to time them again.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(600_000)
        for nights in sorted({1, given.nights}):
            folder, figures = (given.keep or Path(scratch)) / f"{nights}x{given.hours}", {}
            if not folder.exists():
                record(folder, nights, given.hours)
                figures = first_time(page, folder)
            figures |= second_time(page, folder, nights, given.hours)
            print(f"{nights} × {given.hours} h")
            for name, value in figures.items():
                print(f"  {name}: {value:.3g}", flush=True)


if __name__ == "__main__":
    main()
