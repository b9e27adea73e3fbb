from contextlib import ExitStack, closing

import pytest

from tests.support.common import require
from tests.support.pages.browser import EARS, chromium, find_chromium
from tests.support.pages.dashboard import ScriptedMonitor, serving


@pytest.fixture
def scripted(tmp_path):
    with closing(ScriptedMonitor(tmp_path / "state")) as monitor:
        yield monitor


@pytest.fixture
def http(scripted):
    with serving(scripted) as client:
        yield client


# Not for the session: Playwright keeps an event loop running, which other tests would trip over.
@pytest.fixture(scope="module")
def browser():
    require(find_chromium(), "Chromium is not on PATH; install it or set PREICTAL_CHROMIUM")
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_page(browser):
    """Opens pages that share one browser profile, and fails on any script error or CSP breach."""
    errors, contexts = [], []

    def note(message):
        if "Content Security Policy" in message.text:
            errors.append(message.text)

    def open_page(url, **options):
        if options or not contexts:
            defaults = {"timezone_id": "America/Lima", "reduced_motion": "reduce"}
            contexts.append(stack.enter_context(browser.new_context(**defaults | options)))
            contexts[-1].add_init_script(EARS)
            contexts[-1].set_default_timeout(60_000)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", note)
        page.goto(str(url))
        return page

    with ExitStack() as stack:
        yield open_page
    assert not errors
