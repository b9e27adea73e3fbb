"""The hub's end of the node socket: who has joined, and who has gone quiet."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import zmq

from preictal.streamer import wire

_BATCH = 64
"""Messages read before the hub turns to its other sockets."""


@dataclass(eq=False)
class Node:
    name: str
    role: wire.Role
    instance: bytes
    heard_at: float
    ready: bool = False
    silent: bool = False
    sent: int = 0
    received: int = 0
    broken: str | None = None
    """Why it must be given up."""


class NodeRegistry:
    def __init__(self, socket: zmq.Socket) -> None:
        self.socket = socket
        self.nodes: dict[str, Node] = {}
        self.dropped_messages = 0
        self._instances: dict[bytes, Node] = {}

    def receive(self, now: float) -> Iterator[tuple[Node, wire.Message, Sequence[zmq.Frame]]]:
        """Messages from members, and greetings from strangers, who are not members yet."""
        for _ in range(_BATCH):
            try:
                identity, *frames = self.socket.recv_multipart(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                return
            side, instance = identity.bytes[:1], identity.bytes[1:]
            node = self._instances.get(instance)
            try:
                count, message = wire.decode(frames)
            except wire.DamagedMessage:
                self.dropped_messages += 1
                continue  # If a member sent it, its next count shows the gap.
            if node is None:
                stranger = Node("", "worker", instance, now)
                if isinstance(message, wire.Hello):
                    stranger.name, stranger.role = message.name, message.role
                    yield stranger, message, ()
                else:
                    self.dismiss(stranger, "the monitor has restarted, or has given it up")
            elif side == b"o" and not node.broken:
                node.heard_at, node.received = now, node.received + 1
                if count == node.received:
                    yield node, message, frames[1:]
                else:
                    node.broken = "lost a message"

    def admit(self, node: Node) -> None:
        self.nodes[node.name] = self._instances[node.instance] = node

    def remove(self, node: Node) -> None:
        del self.nodes[node.name], self._instances[node.instance]

    def dismiss(self, node: Node, reason: str) -> None:
        self.send(node, wire.Stop(reason))

    def send(self, node: Node, message: wire.Message, *frames: Any) -> None:
        node.sent += 1
        with suppress(zmq.Again):
            parts = [b"i" + node.instance, wire.encode(node.sent, message), *frames]
            self.socket.send_multipart(parts, zmq.NOBLOCK, copy=False)

    def ready(self, name: str) -> Node | None:
        node = self.nodes.get(name)
        return node if node and node.ready else None
