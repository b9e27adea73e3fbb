"""Turns a filter bank into the fixed list of steps that advances a stream.

A *cell* is 2**J input samples, and gives one frame. Per cell, a signal at *level* l gains
2**(J - l) rows, one row being one instant of several channels. Each wavelet reads the lowest rate
that still holds its band, from a pyramid of halvings, and writes at kymatio's rate. The steps run
depth first, so a few short buffers serve the whole tree and stay in the processor's caches.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Annotated, Any, NamedTuple

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.estimator import checked
from preictal.features.base import PerOctave
from preictal.features.scattering import filters
from preictal.features.scattering.filters import Filter

MAX_J = 14

RECALL, SPLIT, HALVE, WAVELET, PAIR, AVERAGE = range(6)

SLOTS = 16
"""Frames that one cell can touch: the low-pass reaches almost 7 frames each way."""
ABREAST = 4
"""Channels that are averaged in one loop."""
LINE = 16
"""The values in a cache line, and the most channels in a row."""
LOAD = 48
"""The most cells times channels that one pass takes."""
FRAMES = LOAD + ABREAST
"""The room for each path's finished frames, with which the working memory begins."""
SLACK = 4 * LINE
"""Kernels may run this many values past either end of a signal."""

Filters = tuple[Filter, ...]


class Step(NamedTuple):
    """`source` and the targets are places in the working memory, and `taps` one in `Plan.taps`."""

    kind: int
    source: int
    rows: int
    """What a filter or a split writes in each cell, and what the other steps read."""
    target: int = 0
    taps: int = 0
    reach: int = 0
    """The rows that it reads on each side, or the history that it recalls or splits."""
    target2: int = 0
    taps2: int = 0
    reach2: int = 0
    stride: int = 1
    centre: int = 0
    """The source's row on which a filter's first output is centred."""
    origin: int = 0
    """The index in `Plan.places` of the source's row 0."""


@dataclass(frozen=True)
class Plan:
    """Shared by all streams with the same settings."""

    J: int
    paths: tuple[tuple[float, ...], ...]
    """The centre frequencies along each path in cycles per sample, in kymatio's order."""
    delays: NDArray[np.int64]
    """Cell c completes frame `c - delays[p]` of path p."""
    steps: NDArray[np.void]
    """Records with the fields of `Step`."""
    taps: NDArray[np.float32]
    places: dict[int, NDArray[np.int32]]
    """For each width, where the filters find their rows once these are split."""
    input_at: int
    work_size: int

    @property
    def delay(self) -> int:
        """Of the slowest path. No path reaches back further than `delay + 1` cells either."""
        return int(self.delays.max())

    def state_size(self, width: int) -> int:
        """The values that rows of `width` channels carry from one pass to the next."""
        histories = _whole_lines(self.steps["reach"][self.steps["kind"] == RECALL] * width)
        return int(histories.sum()) + len(self.paths) * max(width, ABREAST) * SLOTS


def make_plan(J: int, Q: Any) -> Plan:
    """`Q` is the wavelets per octave of the two orders, or of the first alone."""
    per_order = tuple(Q) if isinstance(Q, list | tuple) else (Q,)
    if len(per_order) not in (1, 2):
        raise InputError(f"scattering's Q must be one or two numbers, such as [8, 1], got {Q!r}.")
    first, second = (checked("scattering's Q", q, PerOctave) for q in (*per_order, 1)[:2])
    return _plan(checked("scattering's J", J, Annotated[int, Meta(ge=2, le=MAX_J)]), first, second)


@lru_cache(maxsize=16)
def _plan(J: int, Q1: int, Q2: int) -> Plan:
    bank1, bank2 = filters.wavelets(J, Q1), filters.wavelets(J, Q2)
    pairs = [(psi1, psi2) for psi1 in bank1 for psi2 in bank2 if psi2.j > psi1.j]
    planner = _Planner(J, [(), *((psi,) for psi in bank1), *pairs])

    x = planner.signal(order=0, level=0, lag=0)
    for group in _groups(J, bank1, bank2):
        for psi1, u1 in zip(group, planner.wavelets(x, group), strict=True):
            for psi2 in bank2:
                if psi2.j > psi1.j:
                    (u2,) = planner.wavelets(u1, (psi2,))
                    planner.average(u2, (psi1, psi2))
            planner.average(u1, (psi1,))
    planner.average(x, ())
    return planner.finish(x)


