"""The four sockets that a monitor binds."""

from collections.abc import Iterable
from contextlib import ExitStack

import msgspec
import zmq

from preictal.alarms.endpoints import parse_endpoint
from preictal.alarms.events import AnyEvent, encode_event
from preictal.alarms.messages import trace_topic
from preictal.alarms.security.access import AccessControl
from preictal.config import Config
from preictal.limits import MAX_EVENT_BYTES, MAX_MESSAGE_BYTES
from preictal.streamer import wire
from preictal.streamer.overlap import Pieces, whole

_LINGER_MS = 300


class HubSockets:
    def __init__(self, config: Config, stack: ExitStack) -> None:
        settings = config.monitor
        self._address = parse_endpoint(settings.endpoint)
        self._context = zmq.Context()
        stack.callback(self._context.destroy)
        self._access = AccessControl(self._context, config.security)
        stack.callback(self._access.close)
        self.keys = self._access.own_keys
        self.events, port = self._bind(
            zmq.XPUB, self._address.port, xpub_verbose=1, sndhwm=20_000, linger=_LINGER_MS
        )
        self.control, self.control_port = self._bind(zmq.ROUTER, settings.control_port)
        self.signal, self.signal_port = self._bind(zmq.XPUB, settings.signal_port, sndhwm=64)
        self.nodes, node_port = self._bind(
            zmq.ROUTER, settings.node_port, maxmsgsize=MAX_MESSAGE_BYTES, router_handover=1
        )
        self.endpoint = self._endpoint(port)
        self.node_endpoint = self._endpoint(node_port)
        self._signal_topics: set[bytes] = set()

    def publish(self, event: AnyEvent) -> None:
        self.events.send_multipart([event.type.encode(), encode_event(event)])

    def take_subscribers(self) -> bool:
        """Whether anyone has subscribed to events since the last call."""
        return any(change[:1] == b"\x01" for change in _drain(self.events))

    def take_signal_subscribers(self) -> None:
        for change in _drain(self.signal):
            if change[:1] == b"\x01":
                self._signal_topics.add(change[1:])
            else:
                self._signal_topics.discard(change[1:])

    def wants(self, topic: bytes) -> bool:
        return any(topic.startswith(prefix) for prefix in self._signal_topics)

    def publish_window(self, header: wire.WindowMessage, pieces: Pieces) -> None:
        if self.wants(b"window"):
            fields = msgspec.structs.asdict(header)
            del fields["new"], fields["correction_s"], fields["taken_at"]
            fields.update(schema=1, elapsed_s=header.elapsed_s, quality=list(header.quality))
            self.signal.send_multipart(
                [b"window", msgspec.json.encode(fields), whole(header, pieces)], copy=False
            )

    def publish_trace(self, message: wire.TraceMessage) -> None:
        trace = message.trace
        self.signal.send_multipart([trace_topic(trace.stream), msgspec.msgpack.encode(trace)])

    def traced(self, streams: Iterable[str]) -> frozenset[str]:
        """Those of the beds whose traces somebody subscribes to."""
        if not self._signal_topics:
            return frozenset()
        return frozenset(stream for stream in streams if self.wants(trace_topic(stream)))

    def _bind(self, kind: int, port: int, **options: int) -> tuple[zmq.Socket, int]:
        socket = self._context.socket(kind)
        for name, value in ({"linger": 0, "maxmsgsize": MAX_EVENT_BYTES} | options).items():
            setattr(socket, name, value)
        return socket, self._access.bind(socket, self._endpoint(port))

    def _endpoint(self, port: int) -> str:
        return str(self._address._replace(port=port))


def _drain(socket: zmq.Socket) -> list[bytes]:
    changes: list[bytes] = []
    while len(changes) < 1000 and socket.poll(0):
        changes.append(socket.recv())
    return changes
