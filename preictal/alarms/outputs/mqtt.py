"""Events and retained state over MQTT 3.1.1, at QoS 1."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import msgspec
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from preictal.alarms.events import AnyEvent, Status, encode_event
from preictal.alarms.outputs import mqtt_topics
from preictal.alarms.outputs.base import Undelivered, reason, reveal, tls_context
from preictal.alarms.outputs.monitor_state import without_monitor
from preictal.config.outputs import MqttSettings

_TIMEOUT_S = 5.0
_KEEPALIVE_S = 10


class Mqtt:
    """Each connection has a fresh client, driven from the caller's thread.

    The journal is the only queue. A client that resent by itself would deliver a stale alarm
    without its `expired` mark.
    """

    types: Sequence[str] = ()
    max_backoff_s = 5.0

    def __init__(self, settings: MqttSettings, identity: str) -> None:
        self._settings, self._identity = settings, identity
        self._port = settings.port or (8883 if settings.tls else 1883)
        self._username = settings.username and reveal(settings.username, "outputs.mqtt.username")
        self._password = settings.password and reveal(settings.password, "outputs.mqtt.password")
        files = (settings.ca_file, settings.cert_file, settings.key_file)
        self._tls = tls_context("outputs.mqtt", *files) if settings.tls else None
        self._availability = mqtt_topics.availability_topic(settings)
        self._client: Client | None = None
        self._refusal: str | None = None
        self._shown: dict[str, tuple[Status, float]] = {}

    def tend(self, beds: Sequence[Status]) -> None:
        fresh = self._client is None
        if self._client is None:
            self._connect()
        elif self._client.loop(0):
            raise self._lost("the connection was lost")
        now = time.monotonic()
        retained: dict[str, bytes] = {}
        for status in beds:
            shown, shown_at = self._shown.get(status.stream, (None, 0.0))
            if shown is None:
                entities = mqtt_topics.discovery(self._settings, status.stream)
                retained |= {topic: msgspec.json.encode(each) for topic, each in entities.items()}
            elif (
                _essence(shown) == _essence(status) and now < shown_at + mqtt_topics.STATE_REFRESH_S
            ):
                continue
            retained[self._topic(status, "state")] = encode_event(status)
            self._shown[status.stream] = (status, now)
        if fresh:
            # Last, so that nobody takes the state of an earlier run for the present.
            retained[self._availability] = b"online"
        self._publish(retained, retain=True)

    def send(self, event: AnyEvent) -> None:
        self._publish({self._topic(event, event.type): encode_event(event)}, retain=False)

    def close(self) -> None:
        if self._client is None:
            return
        retained = {
            self._topic(status, "state"): encode_event(
                without_monitor(status, "the monitor has stopped")
            )
            for status, _ in self._shown.values()
        }
        with suppress(Undelivered):
            self._publish(retained | {self._availability: b"offline"}, retain=True)
            self._client.disconnect()
        self._drop()

    def _topic(self, event: AnyEvent, leaf: str) -> str:
        return mqtt_topics.bed_topic(self._settings, event.stream, leaf)

    def _connect(self) -> None:
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, self._identity, reconnect_on_failure=False
        )
        client.connect_timeout = _TIMEOUT_S
        client.on_connect = self._on_connect
        client.will_set(self._availability, b"offline", qos=1, retain=True)
        if self._username:
            client.username_pw_set(self._username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        self._refusal = None
        try:
            client.connect(self._settings.host, self._port, _KEEPALIVE_S)
        except (OSError, ValueError) as error:
            raise self._lost(reason(error)) from None
        self._drive(client, client.is_connected)

    def _on_connect(self, client: Client, data: Any, flags: Any, code: Any, extra: Any) -> None:
        if code.is_failure:
            self._refusal = f"it refused the login ({str(code).lower()})"

    def _publish(self, messages: dict[str, bytes], retain: bool) -> None:
        assert self._client is not None
        # Sent together: a round trip for each of many beds would hold up the next alarm.
        receipts = [self._client.publish(*each, qos=1, retain=retain) for each in messages.items()]
        for receipt in receipts:
            if receipt.rc:
                raise self._lost("the connection was lost")
            self._drive(self._client, receipt.is_published)

    def _drive(self, client: Client, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _TIMEOUT_S
        while not done():
            if client.loop(0.1):
                raise self._lost(self._refusal or "the connection was lost")
            if time.monotonic() > deadline:
                raise self._lost("no answer in time")

    def _lost(self, why: str) -> Undelivered:
        self._drop()
        return Undelivered(f"cannot reach the broker {self._settings.host}:{self._port}: {why}")

    def _drop(self) -> None:
        if self._client is not None and (socket := self._client.socket()):
            socket.close()
        self._client = None
        self._shown.clear()


def _essence(status: Status) -> tuple[object, ...]:
    """What is published as soon as it changes."""
    warning = status.risk, status.alarm, status.acknowledged
    seizure = status.detecting, status.detection, status.detection_acknowledged
    return status.health, status.cause, status.muted, warning, seizure
