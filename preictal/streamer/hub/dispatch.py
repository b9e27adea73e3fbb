"""Seeing each window through the workers and the detector, in order and exactly once.

A window stays here until its vote is back. So any node can be lost at any moment: its work is
handed out again, and the detector restarts from the state that came with its last vote.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from preictal.detectors.ictal.energy import rate_problem
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.overlap import Pieces, Place, lacking, last_pieces, place_of

WINDOWS_AHEAD = 12
"""How far a recording may run ahead of its votes."""
_JOBS_PER_WORKER = 6
"""The rest wait here, where they can still be skipped or given to another worker."""
_LIVE_BACKLOG = 256
_ATTEMPTS = 4
"""A window that was with this many workers when they died is taken to be the cause."""

Ordered = wire.WindowMessage | wire.SeizureMessage | wire.Problem | wire.End | wire.ModelChange


@dataclass(eq=False)
class _Item:
    message: Ordered
    number: int
    arrived_at: float
    pieces: Pieces = ()
    unsent: list[tuple[int, ...]] = field(default_factory=list)
    """Groups of voters that no worker has yet."""
    rows: dict[int, tuple[int, Any]] = field(default_factory=dict)
    """By voter, the number of rows and their frame."""
    needs_energies: bool = False
    """The first group's worker computes them too."""
    energies: wire.BandEnergies | None = None
    needs_vote: bool = False
    voting: bool = False
    losses: int = 0

    def asks_energies(self, voters: tuple[int, ...]) -> bool:
        return self.needs_energies and min(voters, default=0) == 0


class _Queue:
    def __init__(self, bed: Bed, index: int, n_lanes: int) -> None:
        self.bed, self._index = bed, index
        self.items: deque[_Item] = deque()
        self.numbered = 0
        self.take_model(n_lanes)

    def take_model(self, n_lanes: int) -> None:
        bed, self.first_lane = self.bed, self._index * n_lanes
        self.changing = False
        """While a `ModelChange` is in the queue, the windows behind it wait."""
        self.n_voters = bed.plan.model.n_voters if bed.plan.model else 0
        # With more workers than beds, a bed's voters are spread over several of them.
        lanes = range(min(n_lanes, self.n_voters))
        self.lanes = [tuple(range(lane, self.n_voters, len(lanes))) for lane in lanes]
        self.known = defaultdict[str, dict[tuple[int, ...], Place]](dict)
        """By worker and group of voters, the last window that it was sent."""
        self.detector_knows = False
        for item in self.items:
            self.admit(item)

    def admit(self, item: _Item) -> None:
        if isinstance(item.message, wire.WindowMessage) and not self.changing:
            detects = self.bed.plan.spec.detects
            item.needs_energies = detects and not rate_problem(item.message.rate_hz)
            if self.lanes or item.needs_energies:
                item.unsent, item.needs_vote = [*self.lanes] or [()], True
        self.changing |= isinstance(item.message, wire.ModelChange)


