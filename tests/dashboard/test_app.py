import json
import subprocess
import sys

from prometheus_client.parser import text_string_to_metric_families

from tests.support.common import wait_until
from tests.support.pages.dashboard import serving


def metric(http, name, **labels):
    samples = [
        sample
        for family in text_string_to_metric_families(http.get("/metrics").text)
        for sample in family.samples
        if sample.name == f"preictal_{name}" and labels.items() <= sample.labels.items()
    ]
    return [sample.value for sample in samples]


def status_when(http, condition):
    return wait_until(lambda: condition(body := http.get("/api/status").json()) and body)


def test_status_gives_the_worst_of_the_beds(http, scripted):
    assert status_when(http, lambda body: body["connected"])["risk"] == "low"
    scripted.set("second", risk="unknown", health="fault", cause="unplugged")
    body = status_when(http, lambda body: len(body["beds"]) == 2)
    assert (body["risk"], body["health"], body["cause"]) == ("unknown", "fault", "unplugged")
    alarm = scripted.alarm()
    body = status_when(http, lambda body: body["alarm_standing"])
    assert (body["risk"], body["beds"][0]["alarm"]["id"]) == ("high", alarm.id)


def test_a_silent_monitor_is_never_reported_as_low(http, scripted):
    scripted.alarm("warned")
    scripted.set("played", live=False, ended=True, risk="unknown", cause="the recording has ended")
    status_when(http, lambda body: len(body["beds"]) == 3)
    assert metric(http, "risk", stream="bed", risk="low") == [1]
    assert metric(http, "vote_share", stream="bed") == [0.1]

    scripted.silent = True
    body = status_when(http, lambda body: not body["connected"])
    assert (body["risk"], body["health"], body["alarm_standing"]) == ("unknown", "fault", True)
    assert [(bed["risk"], bed["cause"]) for bed in body["beds"]] == [
        ("unknown", "the monitor is silent"),
        ("unknown", "the monitor is silent"),
        ("unknown", "the recording has ended"),
    ]
    assert metric(http, "monitor_up") == [0]
    assert metric(http, "risk", risk="unknown") == [1, 1, 1]
    assert metric(http, "vote_share") == []
    assert metric(http, "alarm_standing", stream="warned") == [1]
    assert http.post("/api/ack").status_code == 503

    scripted.silent = False
    status_when(http, lambda body: body["beds"][0]["risk"] == "low")


def test_a_monitor_that_was_never_heard_is_a_fault(scripted):
    scripted.silent = True
    with serving(scripted) as http:
        body = http.get("/api/status").json()
        assert (body["connected"], body["risk"], body["health"]) == (False, "unknown", "fault")
        assert metric(http, "monitor_up") == [0]


def test_metrics_keep_a_bed_name_as_text_and_count_tests_apart(http, scripted):
    name = 'a"} 1\n\\µ'
    scripted.set(name)
    scripted.alarm(name, test=True)
    wait_until(lambda: metric(http, "events_total", stream=name, type="test-alarm") == [1])
    assert metric(http, "events_total", stream=name, type="alarm") == [0]


def test_actions_return_the_events_they_cause(http, scripted):
    refused = http.post("/api/ack")
    assert (refused.status_code, refused.json()) == (409, {"error": "no alarm is standing."})
    alarm = scripted.alarm()
    assert http.post("/api/ack").json()["events"][0]["id"] == alarm.id
    assert http.post("/api/mute", json={"duration_s": 60}).json()["events"][0]["duration_s"] == 60
    assert http.post("/api/mark", json={"ago_s": 30}).json()["events"][0]["onset_s"] == -30


def test_bad_requests_name_their_fault_and_reach_no_monitor(http, scripted):
    as_json = {"content-type": "application/json"}
    for path, body, headers, code, reason in [
        ("mark", '{"ago": 30}', as_json, 400, "Did you mean ago_s?"),
        ("mute", '{"duration_s": -1}', as_json, 400, "duration_s"),
        ("mute", "", {}, 400, "duration_s"),
        ("mark", "{", as_json, 400, "truncated"),
        ("mark", "[]", as_json, 400, "object"),
        ("mark", b'{"note": "\xff"}', as_json, 400, "bad request"),
        ("mark", '{"note":' + "[" * 10_000, as_json, 400, "bad request"),
        ("mark", json.dumps({"note": "x" * 20_000}), as_json, 413, "16384 bytes"),
        ("mark", iter([b" " * 9000] * 2), as_json, 413, "16384 bytes"),
        ("mark", "{}", {"content-type": "text/plain"}, 415, "application/json"),
        ("mark", "", {"content-type": "application/x-www-form-urlencoded"}, 415, "JSON"),
    ]:
        response = http.post(f"/api/{path}", content=body, headers=headers)
        assert (response.status_code, reason in response.json()["error"]) == (code, True), reason
    assert http.get("/api/ack").status_code == 405
    assert "alarm" in http.get("/api/events?types=alarms").json()["error"]
    for bad_id in ("-1", "1.5", "9" * 30):
        assert http.get("/api/events", headers={"last-event-id": bad_id}).status_code == 400
    assert not scripted.requests


def test_traces_are_subscribed_to_only_while_a_page_wants_them(http, scripted):
    with http.stream("GET", "/internal/page?stream=bed&eeg=false") as response:
        lines = response.iter_lines()
        assert [json.loads(next(lines))["history"] for _ in range(3)] == [True, False, False]
        assert not scripted.traces_wanted
    with http.stream("GET", "/internal/page?stream=bed&eeg=true") as response:
        wait_until(lambda: scripted.traces_wanted)
        scripted.trace(["C3"], bytes(8), 1.0, stream="another")
        scripted.trace(["C4"], bytes(8), 1.0)
        traces = next(filter(None, (json.loads(line)["traces"] for line in response.iter_lines())))
        assert [trace["channels"] for trace in traces] == [["C4"]]
    wait_until(lambda: not scripted.traces_wanted)


def test_the_server_loads_no_numerical_library():
    code = "import sys, preictal.dashboard.server; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
