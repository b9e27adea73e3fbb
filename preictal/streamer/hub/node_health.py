"""The processes of one monitor: admitting them, noticing their loss, and naming it as a fault."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from msgspec import structs

from preictal.config import Config
from preictal.config.dashboard import DashboardSettings
from preictal.config.monitor import SecuritySettings
from preictal.config.outputs import OutputSettings
from preictal.errors import InputError
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.hub.node_registry import Node, NodeRegistry
from preictal.streamer.hub.sockets import HubSockets
from preictal.streamer.nodes.hub_link import NodeLaunch
from preictal.streamer.supervisor import Supervisor

_BEDS_FOR_TWO_WORKERS = 10
"""In real time. For fewer, a second worker would be the largest process, and have little to do."""
_FAILED_STARTS = 4
_REMOTE_WAIT_S = 30.0
_ANY_WORKER = "worker"
"""Stands for the remote workers, whose names are not known until they join."""


class NodeHealth:
    def __init__(
        self,
        config: Config,
        beds: Sequence[Bed],
        sockets: HubSockets,
        state_dir: str,
        on_lost: Callable[[Node], None],
        now: float,
    ) -> None:
        self._config, self._beds, self._on_lost = config, beds, on_lost
        self._endpoint, self._state_dir, self._began = sockets.endpoint, state_dir, now
        self.registry = NodeRegistry(sockets.nodes)
        self._launch = partial(NodeLaunch, hub=sockets.node_endpoint, keys=sockets.keys)
        self._roles: dict[str, wire.Role] = {}
        self.supervisor = Supervisor(())
        self._expect(_roles(config, beds))
        self._awaited = set(self._roles)
        """Those that have never been ready."""
        self._failed_starts: Counter[str] = Counter()
        self._given_up: set[str] = set()

    def add_judges(self) -> bool:
        """Start the workers and the detector, if there are none. Returns whether all are ready."""
        roles = _judges(self._config, self._beds)
        self._expect(roles)
        ready = {node.name: node.role for node in self.registry.nodes.values() if node.ready}
        return "worker" in ready.values() and roles.keys() - {_ANY_WORKER} <= ready.keys()

    @property
    def local_workers(self) -> list[str]:
        return [n for n, role in self._roles.items() if role == "worker" and n in self.supervisor]

    def beds_of(self, name: str) -> list[Bed]:
        """The beds that depend on a node."""
        role = self._roles[name]
        if role == "acquisition":
            return [bed for bed in self._beds if bed.plan.acquisition == name]
        return [
            bed for bed in self._beds if bed.plan.needs_workers or role not in wire.REMOTE_ROLES
        ]

    def starting(self, bed: Bed) -> str | None:
        """What a bed still waits for at the start."""
        if not self._awaited:
            return None
        names = [bed.plan.acquisition] if bed.plan.acquisition in self._awaited else []
        if bed.plan.needs_workers:
            names += [n for n in sorted(self._awaited) if self._roles[n] in ("worker", "detector")]
        return ", ".join(names) or None

    def greet(self, node: Node, hello: wire.Hello, resume: Callable[[Bed], wire.Resume]) -> None:
        try:
            node.name = self._place(hello)
        except InputError as error:
            return self.registry.dismiss(node, str(error))
        self._roles[node.name] = node.role
        self.registry.admit(node)
        beds = self.beds_of(node.name) if node.role in wire.REMOTE_ROLES else []
        # Acquisition changes to a new model before the windows of the old one are all judged.
        own = {
            bed: (node.role == "acquisition" and bed.next_model) or bed.plan.model for bed in beds
        }
        models = list({id(model): model for model in own.values() if model}.values())
        index = {id(model): number for number, model in enumerate(models)}
        setup = wire.Setup(
            config=self._config_for(node.role),
            beds=tuple(
                structs.replace(bed.plan.spec, model=index.get(id(own.get(bed))))
                for bed in self.beds_of(node.name)
            ),
            model_names=tuple(model.info.name for model in models),
            resumes={bed.stream: resume(bed) for bed in beds if node.role == "acquisition"},
            endpoint=self._endpoint,
            state_dir=self._state_dir,
        )
        self.registry.send(node, setup, *(model.data for model in models))

    def on_ready(self, node: Node) -> None:
        node.ready = True
        self._awaited.discard(node.name)
        self.report(node.name, None)
        if node.role == "worker" and _ANY_WORKER in self._roles:
            self._awaited.discard(_ANY_WORKER)
            self.report(_ANY_WORKER, None)

    def report(self, name: str, cause: str | None) -> None:
        role = self._roles[name]
        # Nobody here restarts a remote worker, so its loss must not blind the monitor for good.
        covered = role == "worker" and name not in self.supervisor and name != _ANY_WORKER
        essential = role in wire.REMOTE_ROLES and not covered
        for bed in self.beds_of(name):
            bed.set_problem(name, cause, "fault" if essential else "degraded")

    def tick(self, now: float) -> None:
        for name, how in self.supervisor.tend(now):
            if name in self._given_up:
                self._given_up.remove(name)
            else:
                self._lose(name, f"{name} {how}")
            self._count_failed_start(name, how)
        for node in list(self.registry.nodes.values()):
            quiet_s = now - node.heard_at
            if node.broken or quiet_s > (wire.LOST_S if node.ready else wire.STARTING_LOST_S):
                self._give_up(node.name, f"{node.name} {node.broken or 'has stopped responding'}")
            elif node.ready and node.silent != (quiet_s > wire.SILENT_S):
                node.silent = not node.silent
                self.report(
                    node.name, f"{node.name} has stopped responding" if node.silent else None
                )
        for name in self._roles.keys() - self.registry.nodes.keys() - self._given_up:
            if name in self.supervisor:
                if self.supervisor.age_s(name, now) > wire.STARTING_LOST_S:
                    self._give_up(name, f"{name} did not start")
            elif name in self._awaited and now - self._began > _REMOTE_WAIT_S:
                self.report(name, f"no remote {name} has joined; start one with `preictal node`")

    def forgive(self, stalled_s: float) -> None:
        for node in self.registry.nodes.values():
            node.heard_at = min(node.heard_at + stalled_s, time.monotonic())

    def _expect(self, roles: dict[str, wire.Role]) -> None:
        for name, role in roles.items():
            if name not in self._roles and role not in self._config.monitor.remote:
                self.supervisor.add(self._launch(role, name))
        self._roles |= roles

    def _give_up(self, name: str, cause: str) -> None:
        if node := self.registry.nodes.get(name):
            self.registry.dismiss(node, "the monitor has given it up")
        if self.supervisor.kill(name):
            self._given_up.add(name)
        self._lose(name, cause)

    def _lose(self, name: str, cause: str) -> None:
        self.report(name, cause)
        if node := self.registry.nodes.get(name):
            self.registry.remove(node)
            self._on_lost(node)
        others = any(node.role == "worker" and node.ready for node in self.registry.nodes.values())
        if self._roles[name] == "worker" and _ANY_WORKER in self._roles and not others:
            self.report(_ANY_WORKER, "no worker is left")

    def _count_failed_start(self, name: str, how: str) -> None:
        """A process that has never worked will not start working, and a replay would never end."""
        if name in self._awaited and len(self.beds_of(name)) == len(self._beds):
            self._failed_starts[name] += 1
            if (
                self._failed_starts[name] >= _FAILED_STARTS
                and self._roles[name] in wire.REMOTE_ROLES
            ):
                raise InputError(f"{name} cannot start: it {how}. Its own messages are above.")

    def _place(self, hello: wire.Hello) -> str:
        if hello.version != wire.WIRE_VERSION:
            raise InputError("it and the monitor are different releases of preictal")
        name = hello.name
        if hello.role in self._config.monitor.remote:
            if hello.role == "acquisition":
                name = self._acquisition_of(hello.bed)
            elif hello.role == "detector":
                name = "detector"
            elif _ANY_WORKER in self._roles and name != _ANY_WORKER:
                self._roles.setdefault(name, "worker")
        if self._roles.get(name) != hello.role:
            raise InputError(f"the monitor expects no remote {hello.role}; see monitor.remote")
        if name in self.registry.nodes:
            raise InputError(f"the monitor already has a {name}")
        return name

    def _acquisition_of(self, stream: str | None) -> str:
        names = {bed.plan.acquisition for bed in self._beds if stream in (None, bed.stream)}
        if len(names) != 1:
            raise InputError(
                f"name one of these with --bed: {' '.join(b.stream for b in self._beds)}"
            )
        return names.pop()

    def _config_for(self, role: wire.Role) -> Config:
        """Tokens and passwords go only to the process that uses them."""
        config = self._config
        return structs.replace(
            config,
            security=SecuritySettings(),
            dashboard=config.dashboard if role == "dashboard" else DashboardSettings(),
            outputs=config.outputs if role == "outputs" else OutputSettings(),
        )


def _judges(config: Config, beds: Sequence[Bed]) -> dict[str, wire.Role]:
    is_light = sum(bed.plan.spec.speed for bed in beds) < _BEDS_FOR_TWO_WORKERS
    local = [f"worker-{n + 1}" for n in range(config.monitor.workers or (1 if is_light else 2))]
    workers = [_ANY_WORKER] if "worker" in config.monitor.remote else local
    return {**dict.fromkeys(workers, "worker"), "detector": "detector"}


def _roles(config: Config, beds: Sequence[Bed]) -> dict[str, wire.Role]:
    roles: dict[str, wire.Role] = {bed.plan.acquisition: "acquisition" for bed in beds}
    if any(bed.plan.needs_workers for bed in beds):
        roles |= _judges(config, beds)
    if config.dashboard.enabled:
        roles["dashboard"] = "dashboard"
    if config.outputs.names:
        roles["outputs"] = "outputs"
    return roles
