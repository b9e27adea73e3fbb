import base64
import json
import shutil
import sqlite3
import ssl
import subprocess
import threading
from contextlib import closing, contextmanager

import jinja2
import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from preictal import InputError
from preictal.alarms.client import LocalMonitor
from preictal.alarms.outputs import delivery
from preictal.alarms.outputs.monitor_state import MonitorState
from preictal.alarms.outputs.mqtt import Mqtt
from preictal.alarms.outputs.mqtt_topics import slug
from preictal.alarms.outputs.runner import make_outputs, run_outputs
from preictal.config import load_config
from preictal.config.outputs import LslOutputSettings, MqttSettings, OutputSettings, WebhookSettings
from tests.support.alarms import Broker, Listener, Publisher, Receiver, make
from tests.support.common import require, wait_until


@pytest.fixture
def monitor(tmp_path):
    with Publisher(tmp_path) as publisher:
        yield publisher


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    require(shutil.which("openssl"), "openssl is not installed")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return str(folder / "cert.pem"), str(folder / "key.pem")


@contextmanager
def running(monitor, *webhooks, **others):
    """Run the outputs, and yield the latest report on each."""
    reports, stop = {}, threading.Event()
    settings = OutputSettings(webhooks=webhooks, **others)
    arguments = (settings, LocalMonitor(monitor.endpoint, None, monitor.journal.path.parent))
    thread = threading.Thread(target=run_outputs, args=(*arguments, reports.__setitem__, stop))
    thread.start()
    try:
        wait_until(lambda: len(reports) == len(settings.names))
        yield reports
    finally:
        stop.set()
        thread.join()


def ids(events):
    return [event["id"] for event in events]


def test_a_webhook_is_retried_under_one_id_and_passes_the_reference_verifier(monitor, monkeypatch):
    secret = "whsec_" + base64.b64encode(b"a key for this test").decode()
    monkeypatch.setenv("HOOK_SECRET", secret)
    answers = iter([503, 302])
    with Receiver(lambda event: next(answers, 200)) as receiver:
        url = receiver.url.replace("//", "//me:p%40ss@") + "?room=é"
        with running(monitor, WebhookSettings(url, secret="env:HOOK_SECRET")) as reports:
            monitor.publish("score")
            sent = [monitor.publish(kind) for kind in ("alarm", "fault", "mark")]
            wait_until(lambda: len(receiver.accepted) == 3 and reports == {"webhook": None})
    assert [event["seq"] for event in receiver.accepted] == [event.seq for event in sent]
    message_ids = [headers["webhook-id"] for _, headers, _ in receiver.requests]
    assert (len(set(message_ids[:3])), len(set(message_ids))) == (1, 3)
    for path, headers, body in receiver.requests:
        assert (path, headers["Authorization"]) == ("/hook?room=%C3%A9", "Basic bWU6cEBzcw==")
        Webhook(secret).verify(body, headers)
        with pytest.raises(WebhookVerificationError):
            Webhook(secret).verify(body + b" ", headers)


def test_a_plain_secret_is_the_key_itself_and_the_verifier_takes_it_as_bytes(monitor):
    with Receiver() as receiver, running(monitor, WebhookSettings(receiver.url, secret="a pass")):
        monitor.publish("alarm")
        _, headers, body = wait_until(lambda: receiver.requests)[0]
    assert Webhook(b"a pass").verify(body, headers)["type"] == "alarm"


