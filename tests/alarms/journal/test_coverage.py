import json
import time
from datetime import datetime, timedelta

import pytest

from preictal.alarms.journal.coverage import STOPPED, Span, nights
from preictal.alarms.journal.explain import explain
from preictal.alarms.journal.writer import Journal
from tests.support.alarms import START, make
from tests.support.common import berlin_time, run_here


def spans(*changes):
    """From pairs of a local time and what holds from then on."""
    times = [datetime.fromisoformat(text).timestamp() for text, _ in changes]
    return [Span("bed", *times[n : n + 2], cause) for n, (_, cause) in enumerate(changes[:-1])]


@pytest.fixture
def state_dir(tmp_path):
    """Two nights, of which the second ends in a kill that no later start has noted."""
    account = spans(
        ("2026-03-01T22:00", None),
        ("2026-03-02T02:00", "the computer slept for 30 min"),
        ("2026-03-02T02:30", "collecting votes"),
        ("2026-03-02T02:35", None),
        ("2026-03-02T06:00", STOPPED),
        ("2026-03-04T23:00", None),
        ("2026-03-05T01:00", None),
    )
    with Journal(tmp_path, 90) as journal:
        journal.append([make("mute", journal.next_seq())], spans=account)
    return tmp_path


def test_the_log_ends_with_each_nights_account(state_dir):
    lines = run_here("log", "--state-dir", state_dir, "--until", "2026-03-05").stdout.splitlines()
    assert lines[1:] == [
        "Night of 2026-03-01, bed: watched for 7 h 25 min of 8 h, from 22:00:00 to 06:00:00, "
        "when the monitor was stopped.",
        "  Nobody watched from 02:00:00 to 02:35:00 (35 min): the computer slept for 30 min; "
        "then collecting votes",
        "Night of 2026-03-04, bed: watched for 2 h of 13 h, from 23:00:00 to 12:00:00.",
        "  Nobody watched from 01:00:00 to 12:00:00 (11 h): the monitor is not running, or "
        "cannot write its journal",
    ]


def test_nights_come_whole_as_json_and_as_a_table(state_dir):
    asked = ("--nights", "--since", "2026-03-02T05:00", "--until", "2026-03-03")
    night = json.loads(run_here("log", "--state-dir", state_dir, *asked, "--json").stdout)
    assert (night["watched_s"], night["unwatched_s"]) == (26_700, 2_100)
    _, row = run_here("log", "--state-dir", state_dir, *asked, "--csv").stdout.splitlines()
    assert row.startswith("bed,2026-03-01,") and row.endswith(",26700.0,2100.0")


def test_why_tells_that_the_monitor_had_been_stopped(state_dir):
    text = run_here("log", "--state-dir", state_dir, "--why", "2026-03-02T06:10").stdout
    assert "Nobody watched from 06:00:00 to 06:10:00 (10 min): the monitor was stopped" in text


def test_the_night_of_the_change_to_summer_time_is_an_hour_short():
    with berlin_time():
        (night,) = nights(spans(("2026-03-28T22:00", None), ("2026-03-29T07:00", None)))
    assert (night.watched_s, night.until) == (8 * 3600, "2026-03-29T07:00:00.000+02:00")


def test_the_account_keeps_its_order_when_the_clock_is_set_back(tmp_path):
    now = time.time()
    account = [Span("bed", now - 100, now), Span("bed", now - 3600, now - 3500, STOPPED)]
    with Journal(tmp_path, 90) as journal:
        journal.append([], spans=account)
        assert journal.coverage() == {"bed": account}
        assert journal.coverage(since=now + 1) == {"bed": account[-1:]}


@pytest.mark.parametrize("stored", [0, 3])
def test_why_says_that_scores_were_not_stored(tmp_path, stored):
    scores = [make("score", 1 + n, 5 * n, share=None) for n in range(stored)]
    with Journal(tmp_path, 90) as journal:
        journal.append([*scores, make("fault", 9, 16, id="journal", health="degraded")])
        text = " ".join(explain(journal, "bed", START, START + timedelta(minutes=35)))
    assert "not stored" in text
    assert not any(words in text for words in ("never enough", "was scored"))