class Dispatcher:
    def __init__(
        self,
        beds: Sequence[Bed],
        workers: Sequence[str],
        send: Callable[..., None],
        change_model: Callable[[str], None] = lambda stream: None,
    ) -> None:
        """`send(name, message, *frames)` reaches a node. `workers` are those expected."""
        n_lanes = max(1, len(workers) // len(beds))
        self._queues = {bed.stream: _Queue(bed, index, n_lanes) for index, bed in enumerate(beds)}
        self._send, self._change_model = send, change_model
        self._slots = list(workers)
        self._jobs: dict[str, deque[tuple[_Queue, _Item, tuple[int, ...]]]] = {}
        self._waiting = defaultdict[str, dict[_Queue, None]](dict)
        """By worker, the beds that found it busy, in that order."""
        self._detector: str | None = None
        self._working_since: float | None = None
        self.finished_windows: Counter[str] = Counter()
        """By bed, windows that have left since the hub last took this count."""

    @property
    def working(self) -> bool:
        return bool(self._jobs and self._detector)

    def join(self, name: str, role: wire.Role, now: float) -> None:
        if role == "worker":
            self._jobs[name] = deque()
            for queue in self._queues.values():
                queue.known.pop(name, None)
            if name not in self._slots:
                self._slots.append(name)
        elif role == "detector":
            self._detector = name
        if self.working and self._working_since is None:
            self._working_since = now
        self._advance_all()

    def leave(self, name: str) -> None:
        for position, (queue, item, voters) in enumerate(self._jobs.pop(name, ())):
            item.unsent.append(voters)
            item.losses += position == 0
            if item.losses >= _ATTEMPTS:
                self._give_up(queue, item, "every worker that took it died")
        if name == self._detector:
            self._detector = None
            for queue in self._queues.values():
                queue.detector_knows = False
                for item in queue.items:
                    item.voting = False
        self._advance_all()

    def add(self, stream: str, message: Ordered, pieces: Pieces, now: float) -> None:
        """`now` is when a live window's last sample was taken, where that is known."""
        queue = self._queues[stream]
        queue.numbered += 1
        item = _Item(message, queue.numbered, now, pieces)
        queue.admit(item)
        queue.items.append(item)
        self._advance(queue)

    def take_features(self, worker: str, features: wire.Features, frames: Sequence[Any]) -> bool:
        """False if this is not the answer that was due from the worker."""
        jobs = self._jobs.get(worker)
        if not jobs:
            return False
        queue, item, voters = jobs[0]
        if (features.stream, features.number) != (queue.bed.stream, item.number):
            return False
        if features.error is not None:
            queue.known.pop(worker, None)  # Its caches lack this window.
            self._give_up(queue, item, features.error)
        elif (features.voters, bool(features.energies)) == (voters, item.asks_energies(voters)):
            item.energies = features.energies or item.energies
            item.rows.update(zip(voters, zip(features.rows, frames, strict=True), strict=True))
        else:
            return False
        jobs.popleft()
        waiting = self._waiting[worker]
        while waiting and len(jobs) < _JOBS_PER_WORKER:
            longest = next(iter(waiting))
            del waiting[longest]
            self._advance(longest)
        self._advance(queue)
        return True

    def take_vote(self, vote: wire.Vote) -> bool:
        """False if this is not the vote that was due."""
        queue = self._queues.get(vote.stream)
        item = queue.items[0] if queue and queue.items else None
        if not (queue and item and item.voting and item.number == vote.number):
            return False
        self._finish(queue, vote)
        self._advance(queue)
        return True

    def windows_held(self, stream: str) -> int:
        items = self._queues[stream].items
        return sum(isinstance(item.message, wire.WindowMessage) for item in items)

    def is_idle(self, stream: str) -> bool:
        return not self._queues[stream].items

    def tick(self, now: float, max_lag_s: float) -> None:
        """Measure each bed's lag, and skip the live windows that have waited too long."""
        # Time spent compiling at the first start is not held against a window.
        since = now if self._working_since is None else self._working_since
        for queue in self._queues.values():
            if queue.bed.live and queue.items:
                surplus = len(queue.items) - _LIVE_BACKLOG
                for position, item in enumerate(list(queue.items)):
                    late = now - max(item.arrived_at, since) > max_lag_s or position < surplus
                    # One that a worker already has will be done soon. Skipping it saves nothing.
                    unstarted = item.unsent or not self._detector
                    if late and item.needs_vote and not item.voting and unstarted:
                        self._skip(queue, item)
                self._advance(queue)
            waited_s = now - queue.items[0].arrived_at if queue.items else 0.0
            queue.bed.lag_s = max(waited_s, queue.bed.signal_lag_s)
            queue.bed.waiting = bool(queue.items)

    def _advance_all(self) -> None:
        for queue in self._queues.values():
            self._advance(queue)

    def _advance(self, queue: _Queue) -> None:
        while queue.items and not queue.items[0].needs_vote:
            self._finish(queue, None)
        in_turn = self._detector is not None
        for item in queue.items:
            if item.unsent:
                item.unsent = [lane for lane in item.unsent if not self._offer(queue, item, lane)]
            if item.needs_vote and not item.voting:
                in_turn = in_turn and len(item.rows) == queue.n_voters
                in_turn = in_turn and item.needs_energies == bool(item.energies)
                if in_turn:
                    self._ask_vote(queue, item)

    def _offer(self, queue: _Queue, item: _Item, voters: tuple[int, ...]) -> bool:
        """A lane keeps to one worker, whose cache holds the overlap with the last window."""
        if not self._jobs:
            return False
        lane = queue.first_lane + min(voters, default=0)
        name = self._slots[lane % len(self._slots)]
        if name not in self._jobs:
            name = list(self._jobs)[lane % len(self._jobs)]
        if len(self._jobs[name]) >= _JOBS_PER_WORKER:
            self._waiting[name].setdefault(queue)
            return False
        window = item.message
        assert isinstance(window, wire.WindowMessage)
        known = queue.known[name]
        pieces = last_pieces(window, item.pieces, lacking(window, known.get(voters)))
        known[voters] = place_of(window)
        self._jobs[name].append((queue, item, voters))
        job = wire.FeatureJob(item.number, voters, window, item.asks_energies(voters))
        self._send(name, job, *pieces)
        return True

    def _ask_vote(self, queue: _Queue, item: _Item) -> None:
        assert isinstance(item.message, wire.WindowMessage)
        features = [item.rows[voter] for voter in range(queue.n_voters)]
        restart = not queue.detector_knows
        job = wire.VoteJob(
            stream=queue.bed.stream,
            number=item.number,
            elapsed_s=item.message.elapsed_s,
            quality=item.message.quality,
            rows=tuple(rows for rows, _ in features),
            restart=restart,
            state=queue.bed.state.policy if restart else None,
            history=queue.bed.history.parts if restart else {},
            history_s=queue.bed.state.history_s,
            energies=item.energies,
            seizure_detector=queue.bed.state.seizure_detector if restart else None,
            recent_energies=queue.bed.detections.energies.parts if restart else {},
        )
        item.voting = queue.detector_knows = True
        self._send(self._detector, job, *(frame for _, frame in features))

    def _finish(self, queue: _Queue, vote: wire.Vote | None) -> None:
        message, bed = queue.items.popleft().message, queue.bed
        match message:
            case wire.WindowMessage():
                self.finished_windows[bed.stream] += 1
                bed.on_window(message, vote)
            case wire.SeizureMessage():
                bed.on_seizure(message)
            case wire.Problem():
                bed.set_problem(message.id, message.cause, message.health)
            case wire.End():
                bed.on_end(message.elapsed_s)
            case wire.ModelChange():
                self._change_model(bed.stream)
                queue.take_model(max(1, len(self._slots) // len(self._queues)))

    def _give_up(self, queue: _Queue, item: _Item, reason: str) -> None:
        queue.bed.set_problem("features", f"a window's features cannot be computed: {reason}")
        self._skip(queue, item)

    def _skip(self, queue: _Queue, item: _Item) -> None:
        if item in queue.items:
            queue.items.remove(item)
            queue.bed.skipped_windows += 1
            self.finished_windows[queue.bed.stream] += 1