def _groups(J: int, bank1: list[Filter], bank2: list[Filter]) -> list[Filters]:
    """Neighbouring wavelets in pairs, the longer one first, or else alone."""
    groups, waiting = [], bank1[::-1]
    while waiting:
        paired = len(waiting) > 1 and _can_wait(J, waiting[-1], waiting[-2], bank2)
        groups.append(tuple(waiting.pop() for _ in range(1 + paired))[::-1])
    return groups


def _can_wait(J: int, psi: Filter, longer: Filter, bank2: list[Filter]) -> bool:
    """A pair keeps the pace of its longer wavelet, and that must hold back no frame of the other.

    Stored models depend on which frames are complete at the end of a window.
    """
    level = _input_level(J, psi, 0)
    if (psi.j, level) != (longer.j, _input_level(J, longer, 0)):
        return False

    def lag(source: int, level: int, reach: int) -> int:
        return filters.HALFBAND_REACH * (2**level - 2**source) + (reach << level)

    phi, lowest, rests = filters.lowpass(J), psi.j, []
    for psi2 in bank2:
        if psi2.j > psi.j:
            level2 = _input_level(J, psi2, psi.j)
            lowest = max(lowest, level2)
            rests.append(lag(psi.j, level2, psi2.reach(level2)) + (phi.reach(psi2.j) << psi2.j))
    rests.append(lag(psi.j, lowest, phi.reach(lowest)))
    own, shared = (lag(0, level, each.reach(level)) for each in (psi, longer))
    return own <= shared and all(own + rest >> J == shared + rest >> J for rest in rests)


def _input_level(J: int, psi: Filter, source_level: int) -> int:
    # The last octaves cost little, and halving them again would lengthen the lag.
    return max(source_level, min(psi.deepest_level, psi.j, J - 4))


