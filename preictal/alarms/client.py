"""Listening to a monitor, and asking things of it."""

import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

import msgspec
import zmq

from preictal.alarms import sockets
from preictal.alarms.events import AnyEvent, Event, Status, Switch
from preictal.alarms.heartbeat import Heartbeat
from preictal.alarms.messages import AnyRequest, FetchRequest, ModelRequest, Trace, trace_topic
from preictal.alarms.security.access import Keys, client_keys
from preictal.alarms.sockets import NoAnswer, UnknownEvent
from preictal.config.monitor import DEFAULT_ENDPOINT, SecuritySettings
from preictal.errors import InputError, unknown_name
from preictal.limits import MAX_EVENT_BYTES, MAX_MESSAGE_BYTES

_RECONNECT_S = 1.5
_FETCH_TIMEOUT_S = 2.0
_FETCH_ATTEMPTS = 3
_MAX_HELD = 100_000
_SWITCH_S = 900.0

_log = logging.getLogger("preictal")


def subscribe(
    endpoint: str = DEFAULT_ENDPOINT,
    *,
    after_seq: int | None = None,
    key: str | Path | None = None,
    server_key: str | Path | None = None,
) -> "Subscriber":
    """The events of the monitor at `endpoint`, as an iterator that outlasts its restarts.

    Events that were missed are fetched from the monitor's journal and given in order. If the
    monitor falls silent, a `Fault` with the id `monitor` comes within 3 s, and later `Recovered`.

    after_seq: begin with the journalled events after this `seq`; 0 gives all of them.
    key, server_key: your `.key_secret` file and the monitor's `.key` file, if it uses keys.
    """
    settings = SecuritySettings(
        key=str(key) if key else None, server=str(server_key) if server_key else None
    )
    return Subscriber(endpoint, client_keys(settings), after_seq=after_seq)


class LocalMonitor(NamedTuple):
    """A monitor on this machine, whose journal can be read as well as its events."""

    endpoint: str
    keys: Keys | None
    state_dir: Path


class _Subscription:
    """A SUB socket that is opened anew when it has been quiet.

    ZeroMQ does not reconnect after an oversized frame, and does not notice a host that vanished.
    """

    def __init__(self, endpoint: str, keys: Keys | None, topic: bytes, max_bytes: int) -> None:
        self._patience_s = self._reopen_at = 0.0
        self._arguments = (zmq.SUB, endpoint, keys, max_bytes, topic)
        self._open(_RECONNECT_S)

    def receive(self, deadline: float) -> list[bytes] | None:
        while not sockets.readable(self._socket, min(deadline, self._reopen_at) - time.monotonic()):
            if time.monotonic() >= self._reopen_at:
                self.close()
                # A slow link must get the time to finish its handshake.
                self._open(min(2 * self._patience_s, 4 * _RECONNECT_S))
            if time.monotonic() >= deadline:
                return None
        self._patience_s = _RECONNECT_S
        self._reopen_at = time.monotonic() + _RECONNECT_S
        return self._socket.recv_multipart()

    def close(self) -> None:
        if hasattr(self, "_socket"):
            self._socket.close()

    __del__ = close  # `for event in subscribe(...)` keeps no name to close it by.

    def _open(self, patience_s: float) -> None:
        self._socket = sockets.open_socket(*self._arguments)
        self._patience_s = patience_s
        self._reopen_at = time.monotonic() + patience_s


