"""The monitor's main process: it routes windows, owns the journal and speaks for every bed.

It computes nothing and calls no driver, so that it is still there to report whatever else fails.
"""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import msgspec
import zmq

from preictal.alarms.events import AnyEvent, Clear, Status, Switch
from preictal.alarms.journal.models import keep_model
from preictal.alarms.journal.writer import Journal
from preictal.alarms.messages import Reply
from preictal.alarms.outputs.cursors import Cursors
from preictal.config import Config
from preictal.errors import InputError
from preictal.platforms import host
from preictal.streamer import wire
from preictal.streamer.forecasts.schedule import ForecastSchedule
from preictal.streamer.hub import control
from preictal.streamer.hub.beds.acquisition_link import AcquisitionLink
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.hub.beds.bed_state import restore_state, stored_choice
from preictal.streamer.hub.beds.status import assess, emit_status
from preictal.streamer.hub.bedside import Bedside
from preictal.streamer.hub.dispatch import WINDOWS_AHEAD, Dispatcher
from preictal.streamer.hub.model_switch import ModelSwitches
from preictal.streamer.hub.node_health import NodeHealth
from preictal.streamer.hub.node_registry import Node
from preictal.streamer.hub.publisher import Observer, Publisher
from preictal.streamer.hub.sockets import HubSockets
from preictal.streamer.nodes.hub_link import TIDY_S
from preictal.streamer.plan import BedPlan, load_for_monitor

_TICK_S = 0.1
_FEW_BEDS, _WARD_ROUND_S = 10, 0.5
"""A round looks for what time alone has changed. Up to this many beds get one at every tick."""
_STATUS_S = 1.0
_STALL_S = 1.0
_OPENING_S = 2.0
"""A recording's first status waits this long for the recording's own clock."""


