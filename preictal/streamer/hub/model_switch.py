"""Giving a running bed another model, with no window left unjudged.

The old model works on while the hub reads the file and the workers and the detector load it.
Acquisition is asked last. It checks the model against the source, and once it has a window for it,
puts a `ModelChange` among its windows. When that has come through the queue, the new model is in
use. Until acquisition has sent it, any refusal leaves everything as it was.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from preictal.alarms.messages import Reply
from preictal.config import Config
from preictal.errors import InputError
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.hub.node_health import NodeHealth
from preictal.streamer.hub.node_registry import Node
from preictal.streamer.plan import LoadedModel, load_for_monitor

_PATIENCE_S = 180.0
"""For the workers and the detector, which may have kernels to compile."""


@dataclass
class _Switch:
    bed: Bed
    number: int
    path: str
    model: Future[LoadedModel]
    reply: Callable[[Reply], None]
    deadline: float
    prepared: dict[Node, bool] = field(default_factory=dict)
    """For each node that was offered the model, whether it has loaded it."""


class ModelSwitches:
    def __init__(self, config: Config, health: NodeHealth) -> None:
        self._config, self._health = config, health
        self._reader = ThreadPoolExecutor(1)
        self._pending: dict[str, _Switch] = {}
        self._count = 0
        self._replies: list[tuple[Callable[[Reply], None], Reply]] = []

    def begin(self, bed: Bed, path: str, reply: Callable[[Reply], None], now: float) -> None:
        if other := self._pending.get(bed.stream):
            raise InputError(f"{bed.stream} is still changing to {other.path}. Try again soon.")
        if "\0" in path or not Path(path).is_file():
            raise InputError(
                f"there is no file {path} on the monitor's computer. {_unchanged(bed)}"
            )
        self._count += 1
        path = str(Path(path).absolute())
        model = self._reader.submit(load_for_monitor, path, self._config)
        self._pending[bed.stream] = _Switch(bed, self._count, path, model, reply, now + _PATIENCE_S)

    def tick(self, now: float) -> None:
        for switch in list(self._pending.values()):
            if switch.bed.ended and not switch.bed.next_model:
                self._refuse(switch, "monitoring has ended.")
            elif not switch.model.done():
                continue
            elif error := switch.model.exception():
                self._refuse(switch, str(error))
            else:
                self._go_on(switch, now)

    def on_answer(self, node: Node, answer: wire.ModelAnswer) -> None:
        switch = self._pending.get(answer.stream)
        if switch and switch.number == answer.number and not switch.bed.next_model:
            if answer.refusal:
                self._refuse(switch, answer.refusal)
            else:
                switch.prepared[node] = True

    def on_change_sent(self, change: wire.ModelChange) -> bool:
        """Acquisition has gone over to the new model. False if it was not asked to."""
        switch = self._pending.get(change.stream)
        if switch is None or switch.number != change.number:
            return False
        switch.bed.next_model = switch.model.result()
        return True

    def complete(self, stream: str) -> None:
        """Every window of the old model has been judged."""
        switch = self._pending.pop(stream)
        for node in self._judges():
            self._offer(switch, node)
            self._health.registry.send(node, wire.ModelChange(stream, switch.number))
        event = switch.bed.use_model(switch.model.result(), switch.path)
        self._replies.append((switch.reply, Reply(events=(event,))))

    def send_replies(self) -> None:
        """Call it once their events are in the journal."""
        while self._replies:
            send, reply = self._replies.pop()
            send(reply)

    def _go_on(self, switch: _Switch, now: float) -> None:
        complete, judges = self._health.add_judges(), self._judges()
        for node in judges:
            self._offer(switch, node)
        ready = complete and all(map(switch.prepared.get, judges))
        acquisition = self._health.registry.ready(switch.bed.plan.acquisition)
        if switch.bed.next_model or acquisition in switch.prepared:
            return  # It can no longer be called off.
        if ready and acquisition:
            self._offer(switch, acquisition)
        elif now > switch.deadline:
            self._refuse(switch, f"the monitor's processes were not ready in {_PATIENCE_S:g} s.")

    def _judges(self) -> list[Node]:
        nodes = self._health.registry.nodes.values()
        return [node for node in nodes if node.role in ("worker", "detector")]

    def _offer(self, switch: _Switch, node: Node) -> None:
        if node not in switch.prepared:
            switch.prepared[node], model = False, switch.model.result()
            offer = wire.ModelOffer(switch.bed.stream, switch.number, model.info.name)
            self._health.registry.send(node, offer, model.data)

    def _refuse(self, switch: _Switch, cause: str) -> None:
        del self._pending[switch.bed.stream]
        self._replies.append((switch.reply, Reply(error=f"{cause} {_unchanged(switch.bed)}")))


def _unchanged(bed: Bed) -> str:
    if bed.ended:
        return "The model was not changed."
    model = bed.plan.model
    return f"The monitor goes on {f'with {model.info.name}' if model else 'without a model'}."
