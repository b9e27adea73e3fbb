"""A bed's EEG, subscribed to only while a page shows it."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from preictal.alarms.client import TraceSubscriber
from preictal.alarms.messages import Trace
from preictal.dashboard.recent_events import RecentEvents

BACKLOG = 5
"""Traces kept for a page that is slow to take them. Older ones are dropped."""


class Traces:
    def __init__(self, recent: RecentEvents) -> None:
        self._recent = recent
        self._viewers: dict[object, tuple[str, deque[Trace]]] = {}
        self._stops: dict[str, threading.Event] = {}
        """By bed, what ends its subscription."""

    @contextmanager
    def watch(self, stream: str | None) -> Iterator[deque[Trace]]:
        """A queue that fills with one bed's traces. For None it stays empty."""
        queue: deque[Trace] = deque(maxlen=BACKLOG)
        if stream is None:
            yield queue
            return
        if stream not in self._stops:
            stop = self._stops[stream] = threading.Event()
            threading.Thread(target=self._listen, args=(stream, stop), daemon=True).start()
        viewer = object()
        self._viewers[viewer] = (stream, queue)
        try:
            yield queue
        finally:
            del self._viewers[viewer]
            if all(stream != watched for watched, _ in self._viewers.values()):
                self._stops.pop(stream).set()

    def _listen(self, stream: str, stop: threading.Event) -> None:
        endpoint, keys, _ = self._recent.monitor
        with closing(TraceSubscriber(endpoint, keys, stream)) as subscriber:
            while not stop.is_set():
                if (trace := subscriber.receive(0.1)) and not stop.is_set():
                    with suppress(RuntimeError):  # The loop has closed: the server is exiting.
                        self._recent.loop.call_soon_threadsafe(self._deliver, trace)

    def _deliver(self, trace: Trace) -> None:
        for stream, queue in self._viewers.values():
            if stream == trace.stream:
                queue.append(trace)
                self._recent.wake()
