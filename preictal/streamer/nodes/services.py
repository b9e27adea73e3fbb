"""The dashboard and the outputs as supervised nodes. Both read the monitor as any client does."""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from preictal.alarms.client import LocalMonitor
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import HubLink


def run_dashboard(link: HubLink, setup: wire.Setup, models: object) -> None:
    from preictal.dashboard.server import serve
    from preictal.review.server import routes_for_beds

    recordings = {
        bed.stream: bed.record_folder or (None if bed.live else bed.source) for bed in setup.beds
    }
    with (
        _listening(link, setup) as monitor,
        routes_for_beds(recordings, setup.config, monitor) as review,
    ):
        serve(setup.config.dashboard, monitor, link.stop, link.ready, review)


def run_outputs(link: HubLink, setup: wire.Setup, models: object) -> None:
    from preictal.alarms.outputs import base, runner

    def report(name: str, cause: str | None) -> None:
        cause = cause and f"output {name}: {cause}"
        link.send(wire.Problem(base.fault_id(name), cause, "degraded"))

    link.ready()
    with _listening(link, setup) as monitor:
        runner.run_outputs(setup.config.outputs, monitor, report, link.stop)


@contextmanager
def _listening(link: HubLink, setup: wire.Setup) -> Iterator[LocalMonitor]:
    listener = threading.Thread(target=deque, args=(link.messages(), 0), daemon=True)
    listener.start()
    try:
        yield LocalMonitor(setup.endpoint, link.launch.keys, Path(setup.state_dir))
    finally:
        link.stop.set()
        listener.join(0.3)
