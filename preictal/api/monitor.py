"""A monitor that Python code starts and stops."""

import io
import queue
import subprocess
import threading
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, Literal, Self

import msgspec

from preictal import plugins
from preictal.alarms.events import AnyEvent, Score, Status, decode_event
from preictal.api.arguments import File, Settings, configure, log
from preictal.config import Config
from preictal.errors import InputError
from preictal.streamer.supervisor import start_module

if TYPE_CHECKING:
    from preictal.api.model import Model

_MOST_WAITING = 100_000
_STOP_S = 20.0


class Monitor:
    """`preictal monitor`, run for the length of a `with` block, or from `start` until `stop`.

    It runs in processes of its own, so your code cannot hold it up, and it ends when your program
    does. Iterating gives its events from the first one on, until a recording ends. If 100,000 are
    waiting unread, further `score` and `status` events are dropped.

    Args:
        source: A live source such as `"lsl"` or `"cyton:/dev/ttyUSB0"`, the path of a recording,
            a `Recording` or an `mne.io.Raw`. The default is the configuration's.
        model: A `Model` or its file. Without one there are no warnings.
        speed: For a recording, a multiple of real time, or `"max"`.
        config: A TOML file, or the name of a shipped configuration.
        settings: Values that override it, such as `{"record.folder": "nights"}`.

    Attributes:
        endpoint: Once it has started, where other programs can `subscribe`.
        dashboard_url: The address of its page, or None if it serves none.

    Examples:
        >>> with preictal.Monitor("synthetic") as monitor:
        ...     status = next(event for event in monitor if event.type == "status")
    """

    def __init__(
        self,
        source: Any = None,
        *,
        model: "Model | File | None" = None,
        speed: float | Literal["max"] = 1.0,
        config: File | None = None,
        settings: Settings | None = None,
    ) -> None:
        if speed != "max" and (isinstance(speed, str) or not speed > 0):
            raise InputError(f'speed takes a positive number or "max", got {speed!r}.')
        self._source, self._model, self._speed = source, model, speed
        self._config, self._settings = config, settings
        self.endpoint: str | None = None
        self.dashboard_url: str | None = None
        self._run: _Run | None = None
        self._exit = ExitStack()

    def start(self) -> Self:
        """Return once the monitor is running.

        Raises:
            InputError: If it cannot start, with the cause.
        """
        if self._run and not self._run.ended.is_set():
            raise InputError("this monitor is running already. Stop it first.")
        self._exit.close()
        with ExitStack() as stack:
            config = self._prepare(Path(stack.enter_context(TemporaryDirectory("", "preictal-"))))
            self._run = run = _Run(config, self._speed)
            stack.callback(run.stop)
            run.settled.wait()
            run.raise_failure()
            self._exit = stack.pop_all()
        self.endpoint, self.dashboard_url = run.notes.get("events"), run.notes.get("dashboard")
        return self

    def stop(self) -> None:
        """End the monitor in order, as Ctrl-C does. Events that are waiting can still be read."""
        self._exit.close()
        if self._run:
            self._run.raise_failure()

    def receive(self, timeout_s: float | None = None) -> AnyEvent | None:
        """The next event. None if none comes in time, or if the monitor has ended.

        Raises:
            InputError: If the monitor has failed, after the events that came before that.
        """
        if not (run := self._run):
            raise InputError("this monitor has not been started. Use it in a with block.")
        try:
            event = run.events.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if event is None:
            run.events.put(None)
            run.raise_failure()
        return event

    def __iter__(self) -> Iterator[AnyEvent]:
        return iter(self.receive, None)

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, error: object, *_: object) -> None:
        self._exit.close() if error else self.stop()

    def _prepare(self, folder: Path) -> Config:
        """The configuration. What is only in memory is written to `folder`."""
        source, model, recording = self._source, self._model, None
        if isinstance(source, PathLike):
            source = fspath(source)
        elif not isinstance(source, str | None):
            from preictal.api.recording import Recording, read

            recording = source
            if not isinstance(source, Recording):
                recording = read(source, config=self._config, settings=self._settings)
            source = recording._path or folder / "eeg_raw.fif"
        if not isinstance(model, str | PathLike | None):
            from preictal.api.model import as_model

            held = as_model(model)
            held.save(model := folder / Path(held.name).with_suffix(".model").name)
        settings = {"monitor.stream": recording.name[:100]} if recording else {}
        settings |= self._settings or {}
        config = configure(self._config, settings, source__address=source, monitor__model=model)
        if plugins.any_registered():
            _require_importable(config)
        if recording and not recording._path:
            recording.to_mne().save(source, fmt="double", verbose="error")
        return msgspec.structs.replace(config, data=recording._data) if recording else config


def _require_importable(config: Config) -> None:
    from preictal.api.model import load_model

    for path in filter(None, {config.monitor.model, *(bed.model for bed in config.beds)}):
        if steps := plugins.only_here(load_model(path).voters):
            raise InputError(
                f"the monitor's processes cannot load {', '.join(steps)} as it is here. Register "
                "it at the top level of a file of its own, and import that file or load it again."
            )


def _buffered(pipe: Any) -> io.BufferedReader:
    return io.BufferedReader(pipe)


class _Run:
    """The monitor's process. Threads read both of its pipes, so that it never waits for them."""

    def __init__(self, config: Config, speed: float | str) -> None:
        self.events: queue.Queue[AnyEvent | None] = queue.Queue()
        self.notes: dict[str, str] = {}
        self.settled, self.ended = threading.Event(), threading.Event()
        self._awaited = {"events", "dashboard"} if config.dashboard.enabled else {"events"}
        self._error: list[str] = []
        self._failure: InputError | None = None
        self._process = start_module(
            ["preictal.cli.embedded_monitor", str(speed)],
            msgspec.json.encode(config),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def stop(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        if not self.ended.wait(_STOP_S):
            self._process.kill()
        self._reader.join()

    def raise_failure(self) -> None:
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def _read(self) -> None:
        notes = threading.Thread(target=self._read_notes, daemon=True)
        notes.start()
        with _buffered(self._process.stdout) as lines:
            for line in lines:
                if not line.endswith(b"\n"):  # It was killed in the middle of a line.
                    break
                event = decode_event(line)
                if self.events.qsize() < _MOST_WAITING or not isinstance(event, Score | Status):
                    self.events.put(event)
        code = self._process.wait()
        notes.join()
        if code:
            cause = "\n".join(self._error) or f"the monitor ended with exit code {code}."
            self._failure = InputError(cause)
        self.ended.set()
        self.settled.set()
        self.events.put(None)

    def _read_notes(self) -> None:
        with _buffered(self._process.stderr) as lines:
            for line in lines:
                text = line.decode(errors="replace").rstrip()
                kind, _, rest = text.partition(": ")
                if self._error or kind == "error":
                    self._error.append(text if self._error else rest)
                elif kind in self._awaited:
                    self.notes[kind] = rest
                    if self._awaited <= self.notes.keys():
                        self.settled.set()
                elif text:
                    log.warning("%s", text.removeprefix("warning: "))
