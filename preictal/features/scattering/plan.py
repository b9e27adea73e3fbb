"""Turns a filter bank into the fixed list of steps that advances a stream by one frame.

A *cell* is 2**J input samples. Per cell, a signal at *level* l gains 2**(J - l) rows, one row
being one instant of several channels. Each wavelet reads the lowest rate that still holds its
band, from a pyramid of halvings, and writes at kymatio's rate. The steps run depth first, so a
few short buffers serve the whole tree and stay in the processor's nearest cache.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from preictal.errors import InputError
from preictal.estimator import checked
from preictal.features.base import PerOctave
from preictal.features.scattering import filters
from preictal.features.scattering.filters import Filter

MAX_J = 14

RECALL, HALVE, WAVELET, AVERAGE = range(4)
SLOTS = 16
"""Frames that one cell can touch: the low-pass reaches almost 7 frames each way."""
SLACK = 4
"""Kernels work on this many rows at once, and may run past the end of a signal."""


@dataclass(frozen=True)
class Plan:
    """Shared by all streams with the same settings."""

    J: int
    paths: tuple[tuple[float, ...], ...]
    """The centre frequencies along each path in cycles per sample, in kymatio's order."""
    delays: NDArray[np.int64]
    """Cell c completes frame `c - delays[p]` of path p."""
    steps: NDArray[np.int32]
    """Rows of (kind, source, target, rows, taps, reach, stride); see the kernels."""
    taps: NDArray[np.float32]
    input_row: int
    work_rows: int
    state_rows: int
    """The first `SLOTS + 1` rows for each path hold its unfinished frames; history follows."""

    @property
    def delay(self) -> int:
        """Of the slowest path. No path reaches back further than `delay + 1` cells either."""
        return int(self.delays.max())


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
    paths: list[tuple[Filter, ...]] = [(), *((psi,) for psi in bank1), *pairs]
    planner = _Planner(J, paths)

    x = planner.signal(order=0, level=0, delay=0)
    for psi1 in bank1:
        u1 = planner.wavelet(x, psi1)
        for psi2 in bank2:
            if psi2.j > psi1.j:
                planner.average(planner.wavelet(u1, psi2), (psi1, psi2))
        planner.average(u1, (psi1,))
    planner.average(x, ())
    return planner.finish(x)


@dataclass(eq=False)
class _Signal:
    order: int
    level: int
    delay: int
    """Rows by which it trails the input."""
    history: int = 0
    """Rows that its readers need from before the current cell."""
    halved: "_Signal | None" = None


class _Planner:
    def __init__(self, J: int, paths: list[tuple[Filter, ...]]) -> None:
        self.J = J
        self.paths = {path: index for index, path in enumerate(paths)}
        self.delays = np.zeros(len(paths), np.int64)
        self.signals: list[_Signal] = []
        self.steps: list[tuple[int, _Signal, int, _Signal | int, int, int, int]] = []
        self.taps: list[NDArray[np.float32]] = []
        self.known: dict[object, tuple[int, int]] = {}
        self.halfband = self.add_taps(np.append(0.5, filters.halfband()))

    def rows(self, signal: _Signal) -> int:
        return 1 << (self.J - signal.level)

    def add_taps(self, taps: NDArray[Any]) -> int:
        at = sum(map(len, self.taps))
        self.taps.append(taps.astype(np.float32).ravel())
        return at

    def signal(self, order: int, level: int, delay: int) -> _Signal:
        self.signals.append(signal := _Signal(order, level, delay))
        return signal

    def convolve(
        self, kind: int, source: _Signal, order: int, level: int, taps: int, reach: int
    ) -> _Signal:
        stride = 1 << (level - source.level)
        target = self.signal(order, level, (source.delay + reach) // stride)
        centre = source.delay - target.delay * stride
        if not source.history:
            self.steps.append((RECALL, source, 0, 0, 0, 0, 0))
        source.history = max(source.history, reach - centre)
        self.steps.append((kind, source, centre, target, taps, reach, stride))
        return target

    def wavelet(self, source: _Signal, psi: Filter) -> _Signal:
        # kymatio's filters lose a factor of 2 for each level of the signal that it gives them.
        gain = 0.5**source.level
        # The last octaves cost little, and halving them again would lengthen the lag.
        while source.level < min(psi.deepest_level, psi.j, self.J - 4):
            source.halved = source.halved or self.convolve(
                HALVE, source, source.order, source.level + 1, self.halfband, filters.HALFBAND_REACH
            )
            source = source.halved
        if (key := (psi, source.level, gain)) not in self.known:
            taps = psi.taps(source.level) * gain
            self.known[key] = self.add_taps(taps.view(np.float64)), len(taps) - 1
        return self.convolve(WAVELET, source, source.order + 1, psi.j, *self.known[key])

    def average(self, source: _Signal, path: tuple[Filter, ...]) -> None:
        gain = 0.5**source.level
        while source.halved:
            source = source.halved
        rows = self.rows(source)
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
        self.delays[index], late = divmod(source.delay + reach, rows)
        taps_at = table_at + (rows - 1 - late) * SLOTS
        self.steps.append((AVERAGE, source, 0, index * (SLOTS + 1), taps_at, 0, 0))

    def finish(self, x: _Signal) -> Plan:
        starts, work_rows = self.place_buffers()
        state_rows = len(self.paths) * (SLOTS + 1)
        steps = []
        for kind, source, offset, target, taps, reach, stride in self.steps:
            rows = self.rows(target if isinstance(target, _Signal) else source)
            if kind == RECALL:
                target, reach = state_rows, -(-source.history // SLACK) * SLACK
                state_rows += reach
            elif isinstance(target, _Signal):
                target = starts[target]
            steps.append((kind, starts[source] + offset, target, rows, taps, reach, stride))
        return Plan(
            J=self.J,
            paths=tuple(tuple(psi.xi for psi in path) for path in self.paths),
            delays=self.delays,
            steps=np.array(steps, np.int32),
            taps=np.concatenate(self.taps),
            input_row=starts[x],
            work_rows=work_rows,
            state_rows=state_rows,
        )

    def place_buffers(self) -> tuple[dict[_Signal, int], int]:
        """The row at which each signal's cell starts. One order and level share a buffer."""
        sharing: dict[tuple[int, int], list[_Signal]] = {}
        for signal in self.signals:
            sharing.setdefault((signal.order, signal.level), []).append(signal)
        starts, end = {}, 0
        for group in sharing.values():
            start = end + max(signal.history for signal in group) + SLACK
            starts.update(dict.fromkeys(group, start))
            end = start + max(self.rows(group[0]), SLACK)
        # On a signal shorter than a tile, the unused rows read past the end of its buffer.
        return starts, end + SLACK * max(step[-1] for step in self.steps)
