"""The monitor's EEG, subscribed to only while a page shows it."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from preictal.alarms.client import TraceSubscriber
from preictal.alarms.messages import Trace
from preictal.alarms.security.access import Keys

BACKLOG = 5
"""Traces kept for a page that is slow to take them. Older ones are dropped."""


class Traces:
    def __init__(self, endpoint: str, keys: Keys | None, wake: Callable[[], None]) -> None:
        self._endpoint, self._keys, self._wake = endpoint, keys, wake
        self._viewers: dict[object, tuple[str, deque[Trace]]] = {}
        self._stop = threading.Event()

    @contextmanager
    def watch(self, stream: str | None) -> Iterator[deque[Trace]]:
        """A queue that fills with one bed's traces. For None it stays empty."""
        queue: deque[Trace] = deque(maxlen=BACKLOG)
        if stream is None:
            yield queue
            return
        if not self._viewers:
            self._stop = threading.Event()
            arguments = (asyncio.get_running_loop(), self._stop)
            threading.Thread(target=self._listen, args=arguments, daemon=True).start()
        viewer = object()
        self._viewers[viewer] = (stream, queue)
        try:
            yield queue
        finally:
            del self._viewers[viewer]
            if not self._viewers:
                self._stop.set()

    def _listen(self, loop: asyncio.AbstractEventLoop, stop: threading.Event) -> None:
        with TraceSubscriber(self._endpoint, self._keys) as subscriber:
            while not stop.is_set():
                if (trace := subscriber.receive(0.1)) and not stop.is_set():
                    with suppress(RuntimeError):  # The loop has closed: the server is exiting.
                        loop.call_soon_threadsafe(self._deliver, trace)

    def _deliver(self, trace: Trace) -> None:
        queues = [queue for stream, queue in self._viewers.values() if stream == trace.stream]
        for queue in queues:
            queue.append(trace)
        if queues:
            self._wake()