def test_alarms_wait_across_a_restart_and_a_new_output_gets_no_history(tmp_path):
    old, new = Receiver(), Receiver()
    hooks = WebhookSettings(old.url, "old"), WebhookSettings(new.url, "new")
    with Publisher(tmp_path) as monitor, running(monitor, hooks[0]) as reports:
        assert "connection refused" in reports["old"]
        stale, waiting = monitor.publish("alarm", span_s=60), monitor.publish("alarm")
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as db, db:
        db.execute("UPDATE events SET stored_at = stored_at - 120")
    # The clock of this run's replay is far past both spans, and must not count.
    with old, new, Publisher(tmp_path, live=False, elapsed_s=9e5) as monitor:
        early = monitor.publish("alarm", elapsed_s=9e5)  # Before the outputs are up.
        with running(monitor, *hooks):
            wait_until(lambda: len(old.accepted) == 3 and new.accepted)
        with running(monitor, *hooks):
            last = monitor.publish("alarm", elapsed_s=9e5)
            wait_until(lambda: last.id in ids(old.accepted) and last.id in ids(new.accepted))
    assert ids(old.accepted) == [stale.id, waiting.id, early.id, last.id]
    assert [event["expired"] for event in old.accepted] == [True, False, False, False]
    assert ids(new.accepted) == [early.id, last.id]


@pytest.mark.parametrize(
    ("live", "elapsed_s", "age_s", "expired"),
    [
        (False, 2101, 0, True),
        (False, 2099, 9e4, False),
        (True, 0, 2110, True),
        (True, 9e4, 0, False),
    ],
)
def test_a_replay_expires_by_its_clock_and_a_live_bed_by_the_wall(live, elapsed_s, age_s, expired):
    board = MonitorState(first_seq=1)
    board.post(make("status", live=live, elapsed_s=elapsed_s))
    assert board.is_expired(make("alarm"), delivery.time.time() - age_s) == expired


def test_a_hung_receiver_is_reported_and_delays_no_other(monitor, monkeypatch):
    monkeypatch.setattr(delivery, "SLOW_S", 0.3)
    release = threading.Event()
    with Receiver(lambda event: release.wait(60) and 200) as hung, Receiver() as quick:
        hooks = (
            WebhookSettings(hung.url, "hung", timeout_s=100),
            WebhookSettings(quick.url, "quick"),
        )
        with running(monitor, *hooks) as reports:
            sent = [monitor.publish("alarm").id for _ in range(3)]
            wait_until(lambda: ids(quick.accepted) == sent and reports["hung"])
            assert not hung.accepted and "to answer" in reports["hung"]
            release.set()
            wait_until(lambda: ids(hung.accepted) == sent)


def test_an_event_that_the_receiver_chokes_on_does_not_block_an_alarm(monitor):
    with (
        Receiver(lambda event: 200 if event["type"] == "alarm" else 500) as receiver,
        running(monitor, WebhookSettings(receiver.url)) as reports,
    ):
        monitor.publish("fault")
        assert "500 to a `fault`" in wait_until(lambda: reports["webhook"])
        alarm = monitor.publish("alarm")
        wait_until(lambda: ids(receiver.accepted) == [alarm.id])


def test_types_filter_all_but_a_test_alarm_and_an_output_skips_its_own_faults(monitor):
    with Receiver() as receiver, running(monitor, WebhookSettings(receiver.url, types=("fault",))):
        monitor.publish("alarm")
        monitor.publish("fault", id=delivery.fault_id("webhook"))
        sent = [monitor.publish("fault").id, monitor.publish("alarm", test=True).id]
        wait_until(lambda: sent[-1] in ids(receiver.accepted))
    assert ids(receiver.accepted) == sent


@pytest.mark.parametrize("types", [(), ("forecast", "fault")])
def test_a_forecast_goes_only_to_an_output_that_names_it(monitor, types):
    with Receiver() as receiver, running(monitor, WebhookSettings(receiver.url, types=types)):
        monitor.publish("forecast")
        monitor.publish("fault")
        wait_until(lambda: len(receiver.accepted) >= max(len(types), 1))
    assert len(receiver.accepted) == max(len(types), 1)
    assert ids(receiver.accepted[-1:]) == ["source"]


def test_an_alarm_that_could_not_be_stored_is_still_delivered(monitor):
    with Receiver() as receiver, running(monitor, WebhookSettings(receiver.url)):
        alarm = monitor.publish("alarm", store=False)
        wait_until(lambda: ids(receiver.accepted) == [alarm.id])


