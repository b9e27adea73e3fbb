"""The dashboard and the outputs as supervised nodes. Both read the monitor as any client does."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

from preictal.streamer import wire
from preictal.streamer.nodes.link import Link


def run_dashboard(link: Link, setup: wire.Setup, models: Sequence[object]) -> None:
    from preictal.dashboard.server import serve

    _while_listening(
        link,
        lambda: serve(
            setup.config.dashboard,
            setup.endpoint,
            link.launch.keys,
            Path(setup.state_dir),
            link.stop,
            link.ready,
        ),
    )


def run_outputs(link: Link, setup: wire.Setup, models: Sequence[object]) -> None:
    from preictal.alarms.outputs import base, runner

    def report(name: str, cause: str | None) -> None:
        link.send(
            wire.Problem(base.fault_id(name), cause and f"output {name}: {cause}", "degraded")
        )

    link.ready()
    _while_listening(
        link,
        lambda: runner.run_outputs(
            setup.config.outputs,
            setup.endpoint,
            link.launch.keys,
            Path(setup.state_dir),
            report,
            link.stop,
        ),
    )


def _while_listening(link: Link, work: Callable[[], None]) -> None:
    listener = threading.Thread(target=deque, args=(link.messages(), 0), daemon=True)
    listener.start()
    try:
        work()
    except BaseException:
        link.stop.set()
        raise
    finally:
        listener.join(0.3)
