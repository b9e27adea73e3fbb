"""Runs the web server as one more client of a monitor."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn

from preictal.alarms.client import LocalMonitor
from preictal.config.dashboard import DashboardSettings
from preictal.dashboard import address
from preictal.dashboard.app import MAX_BODY_BYTES, make_app
from preictal.dashboard.recent_events import RecentEvents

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
) -> None:
    """Serve until `stop` is set. `ready` is called once the port takes connections."""

    async def run() -> None:
        recent = RecentEvents(monitor)
        config = uvicorn.Config(
            make_app(settings, recent),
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
            serving = asyncio.create_task(server.serve([listener]))
            ready()
            try:
                # If listening fails, the process ends and is restarted, rather than go on deaf.
                await asyncio.to_thread(recent.listen, stop)
            finally:
                recent.close()
                server.should_exit = True
                await asyncio.wait([serving], timeout=0.4)
                # A reader that has stopped reading would hold the exit up for ever.
                for connection in list(server.server_state.connections):
                    connection.transport.abort()
                await serving

    asyncio.run(run())
