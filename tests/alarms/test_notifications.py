"""Apprise against a local server, and the rules for what is worth a message."""

import logging
import sqlite3
from contextlib import closing

import pytest

from preictal import InputError
from preictal.alarms.heartbeat import silence_fault
from preictal.alarms.outputs.escalation import Escalation
from preictal.alarms.outputs.runner import make_outputs
from preictal.config.outputs import NotificationSettings, OutputSettings
from tests.alarms.test_outputs import running
from tests.support.alarms import Publisher, Receiver, make
from tests.support.common import wait_until

SECRET = "tk_verysecret"


def ntfy(receiver, **settings):
    url = f"ntfy://{SECRET}@127.0.0.1:{receiver.port}/night?mode=private&auth=token"
    return {"notifications": (NotificationSettings(url, "phone", **settings),)}


def titles(receiver):
    return [message["title"] for message in receiver.accepted]


def test_a_message_is_retried_and_its_secret_is_kept(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    receiver = Receiver(lambda message: 503)
    with receiver, Publisher(tmp_path) as monitor, running(monitor, **ntfy(receiver)) as reports:
        monitor.publish("mark")
        monitor.publish("detection")
        cause = wait_until(lambda: reports["phone"])
        receiver.answer = lambda message: 200
        monitor.publish("detection", ended=True)
        wait_until(lambda: len(receiver.accepted) == 2 and reports == {"phone": None})
    assert titles(receiver) == ["SEIZURE DETECTED: bed", "Seizure no longer seen: bed"]
    assert "Check the person" in receiver.accepted[0]["message"]
    assert receiver.requests[0][1]["Authorization"] == f"Bearer {SECRET}"
    assert "ntfy cannot be reached" in cause and SECRET not in cause + caplog.text
    assert not any(SECRET.encode() in file.read_bytes() for file in tmp_path.glob("*.*"))


def test_what_waits_for_an_answer_outlasts_a_restart(tmp_path):
    with Receiver(lambda message: 200) as receiver:
        with (
            Publisher(tmp_path) as monitor,
            running(monitor, **ntfy(receiver, unacknowledged_s=600)),
        ):
            monitor.publish("detection")
            monitor.publish("alarm")
            monitor.publish("alarm", test=True)
            wait_until(lambda: receiver.accepted)
        with Publisher(tmp_path) as monitor:
            monitor.publish("ack")  # Of the alarm, before the outputs are up.
            with running(monitor, **ntfy(receiver, unacknowledged_s=0.01)):
                wait_until(lambda: len(receiver.accepted) == 2)
    assert titles(receiver) == ["Test alarm: bed", "SEIZURE DETECTED: bed"]


def test_a_detection_that_is_delivered_an_hour_late_says_so(tmp_path):
    receiver = Receiver(lambda message: 200)
    with Publisher(tmp_path) as monitor, running(monitor, **ntfy(receiver)):
        monitor.publish("detection")
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as db, db:
        db.execute("UPDATE events SET stored_at = stored_at - 3600")
    with receiver, Publisher(tmp_path) as monitor, running(monitor, **ntfy(receiver)):
        wait_until(lambda: receiver.accepted)
    assert titles(receiver) == ["Seizure detected earlier: bed"]


def test_a_bad_address_is_refused_without_being_quoted():
    settings = OutputSettings(notifications=(NotificationSettings(f"nosuch://{SECRET}"),))
    with pytest.raises(InputError, match="not one that Apprise can use") as refusal:
        make_outputs(settings)
    assert SECRET not in str(refusal.value)


def sent(script, well=(), **settings):
    """(time, type) of what goes out, for events given as {time: event}."""
    chosen = NotificationSettings("unused", **settings)
    rules, out = Escalation(chosen), []
    for now in range(400):
        event = script.get(now)
        at_once = event and rules.passes(event, now, event.type in chosen.types)
        for each in [event] * bool(at_once) + [due for due, _ in rules.due(now, well)]:
            rules.sent(each)
            out.append((now, each.type))
    return out


DETECTION, ENDED = make("detection"), make("detection", ended=True)
ALARM, CONTINUED = make("alarm"), make("alarm", 2, continues="alarm-1")
SEEN, FAULT, RECOVERED = make("ack", of="detection"), make("fault"), make("recovered")


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ({0: DETECTION, 100: ENDED}, [(60, "detection"), (100, "detection")]),
        ({0: DETECTION, 30: ENDED}, [(60, "detection")]),
        ({0: DETECTION, 59: SEEN, 100: ENDED}, []),
        ({0: DETECTION, 1: ALARM, 9: make("ack")}, [(60, "detection")]),
        ({0: DETECTION, 200: DETECTION}, [(60, "detection"), (260, "detection")]),
        ({0: ALARM, 9: make("clear", continued=True), 10: CONTINUED}, [(60, "alarm")]),
        ({0: ALARM, 10: CONTINUED, 20: make("ack", id="alarm-2")}, []),
        ({0: ALARM, 100: CONTINUED}, [(60, "alarm")]),
        ({0: ALARM, 30: make("clear")}, []),
        ({0: make("alarm", test=True)}, [(0, "alarm")]),
        ({0: FAULT, 119: RECOVERED}, []),
        ({0: FAULT, 50: FAULT, 200: FAULT, 390: RECOVERED}, [(120, "fault"), (390, "recovered")]),
        (
            {0: FAULT, 130: RECOVERED, 140: FAULT},
            [(120, "fault"), (130, "recovered"), (260, "fault")],
        ),
        ({0: make("fault", health="degraded"), 300: RECOVERED}, []),
    ],
)
def test_only_what_goes_unanswered_or_lasts_is_sent(script, expected):
    assert sent(script, unacknowledged_s=60) == expected


def test_without_a_wait_the_chosen_types_go_at_once():
    script = {0: ALARM, 1: DETECTION, 2: SEEN, 3: FAULT}
    assert sent(script, types=("detection", "ack")) == [(1, "detection"), (2, "ack")]


def test_a_fault_of_an_earlier_run_is_dropped_when_the_bed_is_well():
    assert sent({0: FAULT}, well=["bed"]) == []


def test_a_monitor_that_dies_sends_what_was_waiting():
    rules = Escalation(NotificationSettings("unused", unacknowledged_s=60), [(DETECTION, 0)])
    assert not rules.due(1, (), last=True)
    rules.passes(silence_fault(DETECTION, 1, "killed"), 1, True)
    assert [event.type for event, _ in rules.due(1, (), last=True)] == ["detection", "fault"]