def test_https_is_verified_and_causes_hold_no_secret(monitor, certificate):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*certificate)
    with Receiver(tls=tls) as receiver:
        url = receiver.url.replace("//", "//me:hunter2@") + "/hunter2"
        hooks = WebhookSettings(url, "trusted", ca_file=certificate[0]), WebhookSettings(url)
        with running(monitor, *hooks) as reports:
            monitor.publish("alarm")
            wait_until(receiver.alarms)
            assert "certificate verify failed" in reports["webhook"]
    assert len(receiver.accepted) == 1 and "hunter2" not in str(reports)


def test_mqtt_keeps_state_and_shows_unknown_when_the_monitor_goes_quiet(tmp_path):
    stream, standing = "ward/#1 +é", make("alarm")
    bed = f"preictal/{slug(stream)}"
    with (
        Broker(tmp_path) as broker,
        Listener(broker) as early,
        Receiver() as receiver,
        Publisher(tmp_path, stream=stream, risk="high", alarm=standing) as monitor,
    ):
        mqtt = MqttSettings("127.0.0.1", broker.port)
        with running(monitor, WebhookSettings(receiver.url), mqtt=mqtt):
            alarm = monitor.publish("alarm", stream=stream)
            wait_until(lambda: ids(early.payloads(f"{bed}/alarm")) == [alarm.id])
            with Listener(broker, "late") as late:
                wait_until(lambda: late.last(f"{bed}/state") and late.last("preictal/availability"))
                assert late.last(f"{bed}/state")["risk"] == "high"
                assert late.last("preictal/availability") == "online"
                assert not late.payloads(f"{bed}/alarm")
            monitor.beating = False
            wait_until(lambda: early.last(f"{bed}/state")["risk"] == "unknown")
            assert early.last(f"{bed}/state")["alarm"]["id"] == standing.id
            wait_until(lambda: "monitor" in ids(receiver.accepted))
        wait_until(lambda: early.last("preictal/availability") == "offline")
    assert {message.qos for message in early.messages} == {1}


def test_mqtt_leaves_a_will_and_home_assistant_never_reads_unknown_as_safe(tmp_path):
    with Broker(tmp_path) as broker, Listener(broker) as listener:
        output = Mqtt(MqttSettings("127.0.0.1", broker.port), "test")
        output.tend([make("status", risk="unknown")])
        output.send(make("alarm", test=True, model=None))
        output._client.socket().close()  # As when the process is killed.
        wait_until(lambda: listener.payloads("preictal/availability") == ["online", "offline"])

    def shown(component, name, **changes):
        entity = listener.last(f"homeassistant/{component}/preictal_bed/{name}/config")
        assert entity["availability_topic"] == "preictal/availability"
        value = listener.last(entity["state_topic"]) | changes
        return jinja2.Template(entity["value_template"]).render(value_json=value)

    assert shown("binary_sensor", "warning") == "None"
    assert shown("binary_sensor", "warning", risk="low") == "OFF"
    assert shown("binary_sensor", "warning", alarm={"id": "a"}) == "ON"
    assert shown("binary_sensor", "muted") == "OFF"
    assert [shown("sensor", name) for name in ("risk", "health", "cause")] == ["unknown", "ok", "-"]
    assert json.loads(shown("event", "alarm"))["event_type"] == "test"
    assert json.loads(shown("event", "alarm", test=False))["event_type"] == "alarm"
    assert "continued" in shown("event", "alarm", test=False, continues="a")
    for verdict, words in (("better_than_chance", "low"), ("too_few_seizures", "no warning")):
        assert shown("sensor", "risk", risk="low", model={"verdict": verdict}) == words


