"""A node's connection to the hub."""

import gc
import secrets
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import zmq
from msgspec import Struct

from preictal.alarms.security.access import Keys, connect
from preictal.limits import MAX_MESSAGE_BYTES
from preictal.platforms import host
from preictal.streamer import wire

STUCK_S = 120.0
"""One step that takes this long has hung, even though the process still runs."""
TIDY_S = 10.0
"""How often a process returns the memory that it no longer uses."""


class NodeLaunch(Struct, frozen=True):
    """What a node is told on standard input, where no other user can read its keys."""

    role: wire.Role
    name: str
    hub: str
    keys: Keys | None = None
    bed: str | None = None
    pulse_file: str | None = None
    """Touched at each beat, for a supervisor that is not the hub."""


class HubLink:
    """Any thread may send; one thread receives. A thread of its own sends the beats."""

    def __init__(self, launch: NodeLaunch, stop: threading.Event) -> None:
        self.launch, self.stop = launch, stop
        self.traced: frozenset[str] = frozenset()
        self._context = zmq.Context()
        instance = secrets.token_bytes(8)
        self._out, self._in = self._open(b"o" + instance), self._open(b"i" + instance)
        self._lock = threading.Lock()
        self._sent = self._received = 0
        self._busy_since: dict[int, float] = {}
        self._greeted = threading.Event()
        # The greeting goes on the receiving socket, so the hub can answer on it at once.
        hello = wire.Hello(wire.WIRE_VERSION, launch.role, launch.name, launch.bed)
        self._in.send(wire.encode(0, hello))
        threading.Thread(target=self._beat, daemon=True).start()

    def send(self, message: wire.Message, *arrays: Any) -> None:
        with self._lock:
            self._sent += 1
            # With the hub stalled, recording must go on. The gap in the count tells it later.
            with suppress(zmq.Again):
                frames = [wire.encode(self._sent, message), *arrays]
                self._out.send_multipart(frames, zmq.NOBLOCK, copy=False)

    def ready(self) -> None:
        # A full collection would otherwise walk everything that was imported, in mid-window.
        gc.freeze()
        self.send(wire.Ready())

    def messages(self) -> Iterator[tuple[wire.Message, Sequence[zmq.Frame]]]:
        """What the hub sends, until the node should end."""
        heard = time.monotonic()
        while not self.stop.is_set():
            try:
                frames = self._in.recv_multipart(copy=False)
                count, message = wire.decode(frames)
            except zmq.Again:
                if time.monotonic() - heard > wire.LOST_S:
                    # Ask on the socket that hears: a restarted hub answers that it knows us not.
                    heard = time.monotonic()
                    with suppress(zmq.Again):
                        self._in.send(wire.encode(0, wire.Beat()), zmq.NOBLOCK)
                continue
            except wire.DamagedMessage as error:
                return self._end(f"a message from the monitor was damaged: {error}")
            heard = time.monotonic()
            self._received += 1
            if isinstance(message, wire.Stop):
                return self._end(message.reason)
            if count != self._received:
                return self._end("a message from the monitor was lost")
            self._greeted.set()
            if isinstance(message, wire.Beat):
                self.traced = message.traced
            else:
                yield message, frames[1:]

    @contextmanager
    def busy(self) -> Iterator[None]:
        """Marks a step that should be short. If it hangs, the beats cease."""
        thread = threading.get_ident()
        self._busy_since[thread] = time.monotonic()
        try:
            yield
        finally:
            del self._busy_since[thread]

    def close(self) -> None:
        """Flush what was sent. The lock stays taken, as the process is about to end."""
        self._lock.acquire()
        self._context.destroy(linger=200)

    def _open(self, identity: bytes) -> zmq.Socket:
        socket = self._context.socket(zmq.DEALER)
        socket.routing_id = identity
        socket.rcvtimeo = 100
        socket.copy_threshold = 2**20  # Below this, a copy costs less than tracking the buffer.
        socket.maxmsgsize = MAX_MESSAGE_BYTES
        connect(socket, self.launch.hub, self.launch.keys)
        return socket

    def _beat(self) -> None:
        tidied_at = time.monotonic()
        while not self.stop.wait(wire.BEAT_S):
            now = time.monotonic()
            if now - tidied_at >= TIDY_S:
                tidied_at = now
                host.return_free_memory()
            if now - min(self._busy_since.copy().values(), default=now) > STUCK_S:
                continue
            if self._greeted.is_set():
                self.send(wire.Beat())
            if self.launch.pulse_file:
                with suppress(OSError):
                    Path(self.launch.pulse_file).touch()

    def _end(self, reason: str) -> None:
        print(f"{self.launch.name} ends: {reason}", file=sys.stderr)
        self.stop.set()