class Subscriber(Iterator[AnyEvent]):
    """A monitor's events, in order and without repeats. Use it from one thread."""

    def __init__(
        self, endpoint: str, keys: Keys | None = None, *, after_seq: int | None = None
    ) -> None:
        if after_seq is not None and not 0 <= after_seq <= 2**62:
            raise InputError(f"after_seq must be 0 or the seq of an event, got {after_seq}.")
        self.dropped = 0
        """Damaged messages."""
        self.unfilled_gaps = 0
        """Times that missed events could not be fetched."""
        self._endpoint, self._keys = endpoint, keys
        self._heartbeat = Heartbeat(endpoint, time.monotonic())
        self._seq = after_seq
        self._ready: deque[AnyEvent] = deque()
        self._held: deque[AnyEvent | UnknownEvent] = deque()  # What came after a gap.
        self._last_heard: int | None = None
        self._control_port = 0
        self._failed_fetches = 0
        self._subscription = _Subscription(endpoint, keys, b"", MAX_EVENT_BYTES)

    def __next__(self) -> AnyEvent:
        while (event := self.receive(60.0)) is None:
            pass
        return event

    def receive(self, timeout_s: float) -> AnyEvent | None:
        """The next event, or None if none comes in time. Fetching may overrun it by 2 s."""
        deadline = time.monotonic() + timeout_s
        while not self._ready:
            if self._held and self._control_port:
                self._fetch()
            elif frames := self._subscription.receive(min(deadline, self._heartbeat.deadline)):
                self._take(frames)
                if time.monotonic() >= self._heartbeat.deadline:  # Noise is no heartbeat.
                    self._check_silence()
            else:
                self._check_silence()
            if not self._ready and time.monotonic() >= deadline:
                return None
        return self._ready.popleft()

    def close(self) -> None:
        self._subscription.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _take(self, frames: list[bytes]) -> None:
        message = sockets.parse_frames(frames)
        if message is None:
            self.dropped += 1
            return
        if self._last_heard is None or message.seq != self._last_heard + 1:
            # The monitor may have been restarted, with other beds and another control port.
            self._heartbeat.forget_beds()
            self._control_port = 0
        self._last_heard = message.seq
        if isinstance(message, Event):
            self._ready += self._heartbeat.heard(message, time.monotonic(), self._seq or 0)
        self._held.append(message)
        self._release()
        if isinstance(message, Status):
            self._control_port = message.control_port if 0 < message.control_port < 65536 else 0
            if self._held and not self._control_port:
                self._give_up("the monitor names no control port")
        if len(self._held) > _MAX_HELD:
            self._give_up("the monitor sends no status")

    def _check_silence(self) -> None:
        if time.monotonic() >= self._heartbeat.deadline:
            while self._held:
                self._give_up("the monitor has gone")
            self._ready += self._heartbeat.lost(self._seq or 0)

    def _release(self) -> None:
        """Pass on held events up to the next gap. A `seq` that falls comes from a new journal."""
        while self._held and (self._seq is None or self._held[0].seq <= self._seq + 1):
            self._pass_on(self._held.popleft())

    def _pass_on(self, message: AnyEvent | UnknownEvent) -> None:
        self._seq = message.seq
        if isinstance(message, Event):
            self._ready.append(message)

    def _fetch(self) -> None:
        """Fetch one page of the gap before the held events."""
        after, before = self._seq or 0, self._held[0].seq
        control = sockets.at_port(self._endpoint, self._control_port)
        try:
            page = sockets.ask(control, FetchRequest(after_seq=after), self._keys, _FETCH_TIMEOUT_S)
        except InputError as error:
            self._control_port = 0  # Try again at the next status.
            self._failed_fetches += 1
            if self._failed_fetches >= _FETCH_ATTEMPTS:
                self._give_up(str(error))
            return
        self._failed_fetches = 0
        self.dropped += page.count(None)
        missed = [message for message in page if message and after < message.seq < before]
        for message in missed:
            self._pass_on(message)
        if not missed or any(message and message.seq >= before for message in page):
            self._seq = before - 1
        self._release()

    def _give_up(self, reason: str) -> None:
        before = self._held[0].seq
        _log.warning("events between seq %s and %s were missed: %s", self._seq, before, reason)
        self.unfilled_gaps += 1
        self._failed_fetches = 0
        self._seq = before - 1
        self._release()


