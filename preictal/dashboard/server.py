"""Runs the web server as one more client of a monitor."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn

from preictal.alarms.events import AnyEvent
from preictal.alarms.security.access import Keys
from preictal.config.dashboard import DashboardSettings
from preictal.dashboard import address
from preictal.dashboard.app import make_app
from preictal.dashboard.feed import Feed, listen

MAX_CONNECTIONS = 256


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # The monitor says when to stop, after its last status.


def serve(
    settings: DashboardSettings,
    endpoint: str,
    keys: Keys | None,
    state_dir: Path,
    stop: threading.Event,
    ready: Callable[[], None],
) -> None:
    """Serve until `stop` is set. `ready` is called once the port takes connections."""

    async def run() -> None:
        feed = Feed()
        config = uvicorn.Config(
            make_app(settings, feed, endpoint, keys, Path(state_dir)),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            limit_concurrency=MAX_CONNECTIONS,
        )
        server = _Server(config)
        loop = asyncio.get_running_loop()

        def deliver(event: AnyEvent) -> None:
            loop.call_soon_threadsafe(feed.add, event)

        with address.listen(settings) as listener:
            serving = asyncio.create_task(server.serve([listener]))
            ready()
            try:
                # If listening fails, the process ends and is restarted, rather than go on deaf.
                await asyncio.to_thread(listen, endpoint, keys, deliver, stop)
            finally:
                feed.close()
                server.should_exit = True
                await asyncio.wait([serving], timeout=0.4)
                # A reader that has stopped reading would hold the exit up for ever.
                for connection in list(server.server_state.connections):
                    connection.transport.abort()
                await serving

    asyncio.run(run())
