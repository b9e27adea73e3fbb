"""The wavelet scattering transform of a signal that arrives in pieces."""

import threading
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike, NDArray

from preictal.arrays import Singles
from preictal.errors import InputError
from preictal.estimator import checked
from preictal.features.scattering.plan import LINE, Plan, make_plan

_thread = threading.local()


class ScatteringStream:
    """kymatio's `Scattering1D(J, Q)`, computing each coefficient once as the samples arrive.

    Frame k is centred on sample k * 2**J, and the signal counts as zero before its first sample.
    The frames are the same, bit for bit, however the signal is cut into chunks.

    `paths` holds each path's centre frequencies in cycles per sample: none for order 0, then one,
    then two. A frame is returned once `lag` samples have been pushed from its centre on.
    """

    def __init__(self, n_channels: int, J: int = 8, Q: int | tuple[int, int] = (8, 1)) -> None:
        self.n_channels = checked("n_channels", n_channels, Annotated[int, Meta(ge=1)])
        self._plan = plan = make_plan(J, Q)
        self.paths = plan.paths
        self.lag = (plan.delay + 1) << plan.J
        self._cascade = Cascade(plan, self.n_channels)
        self._pending = np.empty((self.n_channels, 0), np.float32)
        self._cells = 0
        # Fast paths wait here for the slowest. Cell c's results are at c modulo the length.
        self._waiting = np.zeros((plan.delay + 1, len(plan.paths), self.n_channels), np.float32)
        self._path_numbers = np.arange(len(plan.paths))

    def push(self, chunk: ArrayLike) -> NDArray[np.float32]:
        """Take (channels, samples); return the newly complete (channels, paths, frames)."""
        samples = np.asarray(chunk, np.float32)
        if samples.ndim != 2 or len(samples) != self.n_channels:
            raise InputError(
                f"a chunk must be ({self.n_channels} channels, samples), got shape {samples.shape}."
            )
        plan = self._plan
        samples = np.concatenate([self._pending, samples], axis=1)
        whole = samples.shape[1] >> plan.J << plan.J
        self._pending = samples[:, whole:].copy()

        finished = self._cascade.advance(samples[:, :whole])
        count = 0
        for results in finished:
            self._waiting[self._cells % len(self._waiting)] = results
            if (frame := self._cells - plan.delay) >= 0:
                places = (frame + plan.delays) % len(self._waiting)
                finished[count] = self._waiting[places, self._path_numbers]
                count += 1
            self._cells += 1
        return np.ascontiguousarray(finished[:count].T)


class Cascade:
    """One stream's filter state. Each path gives its frames as early as it can."""

    def __init__(self, plan: Plan, n_channels: int) -> None:
        from preictal.features.scattering.kernels import LANES, advance

        self._plan, self._advance = plan, advance
        self._blocks = [
            (channel, width, _aligned_zeros(plan.state_size(width)))
            for channel, width in _blocks(n_channels, LANES)
        ]

    def reset(self) -> None:
        for *_, state in self._blocks:
            state.fill(0)

    def advance(self, samples: Singles) -> Singles:
        """Take whole cells; return (cells, paths, channels), each path late by its own delay."""
        plan, n_channels = self._plan, len(samples)
        cells = np.require(samples, np.float32, ["C", "W", "A"]).reshape(
            n_channels, -1, 1 << plan.J
        )
        out = np.empty((cells.shape[1], len(plan.paths), n_channels), np.float32)
        work = _working_memory(plan.work_size)
        for channel, width, state in self._blocks:
            program = plan.steps, plan.taps, plan.places[width], plan.input_at
            self._advance(cells, channel, width, *program, work, state, out)
        return out


def _blocks(n_channels: int, widest: int) -> Iterator[tuple[int, int]]:
    """First channels and widths. A width is a power of two, and over three quarters are used."""
    channel, width = 0, widest
    while channel < n_channels:
        while n_channels - channel <= 3 * width // 4:
            width //= 2
        yield channel, width
        channel += width


def _working_memory(size: int) -> Singles:
    """Nothing in it outlasts a pass, so all the streams of a thread share it."""
    if len(getattr(_thread, "work", ())) < size:
        _thread.work = _aligned_zeros(size)
    return _thread.work


def _aligned_zeros(size: int) -> Singles:
    """A vector that straddles two cache lines takes longer to load."""
    memory = np.zeros(size + LINE, np.float32)
    start = -memory.ctypes.data // memory.itemsize % LINE
    return memory[start : start + size]
