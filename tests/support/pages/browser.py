"""Headless Chromium, and ears for the page."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.common import wait_until

expect.set_options(timeout=60_000)

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# Notes what the audio engine is really given. Pitch is estimated from zero crossings.
EARS = """
window.playing = new Map();
const { start, stop } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function () {
  const samples = this.buffer.getChannelData(0).filter((value) => value !== 0);
  const rises = samples.filter((value, n) => value > 0 && samples[n - 1] < 0).length;
  playing.set(this, { context: this.context, hz: rises * this.buffer.sampleRate / samples.length });
  start.call(this);
};
AudioBufferSourceNode.prototype.stop = function () {
  playing.delete(this);
  stop.call(this);
};
window.heard = () => [...playing.values()]
  .filter(({ context }) => context.state === "running")
  .map(({ hz }) => (hz > 1400 ? "siren" : hz > 800 ? "high" : "low"))
  .join();
"""


def hears(page, pitch):
    """Wait until the page sounds "siren" (a detection), "high" (an alarm), "low" or ""."""
    wait_until(lambda: page.evaluate("heard()") == pitch)


def says(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text)
    expect(page.locator(selector)).to_be_visible()


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("PREICTAL_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=[*FLAGS, *flags])
        try:
            yield browser
        finally:
            browser.close()
