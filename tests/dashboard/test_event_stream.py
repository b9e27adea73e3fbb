import json
import socket
from contextlib import closing
from itertools import islice

import pytest

from preictal.alarms import events
from preictal.dashboard import recent_events
from tests.support.common import wait_until
from tests.support.pages.dashboard import ScriptedMonitor, server_sent, serving


@pytest.fixture(autouse=True)
def short_memory(monkeypatch):
    monkeypatch.setattr(recent_events, "RECENT_EVENTS", 40)


def read(http, count, after=None, **query):
    headers = {} if after is None else {"last-event-id": str(after)}
    with http.stream("GET", "/api/events", headers=headers, params=query) as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        return list(islice(server_sent(response), count))


def test_a_new_reader_learns_of_a_standing_alarm_first(http, scripted):
    alarm = scripted.alarm()
    wait_until(lambda: http.get("/api/status").json()["alarm_standing"])
    [(seq, name, data)] = read(http, 1)
    assert (seq, name, data["alarm"]["id"]) == (data["seq"], "status", alarm.id)


def test_resuming_again_and_again_loses_and_repeats_nothing(http, scripted):
    published, received, last = [], [], 0
    for burst, taken in [(1200, 7), (0, 1100), (3, 90), (30, 20), (0, 16), (1, 1)]:
        published += [scripted.score(0.1).seq for _ in range(burst)]
        received += [seq for seq, _, _ in read(http, taken, last, types="score")]
        last = received[-1]
    assert received == published


def test_resuming_crosses_a_restart_and_marks_what_has_expired(tmp_path):
    with closing(ScriptedMonitor(tmp_path)) as first:
        seen = first.score(0.1)
        old = first.alarm()
        first.elapsed_s = 3000
        standing = first.alarm()
    with closing(ScriptedMonitor(tmp_path)) as second:
        second.elapsed_s = 3100
        with serving(second) as http:
            mark = second.publish(events.Mark, id="m", onset=seen.time, onset_s=0, note="a\n\nb")
            got = [data for _, _, data in read(http, 3, seen.seq, types="alarm,mark,score")]
            assert [data["seq"] for data in got] == [old.seq, standing.seq, mark.seq]
            assert (got[0]["expired"], got[1]["expired"], got[2]["note"]) == (True, False, "a\n\nb")

            # Played again, a recording starts its history afresh.
            second.set(live=False)
            wait_until(lambda: not http.get("/api/status").json()["beds"][0]["live"])
            assert read(http, 2, 0, types="alarm")[1][2]["expired"]
            with http.stream("GET", "/internal/page?stream=bed") as response:
                history = json.loads(next(response.iter_lines()))
            assert ([each["seq"] for each in history["events"]], history["points"]) == (
                [mark.seq],
                [],
            )


def test_an_id_from_another_journal_does_not_deafen_the_reader(http):
    assert read(http, 1, after=10**15)[0][1] == "status"


def test_an_old_status_is_not_replayed_as_the_present(http, scripted):
    scripted.silent = True
    wait_until(lambda: not http.get("/api/status").json()["connected"])
    scripted.set(risk="unknown")
    with http.stream("GET", "/api/events?after_seq=0") as response:
        scripted.silent = False
        assert next(server_sent(response))[2]["risk"] == "unknown"


def test_a_stalled_reader_holds_up_neither_others_nor_the_exit(scripted):
    with socket.socket() as stalled, serving(scripted) as http:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", http.base_url.port))
        stalled.sendall(b"GET /api/events?after_seq=0 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        for _ in range(120):  # 12 MB: more than the kernel buffers.
            scripted.score(0.1, bad_channels=("x" * 100_000,))
        alarm = scripted.alarm()
        assert read(http, 1, alarm.seq - 1, types="alarm")[0][2]["id"] == alarm.id
