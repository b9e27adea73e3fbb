"""A real monitor's alarm, through every way out."""

import json
from contextlib import ExitStack, suppress

import httpx
import pylsl
from jsonschema import Draft202012Validator

import preictal
from tests.support.alarms import Broker, Listener, Receiver, take
from tests.support.common import run, wait_until
from tests.support.live import Monitor
from tests.support.schema import event_schema


def alarms_by_http(url, count):
    """The first `count` alarms of the journal, as server-sent events."""

    def read():
        found = []
        with suppress(httpx.ConnectError), httpx.stream("GET", address, **options) as response:
            for line in response.iter_lines():
                if line.startswith("data:") and (event := json.loads(line[5:]))["type"] == "alarm":
                    found.append(event)
                if len(found) == count:
                    return found

    address = httpx.URL(url).join("/api/events")
    options = {"headers": {"Last-Event-ID": "0"}, "timeout": 120, "trust_env": False}
    return wait_until(read)


def alarms_by_lsl(inlet, count):
    found = []
    while len(found) < count:
        if (event := json.loads(inlet.pull_sample(timeout=120)[0][0]))["type"] == "alarm":
            found.append(event)
    return found


def test_one_alarm_id_arrives_everywhere_despite_an_outage_and_a_crash(tmp_path, trained):
    broker, receiver = Broker(tmp_path), Receiver()
    arguments = (
        *("--source", trained.later, "--model", trained.model, "--set", "monitor.stream=bed"),
        *("--set", "monitor.workers=1", "--set", "outputs.lsl.name=everywhere"),
        *("--set", f'outputs.mqtt={{host="127.0.0.1", port={broker.port}}}'),
        *("--set", f'outputs.webhooks=[{{url="{receiver.url}", secret="for this test"}}]'),
    )
    with ExitStack() as stack:
        stack.enter_context(broker)
        stack.callback(receiver.stop)
        listener = stack.enter_context(Listener(broker))
        broker.stop()

        with (
            Monitor(tmp_path, *arguments, "--speed", 40) as first,
            preictal.subscribe(first.endpoint, after_seq=0) as events,
        ):
            alarm = take(events, lambda event: event.type == "alarm", timeout=200)[-1]

        # The replay resumes in real time, so the alarm stands for the rest of the test.
        monitor = stack.enter_context(Monitor(tmp_path, *arguments, dashboard=True))
        to_monitor = ("--endpoint", monitor.endpoint)
        for name in ("mqtt", "webhook"):
            fault = monitor.wait_for("fault", id=f"output-{name}", health="degraded")
            assert "connection refused" in fault["cause"]
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "everywhere", timeout=120)[0])
        stack.callback(inlet.close_stream)
        by_lsl = alarms_by_lsl(inlet, 1)
        failed = json.loads(
            run("test-alarm", *to_monitor, "--json", "--wait", "1s", expect=1).stdout
        )
        for output in failed["outputs"][1:]:
            assert not output["delivered"] and "connection refused" in output["cause"]

        broker.start()
        receiver.start()
        passed = run("test-alarm", *to_monitor, "--wait", "2m").stdout.splitlines()
        assert passed[1:] == [f"  {name}: delivered" for name in ("lsl", "mqtt", "webhook")]
        tests = wait_until(lambda: len(monitor.of("alarm")) == 2 and monitor.of("alarm"))
        expected = [(alarm.id, False), *((test["id"], True) for test in tests)]
        wait_until(lambda: len(listener.payloads("preictal/bed/alarm")) == 3)
        for arrived in (
            by_lsl + alarms_by_lsl(inlet, 2),
            listener.payloads("preictal/bed/alarm"),
            receiver.alarms(),
            alarms_by_http(monitor.url, 3),
        ):
            assert [(event["id"], event["test"]) for event in arrived] == expected
        for name in ("mqtt", "webhook"):
            monitor.wait_for("recovered", id=f"output-{name}")

        assert alarm.id in run("ack", *to_monitor).stdout
        wait_until(lambda: listener.last("preictal/bed/state")["acknowledged"])
        assert monitor.interrupt() == 0
        wait_until(lambda: listener.last("preictal/availability") == "offline")
        assert listener.last("preictal/bed/state")["risk"] == "unknown"

    validator = Draft202012Validator(event_schema())
    for event in (*first.events, *monitor.events, *receiver.accepted):
        validator.validate(event)
