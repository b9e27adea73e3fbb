"""The real server and journal behind a monitor whose every state a test can dictate."""

import json
import threading
import time
from contextlib import contextmanager
from datetime import datetime, timedelta

import httpx
import msgspec
import zmq

from preictal.alarms import events, messages
from preictal.alarms.client import LocalMonitor
from preictal.alarms.journal.writer import Journal
from preictal.config.dashboard import DashboardSettings
from preictal.dashboard import address
from preictal.dashboard.server import serve
from tests.support.common import wait_until

START = datetime.fromisoformat("2031-03-04T02:00:00+05:30")
MODEL = events.ModelInfo(name="night.model", verdict="better_than_chance", summary="It did well.")
LOW = {"risk": "low", "health": "ok", "model": MODEL, "share": 0.1, "threshold": 0.7}


def clock(elapsed_s):
    return (START + timedelta(seconds=elapsed_s)).isoformat(timespec="milliseconds")


class ScriptedMonitor:
    def __init__(self, state_dir):
        self.state_dir = state_dir
        self.beds = {"bed": dict(LOW)}
        self.elapsed_s = 0.0
        self.silent = False
        self.requests = []
        self.traces_wanted = False
        self._journal = Journal(state_dir, 1)
        self._lock = threading.RLock()
        self._context = zmq.Context()
        self._events, port = self._bind(zmq.XPUB)
        self._control, self._control_port = self._bind(zmq.REP)
        self._signal, self._signal_port = self._bind(zmq.XPUB)
        self._events.xpub_verbose = True
        self.endpoint = f"tcp://127.0.0.1:{port}"
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def set(self, stream="bed", **fields):
        with self._lock:
            self.beds.setdefault(stream, dict(LOW)).update(fields)
            ports = {"control_port": self._control_port, "signal_port": self._signal_port}
            return self.publish(events.Status, stream, **self.beds[stream], **ports)

    def publish(self, kind, stream="bed", **fields):
        with self._lock:
            event = kind(
                stream=stream,
                seq=self._journal.next_seq(),
                time=clock(self.elapsed_s),
                elapsed_s=self.elapsed_s,
                **fields,
            )
            self._journal.append([event])
            if not self.silent:
                self._events.send_multipart([event.type.encode(), events.encode_event(event)])
            return event

    def account(self, *spans):
        self._journal.append([], spans=spans)

    def score(self, share, stream="bed", hop_s=5, **fields):
        self.elapsed_s += hop_s
        fields.setdefault("voters", {"scattering": False})
        return self.publish(
            events.Score, stream, preictal=False, share=share, threshold=0.7, **fields
        )

    def alarm(self, stream="bed", test=False):
        start, end = self.elapsed_s + 300, self.elapsed_s + 2100
        alarm = self.publish(
            events.Alarm,
            stream,
            id=f"{stream}-{self.elapsed_s}",
            due_from=clock(start),
            due_until=clock(end),
            due_from_s=start,
            due_until_s=end,
            model=MODEL,
            test=test,
        )
        if not test:
            self.set(stream, risk="high", alarm=alarm, acknowledged=False)
        return alarm

    def detection(self, stream="bed", **fields):
        onset_s = self.elapsed_s - 10
        detection = self.publish(
            events.Detection,
            stream,
            id=f"{stream}-seizure",
            onset=clock(onset_s),
            onset_s=onset_s,
            duration_s=10,
            detected_s=self.elapsed_s,
            confidence=0.9,
            **fields,
        )
        self.set(stream, detection=detection, detection_acknowledged=False)
        return detection

    def trace(self, channels, data, end_s, stream="bed"):
        trace = messages.Trace(
            stream=stream, channels=tuple(channels), rate_hz=256.0, end_s=end_s, data=data
        )
        with self._lock:
            topic = messages.trace_topic(trace.stream)
            self._signal.send_multipart([topic, msgspec.msgpack.encode(trace)])

    def close(self):
        self._stop.set()
        self._thread.join()
        self._context.destroy(linger=0)
        self._journal.close()

    def _bind(self, kind):
        socket = self._context.socket(kind)
        return socket, socket.bind_to_random_port("tcp://127.0.0.1")

    def _run(self):
        due = 0.0
        while not self._stop.wait(0.02):
            with self._lock:
                if self._signal.poll(0):
                    self.traces_wanted = self._signal.recv()[0] == 1
                if self._control.poll(0):
                    request = msgspec.json.decode(self._control.recv(), type=messages.AnyRequest)
                    self._control.send(msgspec.json.encode(self._answer(request)))
                if (self._events.poll(0) and self._events.recv()) or time.monotonic() >= due:
                    due = time.monotonic() + 0.5
                    for stream in list(self.beds):
                        self.set(stream)

    def _answer(self, request):
        if isinstance(request, messages.FetchRequest):
            return messages.Reply(events=tuple(self._journal.read(request.after_seq)))
        self.requests.append(request)
        stream = request.stream or "bed"
        if isinstance(request, messages.MuteRequest):
            event = self.publish(events.Mute, stream, duration_s=request.duration_s)
            self.set(stream, muted=request.duration_s > 0, muted_for_s=request.duration_s)
        elif isinstance(request, messages.MarkRequest):
            onset_s = self.elapsed_s - request.ago_s
            event = self.publish(
                events.Mark,
                stream,
                id="m",
                onset=clock(onset_s),
                onset_s=onset_s,
                note=request.note,
            )
        elif (seizure := self.beds[stream].get("detection")) and request.id == seizure.id:
            event = self.publish(events.Ack, stream, id=seizure.id, of="detection")
            self.set(stream, detection_acknowledged=True)
        elif alarm := self.beds[stream].get("alarm"):
            event = self.publish(events.Ack, stream, id=alarm.id)
            self.set(stream, acknowledged=True)
        else:
            return messages.Reply(error="no alarm is standing.")
        return messages.Reply(events=(event,))


@contextmanager
def serving(monitor, **settings):
    """Yields an HTTP client of a running server."""
    resolved = address.resolve(DashboardSettings(**{"port": 0} | settings))
    stop, ready = threading.Event(), threading.Event()
    arguments = (resolved, LocalMonitor(monitor.endpoint, None, monitor.state_dir), stop, ready.set)
    thread = threading.Thread(target=serve, args=arguments)
    thread.start()
    try:
        assert ready.wait(60)
        with http_client(address.url(resolved)) as http:
            key = {"authorization": f"Bearer {resolved.token}"}
            wait_until(
                lambda: monitor.silent or http.get("/api/status", headers=key).json()["beds"]
            )
            yield http
    finally:
        stop.set()
        thread.join()


def http_client(url):
    # Plain HTTP needs no certificates, and loading them is the slowest part of most tests.
    return httpx.Client(base_url=url, timeout=60, trust_env=False, verify=False)


def server_sent(response):
    """Each event as (id, name, data), parsed as the HTML standard says."""
    fields = {}
    for line in response.iter_lines():
        if line:
            name, _, value = line.partition(":")
            fields[name] = value.removeprefix(" ")
        else:
            if "data" in fields:
                yield int(fields["id"]), fields["event"], json.loads(fields["data"])
            fields = {}
