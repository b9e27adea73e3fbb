"""Sample events, a scripted publisher, and real peers for the outputs, all on loopback."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import msgspec
import zmq
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from preictal.alarms import events
from preictal.alarms.journal.writer import Journal
from preictal.alarms.messages import AnyRequest, FetchRequest, Reply
from preictal.alarms.security.access import AccessControl
from preictal.config.monitor import SecuritySettings
from tests.support.common import free_port, require, wait_until

START = datetime(2026, 3, 1, 2, 0, tzinfo=UTC)
MODEL = events.ModelInfo(name="night", verdict="too_few_seizures", summary="Too few seizures.")


def at(elapsed_s):
    return (START + timedelta(seconds=elapsed_s)).isoformat()


def make(kind, seq=1, elapsed_s=0.0, stream="bed", **fields):
    """An event of type `kind`, with plausible values for what `fields` leaves out."""
    until_s = elapsed_s + fields.pop("span_s", 2100)
    usual = {
        "status": {"risk": "low", "health": "ok"},
        "score": {"voters": {"lsdl": False}, "preictal": False, "share": 0.1, "threshold": 0.7},
        "alarm": {
            "id": f"alarm-{seq}",
            "due_from": at(elapsed_s + 300),
            "due_until": at(until_s),
            "due_from_s": elapsed_s + 300,
            "due_until_s": until_s,
            "model": MODEL,
        },
        "detection": {
            "id": f"detection-{seq}",
            "onset": at(elapsed_s - 10),
            "onset_s": elapsed_s - 10,
            "duration_s": 10.0,
            "detected_s": elapsed_s,
            "confidence": 0.9,
        },
        "clear": {"id": "alarm-1"},
        "ack": {"id": "alarm-1"},
        "fault": {"id": "source", "cause": "no data"},
        "recovered": {"id": "source", "cause": "no data"},
        "forecast": {"summary": "No forecast."},
        "mute": {"duration_s": 600.0},
        "switch": {"model": MODEL, "previous": None, "path": "me.model"},
        "mark": {"id": f"mark-{seq}", "onset": at(elapsed_s), "onset_s": elapsed_s},
        "withdrawal": {"id": "mark-1", "onset": at(elapsed_s), "onset_s": elapsed_s},
    }[kind]
    common = {"stream": stream, "seq": seq, "time": at(elapsed_s), "elapsed_s": elapsed_s}
    return getattr(events, kind.title())(**common | usual | fields)


def take(subscriber, wanted, timeout=60):
    """Every event up to and including the first for which `wanted` is true."""
    taken, deadline = [], time.monotonic() + timeout
    while not taken or not wanted(taken[-1]):
        assert time.monotonic() < deadline, taken[-5:]
        if event := subscriber.receive(0.1):
            taken.append(event)
    return taken


class Publisher:
    """A monitor's sockets and journal, publishing what a test tells it to, damage included."""

    def __init__(self, state_dir, port=0, security=None, outputs=None, **status):
        self.status = status
        self.beating = self.answering = True
        self.journal = Journal(state_dir, 90, outputs)
        self._context = zmq.Context()
        self._context.linger = 500
        self.gate = AccessControl(self._context, security or SecuritySettings())
        self._events, self._control = map(self._context.socket, (zmq.XPUB, zmq.REP))
        self.port = self.gate.bind(self._events, f"tcp://127.0.0.1:{port}")
        self.endpoint = f"tcp://127.0.0.1:{self.port}"
        self.control_port = self.gate.bind(self._control, "tcp://127.0.0.1:0")
        self._lock, self._stop = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def publish(self, kind, send=True, store=True, **fields):
        with self._lock:
            event = make(kind, self.journal.next_seq(), **fields)
            if store:
                self.journal.append([event], {})
            if send:
                self.send(kind.encode(), events.encode_event(event))
            return event

    def send(self, *frames):
        with self._lock:
            self._events.send_multipart(frames)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.gate.close()
        self._events.close()
        self._control.close()
        self._context.term()
        self.journal.close()

    def _serve(self):
        while not self._stop.wait(0.05):
            with self._lock:
                while self._events.poll(0):
                    self._events.recv()
                if self.beating:
                    self.publish("status", control_port=self.control_port, **self.status)
                if self._control.poll(0):
                    asked = msgspec.json.decode(self._control.recv(), type=AnyRequest)
                    reply = Reply(error="not now")
                    if isinstance(asked, FetchRequest) and self.answering:
                        reply = Reply(events=tuple(self.journal.read(asked.after_seq, asked.types)))
                    self._control.send(msgspec.json.encode(reply))


class Receiver:
    """A webhook receiver. `answer(event)` gives the HTTP status."""

    def __init__(self, answer=lambda event: 204, tls=None):
        self.answer, self._tls = answer, tls
        self.port = free_port()
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}/hook"
        self.requests, self.accepted = [], []
        self._server = None

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                receiver.requests.append((self.path, dict(self.headers), body))
                status = receiver.answer(json.loads(body))
                if status < 300:
                    receiver.accepted.append(json.loads(body))
                with suppress(OSError):
                    self.send_response(status)
                    self.send_header("Location", "/elsewhere")
                    self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def stop(self, *_):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None

    def alarms(self):
        return [event for event in self.accepted if event["type"] == "alarm"]

    __enter__, __exit__ = start, stop


class Broker:
    """Mosquitto. It keeps sessions and retained messages across a restart."""

    def __init__(self, folder, settings="allow_anonymous true"):
        path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"])
        self._program = shutil.which("mosquitto", path=path)
        require(self._program, "mosquitto is not installed")
        self.port = free_port()
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"log_dest none\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self._process = None

    def start(self):
        self._process = subprocess.Popen([self._program, "-c", self._config])
        wait_until(self._listens)
        return self

    def stop(self, *_):
        if self._process:
            self._process.terminate()
            self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    __enter__, __exit__ = start, stop


class Listener:
    """An MQTT subscriber with a lasting session, as a phone or a hub has."""

    def __init__(self, broker, name="listener"):
        self.messages = []
        subscribed = threading.Event()
        self._client = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
        self._client.on_message = lambda client, data, message: self.messages.append(message)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.reconnect_delay_set(1, 1)
        self._client.connect("127.0.0.1", broker.port)
        self._client.subscribe("#", qos=1)
        self._client.loop_start()
        assert subscribed.wait(30)

    def payloads(self, topic):
        found = [message.payload for message in self.messages if message.topic == topic]
        return [json.loads(each) if each.startswith(b"{") else each.decode() for each in found]

    def last(self, topic):
        return (self.payloads(topic) or [{}])[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        self._client.on_message = self._client = None
