"""Keeping nodes running on a host other than the hub's."""

import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from preictal.alarms.security.access import Keys
from preictal.streamer import wire
from preictal.streamer.nodes.hub_link import NodeLaunch
from preictal.streamer.supervisor import Supervisor

_STARTING_S = 20.0


def run_nodes(
    role: wire.Role,
    hub: str,
    keys: Keys | None,
    bed: str | None,
    name: str | None,
    count: int,
    note: Callable[[str], None],
) -> None:
    """Runs until interrupted. A node that dies, or stops touching its pulse file, is restarted."""
    with tempfile.TemporaryDirectory(prefix="preictal-node-") as folder:
        base = f"{role}@{name or socket.gethostname()}"
        pulses = {f"{base}-{n + 1}": Path(folder) / str(n) for n in range(count)}
        launches = [
            NodeLaunch(role, node, hub, keys, bed, str(file)) for node, file in pulses.items()
        ]
        seen: dict[str, float] = {}
        with closing(Supervisor(launches)) as supervisor:
            while True:
                now = time.monotonic()
                for node, how in supervisor.tend(now):
                    note(f"{node} {how}; restarting it")
                    pulses[node].unlink(missing_ok=True)
                    seen.pop(node, None)
                for node, file in pulses.items():
                    if file.exists():
                        file.unlink()
                        seen[node] = now
                    age_s = supervisor.age_s(node, now)
                    patience_s = wire.LOST_S if age_s > _STARTING_S else _STARTING_S
                    if min(age_s, now - seen.get(node, 0.0)) > patience_s:
                        supervisor.kill(node)
                time.sleep(wire.BEAT_S)
