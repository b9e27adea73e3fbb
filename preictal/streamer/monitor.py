"""Running a monitor from its configuration until its recordings end or it is told to stop."""

import gc
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from msgspec import structs

from preictal.alarms.journal.writer import Journal
from preictal.config import Config
from preictal.dashboard import address
from preictal.errors import InputError
from preictal.folders import state_dir
from preictal.platforms import host
from preictal.streamer.hub.main import Hub
from preictal.streamer.hub.publisher import Observer
from preictal.streamer.hub.sockets import HubSockets
from preictal.streamer.plan import plan_beds


def run_monitor(config: Config, speed: float, observer: Observer) -> None:
    """Call it from the main thread, which receives SIGINT and SIGTERM."""
    with ExitStack() as stack:
        received = stack.enter_context(_stop_signals())
        if config.monitor.remote and not config.monitor.node_port:
            raise InputError("monitor.remote needs a monitor.node_port for the nodes to join at.")
        plans = plan_beds(config, speed)
        sockets = HubSockets(config, stack)
        if config.dashboard.enabled:
            config = structs.replace(config, dashboard=address.resolve(config.dashboard))
        if config.outputs.names:
            from preictal.alarms.outputs.runner import make_outputs

            make_outputs(config.outputs)
        folder = state_dir(config.monitor.state_dir, sockets.endpoint).absolute()
        journal = Journal(folder, config.journal.retention_days, config.outputs.names)
        stack.enter_context(journal)
        hub = Hub(config, plans, sockets, journal, folder, observer)
        stack.enter_context(closing(hub.health.supervisor))
        stack.enter_context(closing(hub.bedside))
        stack.enter_context(closing(hub.forecasts))
        observer.note(f"events: {sockets.endpoint}")
        if config.dashboard.enabled:
            observer.note(f"dashboard: {address.url(config.dashboard)}")
        if config.monitor.remote:
            observer.note(f"nodes: {sockets.node_endpoint}")
        gc.freeze()
        host.tell_service_manager("READY=1")
        try:
            hub.run(stopping=lambda: bool(received))
        except InputError:
            hub.abandon()
            raise
        hub.finish(by_user=signal.SIGINT in received)
    if troubles := [*hub.refusals, *hub.unstored()]:
        raise InputError("\n".join(troubles))


@contextmanager
def _stop_signals() -> Iterator[set[int]]:
    received: set[int] = set()
    previous = {
        number: signal.signal(number, lambda number, _: received.add(number))
        for number in host.stop_signals()
    }
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
