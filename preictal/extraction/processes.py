"""Extraction processes that can be ended at any moment, and that end with their parent.

The standard ProcessPoolExecutor cannot stop work under way, and before Python 3.11.5 it hangs if
a worker dies while a large task is being sent.
"""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from queue import SimpleQueue

from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from preictal.extraction.pieces import Job, WorkError, extract

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Processes:
    """Each of the first `count` jobs starts a process. Every job borrows one that is idle."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count)
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        self._started: list[tuple[BaseProcess, Connection]] = []

    def capacity(self) -> int:
        return self._count

    def submit(self, job: Job) -> Future[list[NDArray]]:
        if len(self._started) < self._count:
            self._start()
        return self._threads.submit(self._run, job)

    def close(self) -> None:
        for process, _ in self._started:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process, connection in self._started:
            process.join()
            connection.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # Ctrl-C is the parent's to handle. A child inherits that from its first instruction.
        in_main = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main else None
        try:
            with theirs:
                process.start()
        finally:
            if handler is not None:
                signal.signal(signal.SIGINT, handler)
        self._started.append((process, ours))
        self._idle.put(ours)

    def _run(self, job: Job) -> list[NDArray]:
        connection = self._idle.get()
        try:
            connection.send(job)
            result = connection.recv()
        except (EOFError, OSError) as error:
            raise WorkError(
                "an extraction process died, most likely for lack of memory. What was finished is "
                "cached: run again, with a smaller --jobs. (A Python script must start this work "
                'under `if __name__ == "__main__":`.)'
            ) from error
        finally:
            self._idle.put(connection)
        if isinstance(result, Exception):
            raise result
        return result


def _serve(parent: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    threadpool_limits(1)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            job = parent.recv()
            try:
                parent.send(extract(job))
            except Exception as error:
                parent.send(error)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)
