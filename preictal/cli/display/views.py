"""Showing a running monitor on standard output, without ever holding it up."""

import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import Self

from preictal.alarms.events import AnyEvent, Score, Status, encode_event
from preictal.alarms.text import describe
from preictal.cli.options import discard_output, note
from preictal.platforms import host

_BACKED_UP = 500
_FULL = 20_000
_LAST_WORDS_S = 0.3


class View:
    """Prints from a thread of its own, since a pipe that nobody reads blocks for ever."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[AnyEvent | str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._live = False
        self._unshown = 0

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._queue.put(None)
        with suppress(KeyboardInterrupt):
            self._thread.join(_LAST_WORDS_S if self._live else None)

    @property
    def backed_up(self) -> bool:
        return self._queue.qsize() > _BACKED_UP

    def event(self, event: AnyEvent) -> None:
        if isinstance(event, Status):
            self._live |= event.live
        if isinstance(event, Status | Score) and self._queue.qsize() > _FULL:
            self._unshown += 1
            return
        if self._unshown:
            self.note(f"warning: output was blocked, and {self._unshown} events were not printed")
            self._unshown = 0
        self._queue.put(event)

    def note(self, message: str) -> None:
        self._queue.put(message)

    def show(self, event: AnyEvent) -> None:
        raise NotImplementedError

    def close(self) -> None:
        pass

    def _run(self) -> None:
        while (item := self._queue.get()) is not None:
            try:
                note(item) if isinstance(item, str) else self.show(item)
            except OSError as error:
                # As with `| head`: the reader has seen enough. A full disk stops no monitor, and
                # printing goes on when there is room.
                if host.is_closed_pipe(error):
                    discard_output()
                    signal.raise_signal(signal.SIGINT)
        try:
            self.close()
            sys.stdout.flush()
        except OSError:
            discard_output()


class JsonView(View):
    _unwritten = b""

    def show(self, event: AnyEvent) -> None:
        self._write()  # The rest of a line that a full disk cut short.
        self._unwritten = encode_event(event) + b"\n"
        self._write()

    def _write(self) -> None:
        while self._unwritten:
            self._unwritten = self._unwritten[os.write(sys.stdout.fileno(), self._unwritten) :]


class LineView(View):
    """For a log: everything but scores, and a status when it changes."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: dict[str, object] = {}

    def show(self, event: AnyEvent) -> None:
        if isinstance(event, Status):
            gist = (event.risk, event.health, event.muted, event.ended)
            if self._shown.get(event.stream) == gist:
                return
            self._shown[event.stream] = gist
        if not isinstance(event, Score):
            print(describe(event), flush=True)
