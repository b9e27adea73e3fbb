"""Where extraction runs: in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Self, TypeVar

import loky

from preictal.errors import InputError
from preictal.extraction.batches import WorkError
from preictal.extraction.cluster import Pool, dask_pool

Result = TypeVar("Result")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """Starts no process until there is work. Leaving the `with` block ends what it started."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"--jobs takes a number of processes from 1 up, got {jobs}.")
        self._jobs = jobs
        self.share_files = not scheduler
        self._exit = ExitStack()
        self._pool = self._exit.enter_context(dask_pool(scheduler)) if scheduler else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def run(
        self, numbers: Sequence[int], task_of: Callable[[int], Callable[[], Result]], large: bool
    ) -> Iterator[tuple[int, Result]]:
        """Results as they come. Unless told how many, it starts processes only for `large` work."""
        count = self._jobs or (loky.cpu_count() if large else 1)
        if not self._pool and min(count, len(numbers)) > 1:
            self._pool = self._exit.enter_context(_local_pool(count))
        if not (pool := self._pool):
            yield from ((number, task_of(number)()) for number in numbers)
            return
        # Tasks are made just in time, so that few hold samples at once.
        waiting = list(reversed(numbers))
        running: dict[futures.Future[Result], int] = {}
        try:
            while waiting or running:
                room = pool.capacity() + 1  # one spare, so that no worker waits for the disk
                while waiting and len(running) < room:
                    number = waiting.pop()
                    running[pool.executor.submit(task_of(number))] = number
                for future in futures.wait(running, 5, futures.FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except pool.failures as error:
            raise WorkError(pool.explain(error)) from error


@contextmanager
def _local_pool(count: int) -> Iterator[Pool]:
    """Processes that can be ended at any moment, and that end with this one."""
    theirs, ours = Pipe(duplex=False)
    executor = loky.ProcessPoolExecutor(
        count, initializer=_follow_parent, initargs=(theirs,), env=_ONE_THREAD
    )
    died = (
        "an extraction process died, most likely for lack of memory. What was finished is "
        "cached: run again, with a smaller --jobs."
    )
    with ours, theirs:
        try:
            _start_deaf_to_ctrl_c(executor)
            yield Pool(executor, lambda: count, (loky.BrokenProcessPool,), lambda _: died)
        finally:
            executor.shutdown(kill_workers=True)


def _start_deaf_to_ctrl_c(executor: futures.Executor) -> None:
    """Ctrl-C is the parent's to handle. A child inherits that from its first instruction."""
    if threading.current_thread() is threading.main_thread():
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            executor.submit(int)  # the first task starts every process
        finally:
            signal.signal(signal.SIGINT, handler)


def _follow_parent(lifeline: Connection) -> None:
    """End this worker when the pipe closes, which it does even if the parent is killed."""

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