def _whole_lines(size: Any) -> Any:
    return -(-size // LINE) * LINE


@dataclass(eq=False)
class _Buffer:
    """Room for a signal, as `stride` planes of which each holds every `stride`th row."""

    rows: int
    stride: int
    history: int = 0
    planes: list[int] = field(default_factory=list)
    """Where each plane's new rows start in the working memory."""
    origin: int = 0
    """The index of row 0 in `Plan.places`."""


@dataclass(eq=False)
class _Signal:
    order: int
    level: int
    lag: int
    """Input samples by which it trails the input."""
    buffers: dict[int, _Buffer]
    """By stride."""
    history: int = 0
    """Rows that its readers need from before the current pass."""
    halved: "_Signal | None" = None

    @property
    def rows(self) -> int:
        return self.buffers[1].rows

    @property
    def at(self) -> int:
        return self.buffers[1].planes[0]


class _Planner:
    def __init__(self, J: int, paths: list[Filters]) -> None:
        self.J = J
        self.paths = {path: index for index, path in enumerate(paths)}
        self.delays = np.zeros(len(paths), np.int64)
        self.buffers: dict[tuple[int, int, int, int], _Buffer] = {}
        self.steps: list[Callable[[], Step]] = []
        """Functions that give the steps once the buffers have their places."""
        self.taps: list[NDArray[np.float32]] = []
        self.known: dict[object, tuple[int, int]] = {}
        self.halfband = self.add_taps(np.append(0.5, filters.halfband())), filters.HALFBAND_REACH

    def add_taps(self, taps: NDArray[Any]) -> int:
        at = sum(map(len, self.taps))
        self.taps.append(taps.astype(np.float32).ravel())
        return at

    def buffer(self, order: int, level: int, stride: int, twin: int = 0) -> _Buffer:
        new = _Buffer(1 << (self.J - level), stride)
        return self.buffers.setdefault((order, level, stride, twin), new)

    def signal(self, order: int, level: int, lag: int, twin: int = 0) -> _Signal:
        return _Signal(order, level, lag, {1: self.buffer(order, level, 1, twin)})

    def split(self, signal: _Signal, stride: int) -> _Buffer:
        if stride not in signal.buffers:
            half = stride // 2
            old, new = self.split(signal, half), self.buffer(signal.order, signal.level, stride)
            signal.buffers[stride] = new

            def step(i: int) -> Step:
                rows, history = new.rows // stride, -(-signal.history // stride)
                even, odd = new.planes[i::half]
                return Step(SPLIT, old.planes[i], rows, even, reach=history, target2=odd)

            self.steps += [partial(step, i) for i in range(half)]
        return signal.buffers[stride]

    def convolve(
        self, kind: int, source: _Signal, order: int, level: int, *taps: tuple[int, int]
    ) -> list[_Signal]:
        """`taps` holds the place and the reach of each filter, the longest first."""
        reach, stride = taps[0][1], 1 << (level - source.level)
        lag = source.lag + (reach << source.level)
        targets = [self.signal(order, level, lag, twin) for twin in range(len(taps))]
        centre = (source.lag >> source.level) - (lag >> level) * stride
        if not source.history:
            self.steps.append(lambda: Step(RECALL, source.at, source.rows, reach=source.history))
        source.history = max(source.history, reach - centre)
        read = self.split(source, stride)
        for buffer in source.buffers.values():
            buffer.history = max(buffer.history, source.history)

        def step() -> Step:
            placed = [n for u, its in zip(targets, taps, strict=True) for n in (u.at, *its)]
            bare = Step(kind, source.at, targets[0].rows, *placed)
            return bare._replace(stride=stride, centre=centre, origin=read.origin)

        self.steps.append(step)
        return targets

    def wavelets(self, source: _Signal, group: Filters) -> list[_Signal]:
        # kymatio's filters lose a factor of 2 for each level of the signal that it gives them.
        gain, level = 0.5**source.level, _input_level(self.J, group[0], source.level)
        while source.level < level:
            if not source.halved:
                lower = source.level + 1
                (source.halved,) = self.convolve(HALVE, source, source.order, lower, self.halfband)
            source = source.halved
        for psi in group:
            if (key := (psi, level, gain)) not in self.known:
                taps = psi.taps(level) * gain
                self.known[key] = self.add_taps(taps.view(np.float64)), len(taps) - 1
        kind, known = (WAVELET, PAIR)[len(group) - 1], (self.known[p, level, gain] for p in group)
        return self.convolve(kind, source, source.order + 1, group[0].j, *known)

    def average(self, source: _Signal, path: Filters) -> None:
        gain = 0.5**source.level
        while source.halved:
            source = source.halved
        rows = source.rows
        # Order 0 is the small remainder of a large signal, so its low-pass fills every slot.
        longest = None if path else (SLOTS - 1) * rows // 2
        if (key := (source.level, gain, longest)) not in self.known:
            taps = filters.lowpass(self.J).taps(source.level, longest) * gain
            reach = len(taps) - 1
            # Row t holds the weights of one sample in each slot, for any phase of the cell.
            lags = np.arange(SLOTS) * rows - np.arange(2 * rows)[:, np.newaxis] + rows - 1 - reach
            table = np.append(taps, 0)[np.minimum(np.abs(lags), reach + 1)]
            self.known[key] = self.add_taps(table), reach
        table_at, reach = self.known[key]
        index = self.paths[path]
        self.delays[index], late = divmod((source.lag >> source.level) + reach, rows)
        target, taps_at = index * FRAMES, table_at + (rows - 1 - late) * SLOTS
        self.steps.append(lambda: Step(AVERAGE, source.at, rows, target, taps_at))

    def finish(self, x: _Signal) -> Plan:
        starts: list[int] = []
        rows: list[int] = []
        end = _whole_lines(len(self.paths) * FRAMES)
        for buffer in self.buffers.values():
            stride = buffer.stride
            for _ in range(stride):
                buffer.planes.append(end + SLACK + -(-buffer.history // stride) * LINE)
                end = buffer.planes[-1] + _whole_lines(buffer.rows // stride * LOAD) + SLACK
            buffer.origin = len(rows) + buffer.history
            starts += (buffer.planes[t % stride] for t in range(-buffer.history, stride))
            rows += (t // stride for t in range(-buffer.history, stride))
        return Plan(
            J=self.J,
            paths=tuple(tuple(psi.xi for psi in path) for path in self.paths),
            delays=self.delays,
            steps=np.array([step() for step in self.steps], [(f, np.int32) for f in Step._fields]),
            taps=np.concatenate(self.taps),
            places={
                w: np.add(starts, np.multiply(w, rows), dtype=np.int32) for w in (1, 2, 4, 8, 16)
            },
            input_at=x.at,
            work_size=end,
        )
