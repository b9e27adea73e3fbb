"""Where extraction runs: in this process, on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, closing
from typing import Self

from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.extraction.cluster import Cluster
from preictal.extraction.pieces import Job, extract
from preictal.extraction.processes import Processes

Results = Iterator[tuple[int, list[NDArray]]]


class Workers:
    """Starts no process until there is work. Leaving the `with` block ends what it started."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise InputError(f"--jobs takes a number of processes from 1 up, got {jobs}.")
        self._jobs = jobs
        self._exit = ExitStack()
        self._processes: Processes | None = None
        self._cluster = self._exit.enter_context(Cluster(scheduler)) if scheduler else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def run(self, pieces: Sequence[int], job_of: Callable[[int], Job], large: bool) -> Results:
        """Results as they come. Unless told how many, it starts processes only for `large` work."""
        count = self._jobs or (_cores() if large else 1)
        if self._cluster:
            with self._cluster.explaining():
                yield from _in_flight(pieces, job_of, self._cluster)
        elif self._processes or min(count, len(pieces)) > 1:
            self._processes = self._processes or self._exit.enter_context(closing(Processes(count)))
            yield from _in_flight(pieces, job_of, self._processes)
        else:
            yield from ((piece, extract(job_of(piece))) for piece in pieces)


def _in_flight(
    pieces: Sequence[int], job_of: Callable[[int], Job], pool: Processes | Cluster
) -> Results:
    """Jobs are made just in time, so that few hold samples at once."""
    waiting = list(reversed(pieces))
    running: dict[futures.Future[list[NDArray]], int] = {}
    while waiting or running:
        room = pool.capacity() + 1  # one spare, so that no worker waits for the disk
        while waiting and len(running) < room:
            piece = waiting.pop()
            running[pool.submit(job_of(piece))] = piece
        for future in futures.wait(running, 5, futures.FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
