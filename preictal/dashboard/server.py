"""Runs the web server as one more client of a monitor."""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from starlette.routing import Route
from starlette.types import ASGIApp

from preictal.alarms.client import LocalMonitor
from preictal.config.dashboard import DashboardSettings
from preictal.dashboard import address
from preictal.dashboard.app import make_app
from preictal.dashboard.recent_events import RecentEvents
from preictal.dashboard.web import MAX_BODY_BYTES

MAX_CONNECTIONS = 256


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # The monitor says when to stop, after its last status.


def serve(
    settings: DashboardSettings,
    monitor: LocalMonitor,
    stop: threading.Event,
    ready: Callable[[], None],
    more: Sequence[Route] = (),
) -> None:
    """Serve until `stop` is set. `ready` is called once the port takes connections."""

    async def run() -> None:
        recent = RecentEvents(monitor)
        async with serving(make_app(settings, recent, more), settings):
            ready()
            try:
                # If listening fails, the process ends and is restarted, rather than go on deaf.
                await asyncio.to_thread(recent.listen, stop)
            finally:
                recent.close()

    asyncio.run(run())


@asynccontextmanager
async def serving(app: ASGIApp, settings: DashboardSettings) -> AsyncIterator[None]:
    config = uvicorn.Config(
        app,
        http="h11",
        ws="wsproto",
        ws_max_size=MAX_BODY_BYTES,
        ws_per_message_deflate=False,
        lifespan="off",
        log_config=None,
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=MAX_CONNECTIONS,
    )
    server = _Server(config)
    with address.listen(settings) as listener:
        task = asyncio.create_task(server.serve([listener]))
        try:
            yield
        finally:
            server.should_exit = True
            await asyncio.wait([task], timeout=0.4)
            # A reader that has stopped reading would hold the exit up for ever.
            for connection in list(server.server_state.connections):
                connection.transport.abort()
            await task
