"""A Dask scheduler as an executor. It runs a dead worker's pieces again by itself."""

import asyncio
from collections.abc import Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from typing import Self

from numpy.typing import NDArray

from preictal.errors import import_extra
from preictal.extraction.pieces import Job, WorkError, extract

_CONNECT_S = 10
_WORKERS_S = 60
_MAX_IN_FLIGHT = 24  # each piece under way holds about 32 MB here and on the scheduler


class Cluster:
    def __init__(self, address: str) -> None:
        self._address = address
        self._distributed = import_extra("distributed", "cluster")
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        # Samples go inside the tasks on purpose: scattered data would die with its worker.
        quiet = {"distributed.admin.large-graph-warning-threshold": "1GB"}
        with ExitStack() as stack:
            stack.enter_context(import_extra("dask", "cluster").config.set(quiet))
            try:
                self._client = self._distributed.Client(
                    self._address, timeout=_CONNECT_S, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise WorkError(
                    f"cannot reach a Dask scheduler at {self._address} ({error}). "
                    "Start one with `dask scheduler`, or leave out --scheduler."
                ) from error
            stack.callback(self._client.close)
            self._executor: futures.Executor = self._client.get_executor(pure=False)
            with self.explaining():
                self.capacity()
                self._check_releases()
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def submit(self, job: Job) -> futures.Future[list[NDArray]]:
        return self._executor.submit(extract, job)

    def capacity(self) -> int:
        """How many pieces can run at once. Waits a while if there is no worker."""
        if not (threads := sum(self._client.nthreads().values())):
            try:
                self._client.wait_for_workers(1, timeout=_WORKERS_S)
            except TimeoutError as error:
                raise WorkError(
                    f"the Dask scheduler at {self._address} has had no worker for {_WORKERS_S} s. "
                    f"Start some with `dask worker {self._address}`."
                ) from error
        return min(max(threads, 1), _MAX_IN_FLIGHT)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn the ways in which a cluster fails into messages."""
        lost = (
            self._distributed.KilledWorker,
            self._distributed.comm.CommClosedError,
            self._distributed.client.ClosedClientError,
            futures.CancelledError,
            asyncio.CancelledError,
        )
        try:
            yield
        except (*lost, OSError) as error:
            raise WorkError(
                f"the Dask cluster at {self._address} failed: {error}\n"
                "What was finished is cached. Mend the cluster and run again."
            ) from error

    def _check_releases(self) -> None:
        ours = version("preictal")
        for worker, theirs in self._client.run(version, "preictal", on_error="return").items():
            if theirs != ours:
                has = theirs if isinstance(theirs, str) else "none"
                raise WorkError(
                    f"the Dask worker at {worker} needs preictal {ours} and has {has}. "
                    "Install the same release on every worker."
                )
