"""The real command's routes: their guards, and edits that collide or are cut off."""

import base64
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import pytest

from preictal.recordings.open import open_recording
from tests.support.common import run_here, wait_until
from tests.support.pages.dashboard import http_client
from tests.support.pages.review import START, record_night, reviewing

API = "/internal/review"


def mark(onset_s):
    return {"kind": "seizure", "onset_s": onset_s, "duration_s": 2}


def edit(http, add=(), remove=(), **options):
    body = {"start": START.isoformat(), "add": [*map(mark, add)], "remove": [*map(mark, remove)]}
    return http.post(f"{API}/edit", json=body, **options)


@pytest.fixture(scope="module")
def served(tmp_path_factory, trained):
    arguments = ("--model", trained.model, "--set", "dashboard.token=correct-horse-battery")
    with reviewing(trained.later, *arguments) as (_, url), http_client(url) as http:
        http.headers["authorization"] = "Bearer correct-horse-battery"
        yield http


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"authorization": ""}, 401),
        ({"origin": "http://elsewhere.test"}, 403),
        ({"sec-fetch-site": "cross-site"}, 403),
    ],
)
def test_it_has_the_dashboards_guards(served, headers, code):
    assert served.get(f"{API}/eeg?start_s=0", headers=headers).status_code == code
    assert edit(served, [5], headers=headers).status_code == code
    page = served.get("/review", headers={"authorization": ""})
    assert "default-src 'none'" in page.headers["content-security-policy"] and page.is_success


def test_a_bad_request_is_refused_with_its_cause(served):
    for path in ("eeg?start_s=nan", "eeg?start_s=0&length_s=1e6", "timeline?since_s=0&until_s=0"):
        assert "bad request" in served.get(f"{API}/{path}").json()["error"]
    assert served.post(f"{API}/edit", content="start=1").status_code == 415
    assert "first file has changed" in edit(served, [5]).json()["error"]
    choice = {"path": "other.model", "stream": "bed"}
    assert "no longer the newest" in served.post(f"{API}/use", json=choice).json()["error"]


def test_a_named_model_scores_a_recording_that_no_monitor_saw(served, trained):
    def votes():
        served.get(f"{API}/state")
        return served.get(f"{API}/timeline?since_s=0&until_s=1800&width=180").json()["votes"]

    found = wait_until(votes, 180)
    for onset_s in trained.onsets_s:
        assert any(first < onset_s <= last for first, last in found["warnings"])
        assert found["shares"][onset_s // 10 - 6] >= found["thresholds"][onset_s // 10 - 6]
    (piece,) = served.get(f"{API}/eeg?start_s=100").json()
    assert np.frombuffer(base64.b64decode(piece["data"]), "<f4").size == 4 * 1280


def test_two_servers_at_once_and_a_kill_lose_no_mark(tmp_path):
    record_night(tmp_path, hours=0.02, onsets_s=())
    saved, moved_to = [], [-1000]

    def keep_moving(http):
        with suppress(httpx.TransportError):
            while edit(http, [moved_to[-1] - 10], [moved_to[-1]]).raise_for_status():
                moved_to.append(moved_to[-1] - 10)

    with (
        reviewing(tmp_path) as (doomed, first),
        reviewing(tmp_path) as (_, second),
        http_client(first) as one,
        http_client(second) as other,
        ThreadPoolExecutor(4) as pool,
    ):
        edit(one, moved_to).raise_for_status()
        mover = threading.Thread(target=keep_moving, args=(one,))
        mover.start()
        saved = list(range(0, 400, 10))
        replies = pool.map(lambda at_s: edit((one, other)[at_s // 10 % 2], [at_s]), saved)
        assert all(reply.is_success for reply in replies)
        wait_until(lambda: len(moved_to) > 3)
        doomed.kill()
        mover.join()
    onsets_s = [one.onset_s for one in open_recording(tmp_path).seizures]
    assert onsets_s[-len(saved) :] == saved
    assert set() < set(onsets_s[: -len(saved)]) <= {moved_to[-1], moved_to[-1] - 10}


def test_what_cannot_be_opened_is_refused_before_anything_is_served(tmp_path, trained):
    assert "holds no recording" in run_here("review", tmp_path, expect=2).stderr
    done = run_here("review", trained.later, "--state-dir", tmp_path, expect=2)
    assert "there is no journal" in done.stderr