def test_mqtt_shows_every_bed_of_a_ward(tmp_path):
    with Broker(tmp_path) as broker, Listener(broker) as listener:
        output = Mqtt(MqttSettings("127.0.0.1", broker.port, discovery_prefix=""), "test")
        output.tend([make("status", stream=f"bed-{number}") for number in range(200)])
        output.close()
        wait_until(lambda: listener.last("preictal/availability") == "offline")
    assert len(listener.messages) == 2 * (200 + 1)
    assert [state["risk"] for state in listener.payloads("preictal/bed-199/state")] == [
        "low",
        "unknown",
    ]


def test_mqtt_logs_in_over_tls(monitor, tmp_path, certificate, monkeypatch):
    require(shutil.which("mosquitto_passwd"), "mosquitto is not installed")
    cert, key = certificate
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "users", "me", "right"], check=True)
    settings = (
        f"password_file {tmp_path}/users\nrequire_certificate true\n"
        f"cafile {cert}\ncertfile {cert}\nkeyfile {key}"
    )
    with Broker(tmp_path, settings) as broker:
        files = {"ca_file": cert, "cert_file": cert, "key_file": key}
        mqtt = MqttSettings("127.0.0.1", broker.port, "t", "me", "env:LOGIN", tls=True, **files)
        monkeypatch.setenv("LOGIN", "hunter2")
        with running(monitor, mqtt=mqtt) as reports:
            assert "refused the login" in reports["mqtt"] and "hunter2" not in reports["mqtt"]
        monkeypatch.setenv("LOGIN", "right")
        with running(monitor, mqtt=mqtt) as reports:
            wait_until(lambda: reports["mqtt"] is None)


def test_an_alarm_waits_for_an_lsl_inlet(monitor):
    import pylsl

    with running(monitor, lsl=LslOutputSettings("waiting")) as reports:
        alarm = monitor.publish("alarm", stream="lit n°1")
        wait_until(lambda: "no program has opened" in (reports["lsl"] or ""))
        (found,) = pylsl.resolve_byprop("name", "waiting", timeout=30)
        inlet = pylsl.StreamInlet(found)
        marker = json.loads(inlet.pull_sample(timeout=30)[0][0])
        inlet.close_stream()
    assert (found.type(), marker["id"], marker["stream"]) == ("Markers", alarm.id, "lit n°1")


def test_bed_names_make_distinct_single_topic_levels():
    names = ["bed", "a/b", "a+b", "a_b", "#", "$SYS", "床", "a\0", "x" * 100, "x" * 99]
    slugs = list(map(slug, names))
    assert slugs[0] == "bed" and len(set(slugs)) == len(names)
    assert all(
        each.isascii() and each.replace("-", "").replace("_", "").isalnum() for each in slugs
    )


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("mqtt.topic=home", "host"),
        ('mqtt={host="mqtt://127.0.0.1"}', "bare name"),
        ('mqtt={host="127.0.0.1", topic="a/#"}', "topic may not"),
        ('mqtt={host="127.0.0.1", password="hunter2"}', "needs a username"),
        ('mqtt={host="127.0.0.1", username="me", password="env:UNSET_HERE"}', "UNSET_HERE"),
        ('mqtt={host="127.0.0.1", tls=true, ca_file="absent.pem"}', "absent.pem"),
        ('webhooks=[{url="ftp://127.0.0.1:1/hunter2"}]', "must be like"),
        ('webhooks=[{url="http://127.0.0.1:hunter2/"}]', "must be like"),
        ('webhooks=[{url="http://127.0.0.1/", secret="whsec_hunter2!"}]', "base64"),
        ('webhooks=[{url="http://127.0.0.1/", types=["score"]}]', "types"),
        ('webhooks=[{url="http://127.0.0.1/a"}, {url="http://127.0.0.1/b"}]', "its own name"),
    ],
)
def test_bad_settings_are_refused_without_showing_secrets(override, message):
    with pytest.raises(InputError, match=message) as caught:
        make_outputs(load_config(None, [f"outputs.{override}"]).outputs)
    assert "hunter2" not in str(caught.value)