class Hub:
    def __init__(
        self,
        config: Config,
        plans: Sequence[BedPlan],
        sockets: HubSockets,
        journal: Journal,
        state_dir: Path,
        observer: Observer,
    ) -> None:
        self._config, self._sockets, self._journal = config, sockets, journal
        self._observer = observer
        self._publisher = Publisher(journal, sockets, observer)
        self._touched: set[Bed] = set()
        self._links: dict[str, AcquisitionLink] = {}
        self.beds = {plan.spec.stream: self._open_bed(plan) for plan in plans}
        self._began = self._ticked_at = self._beaten_at = self._tidied_at = time.monotonic()
        self._round_s = _TICK_S if len(plans) <= _FEW_BEDS else _WARD_ROUND_S
        self._round_at = -math.inf
        beds = list(self.beds.values())
        self.health = NodeHealth(config, beds, sockets, str(state_dir), self._on_lost, self._began)
        self._registry = self.health.registry
        self._switches = ModelSwitches(config, self.health)
        workers = self.health.local_workers
        self._dispatcher = Dispatcher(beds, workers, self._send, self._switches.complete)
        self.bedside = Bedside(config, beds, journal, observer.note)
        self.forecasts = ForecastSchedule(beds, config, state_dir, observer.note)
        self._cut_off = {bed for bed in beds if bed.device}
        """Beds whose last monitor did not end in order. They wait for their own device."""
        self._shown: dict[Bed, tuple[float, object]] = {}
        self._state_dir = state_dir
        self._delivered: dict[str, int] = {}
        self._read_deliveries()
        self.refusals: list[str] = []

    def run(self, stopping: Callable[[], bool]) -> None:
        sockets, poller = self._sockets, zmq.Poller()
        for socket in (sockets.nodes, sockets.events, sockets.control, sockets.signal):
            poller.register(socket, zmq.POLLIN)
        self._tick(time.monotonic())
        while not stopping() and not all(bed.ended for bed in self.beds.values()):
            self._settle()
            wait_s = self._ticked_at + _TICK_S - time.monotonic()
            ready = dict(poller.poll(max(1, round(1000 * wait_s))))
            self._look_at_clock()
            now = time.monotonic()
            if sockets.nodes in ready:
                for node, message, frames in self._registry.receive(now):
                    self._on_message(node, message, frames, now)
            if sockets.control in ready:
                self._serve_request()
            if sockets.signal in ready:
                sockets.take_signal_subscribers()
            if sockets.events in ready and sockets.take_subscribers():
                self._shown.clear()
                self._touched.update(self.beds.values())
            if now - self._ticked_at >= _TICK_S:
                self._tick(now)

    def finish(self, by_user: bool) -> None:
        """Tell subscribers that the silence to come is meant."""
        for bed in self.beds.values():
            bed.state.finished |= by_user and not bed.live
            bed.opened = bed.ended = True
            bed.state.device = None
        self._touched.update(self.beds.values())
        self._switches.tick(time.monotonic())
        self._settle(last=True)

    def abandon(self) -> None:
        """A refusal ends the monitor. The account must not take that for a crash."""
        for bed in self.beds.values():
            bed.ended, bed.state.device = True, None
            if bed.live:
                self._publisher.save(bed)
        self._publisher.add_spans(self.bedside.account(self.health.starting))
        self._publisher.flush(time.time(), last=True)

    def unstored(self) -> list[str]:
        """What a full or failing disk has not taken, in words."""
        lines = list(filter(None, [self._publisher.unstored()]))
        for bed in self.beds.values():
            if "recorder" in bed.problems:
                waiting = len(bed.state.annotations)
                marks = f"; {waiting} marks and alarms are not among its files yet" * bool(waiting)
                lines.append(f"{bed.stream}: {bed.problems['recorder'][0]}{marks}.")
        return lines

    def _open_bed(self, plan: BedPlan) -> Bed:
        stream = plan.spec.stream
        stored, trouble = self._journal.checkpoint(stream), None
        if choice := stored_choice(stored, plan):
            try:
                plan = replace(plan, model=load_for_monitor(choice.path, self._config))
                self._observer.note(f"{stream}: going on with {choice.path}, the model last chosen")
            except InputError as error:
                choice, trouble = None, f"the model last chosen is no longer in use: {error}"
        state, lapsed = restore_state(stored, plan, datetime.now().astimezone())
        state.choice = choice
        max_bad_share = self._config.signal.max_bad_share
        bed = Bed(plan, state, max_bad_share, self._journal.next_seq, self._on_event)
        bed.history.load(self._journal.checkpoint)
        bed.detections.energies.load(self._journal.checkpoint)
        self._links[stream] = AcquisitionLink(bed)
        bed.set_problem("model", trouble, "degraded")
        self._keep_model(bed)
        if lapsed:
            bed.emit(Clear, id=lapsed.id)
        if state.window_s >= 0 and not bed.live:
            self._observer.note(f"{stream}: resuming an interrupted run at {state.window_s:.0f} s")
        return bed

    def _keep_model(self, bed: Bed) -> None:
        if model := bed.plan.model:
            try:
                keep_model(self._journal.path.parent, model.info.name, model.data)
            except (InputError, OSError) as error:
                self._observer.note(f"warning: for its track record, give review --model: {error}")

    def _on_event(self, bed: Bed, event: AnyEvent) -> None:
        self._publisher.add(bed, event)
        if isinstance(event, Switch):
            self._keep_model(bed)
        if not isinstance(event, Status):
            self._links[bed.stream].annotate(event)
            self._touched.add(bed)

    def _send(self, name: str, message: wire.Message, *frames: object) -> None:
        self._registry.send(self._registry.nodes[name], message, *frames)

    def _on_message(
        self, node: Node, message: wire.Message, frames: Sequence[zmq.Frame], now: float
    ) -> None:
        expected = True
        match message:
            case wire.Beat():
                pass
            case wire.Features():
                expected = self._dispatcher.take_features(node.name, message, frames)
            case wire.Vote():
                expected = node.role == "detector" and self._dispatcher.take_vote(message)
            case wire.Hello() if self._registry.nodes.get(node.name) is not node:
                self.health.greet(node, message, lambda bed: self._links[bed.stream].resume())
            case wire.Ready() if not node.ready:
                self._on_ready(node, now)
            case wire.Refusal(stream=None):
                if node.role in wire.REMOTE_ROLES and len(self.beds) == 1:
                    raise InputError(message.cause)
                node.broken = f"cannot work: {message.cause}"
            case wire.Problem(stream=None):
                for bed in self.beds.values():
                    bed.set_problem(message.id, message.cause, message.health)
            case wire.ModelAnswer():
                self._switches.on_answer(node, message)
            case wire.TraceMessage():
                self._sockets.publish_trace(message)
            case _:
                link = self._links.get(getattr(message, "stream", ""))
                expected = (
                    link is not None
                    and link.bed.plan.acquisition == node.name
                    and self._on_acquired(link, message, frames, now)
                )
        if not expected:
            self._registry.dropped_messages += 1
            node.broken = f"sent an unexpected {type(message).__name__}"

    def _on_acquired(
        self,
        link: AcquisitionLink,
        message: wire.Message,
        frames: Sequence[zmq.Frame],
        now: float,
    ) -> bool:
        bed = link.bed
        self._touched.add(bed)
        match message:
            case wire.WindowMessage():
                if (pieces := link.store.add(message, frames[0])) is None:
                    return False
                link.window_s = message.elapsed_s
                age_s = max(0.0, time.time() - (self._taken_at(message) or math.inf))
                if age_s > self._config.monitor.max_lag_s and bed.plan.needs_workers:
                    bed.skipped_windows += 1
                else:
                    bed.lag_s = max(bed.lag_s, age_s)
                    self._dispatcher.add(bed.stream, message, pieces, now - age_s)
                self._sockets.publish_window(message, pieces)
            case wire.Progress():
                link.signal_s = message.elapsed_s
                message = msgspec.structs.replace(message, taken_at=self._taken_at(message))
                bed.on_progress(message, time.time(), self._dispatcher.is_idle(bed.stream))
            case wire.Problem() if bed.live or message.id == "recorder":
                bed.set_problem(message.id, message.cause, message.health)
            case wire.SeizureMessage() | wire.End() | wire.Problem():
                link.seizures += isinstance(message, wire.SeizureMessage)
                self._dispatcher.add(bed.stream, message, (), now)
            case wire.ModelChange() if self._switches.on_change_sent(message):
                self._dispatcher.add(bed.stream, message, (), now)
            case wire.Opened():
                bed.state.start = message.start
                self.forecasts.offer_diary(bed, message.diary)
                for warning in () if bed.opened else message.warnings:
                    self._observer.note(f"warning: {warning}")
                bed.opened = True
            case wire.Connected():
                bed.pins = message.pins
                if message.device != bed.device:
                    bed.state.device = (bed.plan.spec.source, message.device)
                    self._publisher.save(bed)
                for warning in () if bed.opened else message.warnings:
                    self._observer.note(f"warning: {warning}")
            case wire.Annotation():
                link.confirm(message)
            case wire.Refusal():
                self._on_refusal(bed, message.cause)
            case _:
                return False
        return True

    def _taken_at(self, message: wire.WindowMessage | wire.Progress) -> float | None:
        """Another host's clock cannot be compared with this one's."""
        return None if "acquisition" in self._config.monitor.remote else message.taken_at

    def _on_refusal(self, bed: Bed, cause: str) -> None:
        """It ends a monitor that never got going. Otherwise it is one bed's fault."""
        alone = len(self.beds) == 1
        if alone and not (bed.live and (bed.opened or bed.state.alarm or bed in self._cut_off)):
            raise InputError(cause)
        bed.set_problem("source", cause)
        if not bed.live and not bed.ended:
            self.refusals.append(f"{bed.stream}: {cause}")
            bed.opened = bed.ended = True

    def _on_ready(self, node: Node, now: float) -> None:
        self.health.on_ready(node)
        self._dispatcher.join(node.name, node.role, now)
        self._touched.update(self.beds.values())
        if node.role == "acquisition":
            for bed in self.health.beds_of(node.name):
                link = self._links[bed.stream]
                self._dispatcher.finished_windows.pop(bed.stream, None)
                link.credit_owed = WINDOWS_AHEAD - self._dispatcher.windows_held(bed.stream)
                link.unsent = len(link.unwritten)

    def _on_lost(self, node: Node) -> None:
        self._dispatcher.leave(node.name)
        if node.role == "acquisition":
            for bed in self.health.beds_of(node.name):
                bed.on_acquisition_lost()

    def _serve_request(self) -> None:
        *envelope, body = self._sockets.control.recv_multipart()
        self._look_at_clock()
        self._publisher.flush(time.time())  # A fetch must find everything that came before it.

        def send(reply: Reply) -> None:
            self._sockets.control.send_multipart([*envelope, msgspec.json.encode(reply)])

        def switch(bed: Bed, path: str) -> None:
            self._switches.begin(bed, path, send, time.monotonic())

        reply = control.answer(body, self.beds, self._journal, time.time(), switch)
        self._settle()
        if reply:
            send(reply)

    def _look_at_clock(self) -> None:
        """If the hub was held up, the silence in that time is not the others'."""
        if (missed_s := self.bedside.look_at_clock()) > _STALL_S:
            self.health.forgive(missed_s)
            for bed in self.beds.values():
                bed.forgive(missed_s)
            self._touched.update(self.beds.values())

    def _tick(self, now: float) -> None:
        self._look_at_clock()
        self._ticked_at = now
        self.bedside.tick()
        self.health.tick(now)
        self._switches.tick(now)
        if now - self._round_at >= self._round_s - _TICK_S / 2:
            self._make_round(now)
        if now - self._tidied_at >= TIDY_S:
            self._tidied_at = now
            host.return_free_memory()
        if now - self._beaten_at >= 2 * wire.BEAT_S:
            self._beaten_at, beat = now, wire.Beat(self._sockets.traced(self.beds))
            for node in self._registry.nodes.values():
                self._registry.send(node, beat)
            self._read_deliveries()
            host.tell_service_manager("WATCHDOG=1")

    def _make_round(self, now: float) -> None:
        self._round_at = now
        self._dispatcher.tick(now, self._config.monitor.max_lag_s)
        for bed in self.beds.values():
            bed.tick(time.time())
            bed.set_problem("journal", self._publisher.trouble, "degraded")
        self.forecasts.tick(now, lambda: self._publisher.flush(time.time()))
        self._publisher.add_spans(self.bedside.account(self.health.starting))
        self._touched.update(self.beds.values())

    def _read_deliveries(self) -> None:
        if self._config.outputs.names:
            with suppress(InputError, OSError):
                self._delivered = Cursors(self._state_dir).delivered

    def _settle(self, last: bool = False) -> None:
        """Send what the last steps have made due: events, statuses, credit and annotations."""
        self._look_at_clock()
        now, wall = time.monotonic(), time.time()
        finished = self._dispatcher.finished_windows
        for stream, count in finished.items():
            self._links[stream].credit_owed += count
            self._touched.add(self.beds[stream])
            if self.beds[stream].plan.spec.detects:  # Its state has moved on, without any event.
                self._publisher.save(self.beds[stream])
        finished.clear()
        touched, self._touched = self._touched, set()
        for bed in touched:
            starting = self.health.starting(bed)
            if node := self._registry.ready(bed.plan.acquisition):
                may_play = not (starting or self._observer.backed_up or self.forecasts.holds(bed))
                for message in self._links[bed.stream].take_messages(may_play):
                    self._registry.send(node, message)
            if bed.live or bed.opened or now - self._began > _OPENING_S:
                self._show_status(bed, starting, now, wall)
        if last:
            self._publisher.add_spans(self.bedside.account(self.health.starting))
        self._publisher.flush(wall, last)
        self._switches.send_replies()

    def _show_status(self, bed: Bed, starting: str | None, now: float, wall: float) -> None:
        bed.waiting = not self._dispatcher.is_idle(bed.stream)
        risk, _, _ = assess(bed, starting)
        state = bed.state
        muted = state.muted_until > wall
        problems = tuple(bed.problems.items())
        seizure = state.detection and (state.detection.seq, state.detection_acknowledged)
        warning = state.alarm, state.acknowledged
        gist = (risk, problems, warning, seizure, muted, bed.ended, state.model)
        shown_at, shown = self._shown.get(bed, (0.0, None))
        # Timed by the rounds, so that a ward's statuses go out together.
        if gist != shown or self._round_at - shown_at >= _STATUS_S - self._round_s / 2:
            self._shown[bed] = (now, gist)
            emit_status(
                bed,
                wall,
                starting,
                dropped_messages=self._registry.dropped_messages,
                control_port=self._sockets.control_port,
                signal_port=self._sockets.signal_port,
                outputs=self._delivered,
                keeps_awake=self.bedside.keeps_awake,
            )
