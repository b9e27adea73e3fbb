"""A Dask scheduler as a pool of workers. It runs a dead worker's jobs again by itself."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

from preictal.errors import import_extra
from preictal.extraction.batches import WorkError

_CONNECT_S = 10
_WORKERS_S = 60
_MAX_IN_FLIGHT = 24  # each job under way holds about 32 MB here and on the scheduler


class Pool(NamedTuple):
    executor: futures.Executor
    capacity: Callable[[], int]
    """How many jobs can run at once."""
    failures: tuple[type[BaseException], ...]
    """The errors that mean that the pool failed, and not a job. `explain` words them."""
    explain: Callable[[BaseException], str]


@contextmanager
def dask_pool(address: str) -> Iterator[Pool]:
    distributed = import_extra("distributed", "cluster")
    failures = (
        distributed.KilledWorker,
        distributed.client.ClosedClientError,
        futures.CancelledError,
        asyncio.CancelledError,
        OSError,
    )

    def explain(error: BaseException) -> str:
        return (
            f"the Dask cluster at {address} failed: {error}\n"
            "What was finished is cached. Mend the cluster and run again."
        )

    # Samples go inside the tasks on purpose: scattered data would die with its worker.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1GB"}
    with import_extra("dask", "cluster").config.set(quiet), ExitStack() as stack:
        try:
            client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
            stack.callback(client.close)
            _capacity(client, address)
            releases = client.run(version, "preictal", on_error="return")
        except WorkError:
            raise
        except (*failures, ValueError) as error:
            raise WorkError(
                f"cannot reach a Dask scheduler at {address} ({error}). "
                "Start one with `dask scheduler`, or leave out --scheduler."
            ) from error
        for worker, theirs in releases.items():
            if theirs != version("preictal"):
                has = theirs if isinstance(theirs, str) else "none"
                raise WorkError(
                    f"the Dask worker at {worker} needs preictal {version('preictal')} and has "
                    f"{has}. Install the same release on every worker."
                )
        capacity = partial(_capacity, client, address)
        yield Pool(client.get_executor(pure=False), capacity, failures, explain)


def _capacity(client: Any, address: str) -> int:
    """Waits a while if there is no worker."""
    if not (threads := sum(client.nthreads().values())):
        try:
            client.wait_for_workers(1, timeout=_WORKERS_S)
        except TimeoutError as error:
            raise WorkError(
                f"the Dask scheduler at {address} has had no worker for {_WORKERS_S} s. "
                f"Start some with `dask worker {address}`."
            ) from error
    return min(max(threads, 1), _MAX_IN_FLIGHT)