class TraceSubscriber:
    """A monitor's filtered EEG, for display. The monitor sends it only while someone listens."""

    def __init__(self, endpoint: str, keys: Keys | None = None, stream: str | None = None) -> None:
        self.dropped = 0
        self._endpoint, self._keys, self._topic = endpoint, keys, trace_topic(stream)
        self._port = 0
        self._traces: _Subscription | None = None
        self._subscription = _Subscription(endpoint, keys, b"status", MAX_EVENT_BYTES)

    def receive(self, timeout_s: float) -> Trace | None:
        deadline = time.monotonic() + timeout_s
        while True:
            self._follow_port()
            soon = min(deadline, time.monotonic() + 0.1)
            if self._traces is None:
                time.sleep(max(soon - time.monotonic(), 0))
            elif frames := self._traces.receive(soon):
                if trace := _parse_trace(frames):
                    return trace
                self.dropped += 1
            if time.monotonic() >= deadline:
                return None

    def close(self) -> None:
        self._subscription.close()
        if self._traces:
            self._traces.close()

    def _follow_port(self) -> None:
        """A restarted monitor has another signal port, which its newest status names."""
        newest = None
        while frames := self._subscription.receive(-math.inf):
            newest = frames
        status = sockets.parse_frames(newest) if newest else None
        port = status.signal_port if isinstance(status, Status) else 0
        if 0 < port < 65536 and port != self._port:
            if self._traces:
                self._traces.close()
            endpoint = sockets.at_port(self._endpoint, port)
            self._port, self._traces = (
                port,
                _Subscription(endpoint, self._keys, self._topic, MAX_MESSAGE_BYTES),
            )


def _parse_trace(frames: list[bytes]) -> Trace | None:
    try:
        trace = msgspec.msgpack.decode(frames[-1], type=Trace)
    except sockets.DAMAGE:
        return None
    whole = trace.channels and len(trace.data) % (4 * len(trace.channels)) == 0
    return trace if whole and 0 < trace.rate_hz < math.inf else None


def current_status(
    endpoint: str, keys: Keys | None = None, timeout_s: float = 5.0, stream: str | None = None
) -> Status:
    """The next status of `stream`, or of any bed. One comes as soon as someone subscribes."""
    deadline = time.monotonic() + timeout_s
    others: set[str] = set()
    with sockets.open_socket(zmq.SUB, endpoint, keys, MAX_EVENT_BYTES, b"status") as socket:
        while (left_s := deadline - time.monotonic()) > 0 and sockets.readable(socket, left_s):
            if isinstance(status := sockets.parse_frames(socket.recv_multipart()), Status):
                if stream in (None, status.stream):
                    return status
                others.add(status.stream)
    if others:
        raise unknown_name("bed", str(stream), others)
    raise NoAnswer(
        f"no monitor answers at {endpoint}. Check that `preictal monitor` is running there and, "
        "if it uses keys, that security.key and security.server are set and yours is listed."
    )


def request(
    endpoint: str, message: AnyRequest, keys: Keys | None = None, timeout_s: float = 5.0
) -> tuple[AnyEvent, ...]:
    """Ask the monitor at `endpoint`, and return the events that this caused or fetched.

    A refusal is an InputError, and silence its subclass `NoAnswer`.
    """
    control = sockets.at_port(endpoint, current_status(endpoint, keys, timeout_s).control_port)
    replied = sockets.ask(control, message, keys, timeout_s)
    return tuple(event for event in replied if isinstance(event, Event))


def use_model(
    endpoint: str, path: str | Path, keys: Keys | None = None, stream: str | None = None
) -> Switch:
    """Give the monitor at `endpoint` another model, and wait until that has taken over.

    A model that does not fit raises InputError with the cause, and the old one runs on.
    """
    port = current_status(endpoint, keys).control_port
    message = ModelRequest(stream=stream, path=str(Path(path).expanduser().absolute()))
    deadline = time.monotonic() + _SWITCH_S

    def wait_on() -> bool:
        return time.monotonic() < deadline and current_status(endpoint, keys).control_port == port

    match sockets.ask(sockets.at_port(endpoint, port), message, keys, 3.0, wait_on):
        case [Switch() as switch]:
            return switch
    raise NoAnswer(f"the reply from {endpoint} is damaged. See which model the monitor shows.")
