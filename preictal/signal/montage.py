"""Deriving the channels that a model needs from those that a source has."""

from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.signal.channels import canonical, is_dummy

_REFERENCE = ""
"""The unnamed electrode against which a label such as `C3` is measured."""

_Steps = dict[str, list[tuple[str, int, int]]]


class MissingChannels(InputError):
    def __init__(self, missing: Sequence[str], labels: Sequence[str]) -> None:
        self.missing, self.labels = tuple(missing), tuple(labels)
        super().__init__(
            f"these channels cannot be derived: {', '.join(missing)}. "
            f"The source has {' '.join(labels)}."
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.missing, self.labels)


def derivation(labels: Sequence[str], channels: Sequence[str]) -> Floats:
    """The (channels, labels) matrix of 0 and ±1 that turns the source's rows into `channels`.

    Each label is a voltage between two electrodes. Voltages add along a chain, so a channel is
    exactly the sum along the shortest chain between its ends: FP1-C3 is FP1-F3 plus F3-C3.
    """
    steps = _steps(labels)
    chains = [_chain(steps, *_ends(channel)) for channel in channels]
    missing = [channel for channel, chain in zip(channels, chains, strict=True) if not chain]
    if missing:
        raise MissingChannels(missing, labels)
    matrix = np.zeros((len(channels), len(labels)))
    for row, chain in zip(matrix, chains, strict=True):
        for index, sign in chain:
            row[index] = sign
    return matrix


def derivable(labels: Sequence[str], channels: Sequence[str]) -> tuple[str, ...]:
    """Those of `channels` that `labels` can give."""
    steps = _steps(labels)
    return tuple(channel for channel in channels if _chain(steps, *_ends(channel)))


def electrodes_of(label: str) -> tuple[str, ...]:
    """The canonical names of a pair's two electrodes, or of a single one."""
    return tuple(name for name in _ends(label) if name != _REFERENCE)


def _ends(label: str) -> tuple[str, str]:
    name = canonical(label)
    first, _, second = name.partition("-")
    # `EXG-1` and `EEG-2` number the inputs of an amplifier; they are not pairs.
    is_pair = first and second[:1].isalpha() and "-" not in second
    return (first, second) if is_pair else (name, _REFERENCE)


def _steps(labels: Sequence[str]) -> _Steps:
    steps: _Steps = defaultdict(list)
    pairs = [(index, *_ends(label)) for index, label in enumerate(labels) if not is_dummy(label)]
    # Forward steps come first, so that P7-T7 is taken as it is and not as the negative of T7-P7.
    for index, first, second in pairs:
        steps[first].append((second, index, 1))
    for index, first, second in pairs:
        steps[second].append((first, index, -1))
    return steps


def _chain(steps: _Steps, start: str, goal: str) -> list[tuple[int, int]]:
    chains: dict[str, list[tuple[int, int]]] = {start: []}
    queue = deque([start])
    while queue and goal not in chains:
        here = queue.popleft()
        for there, index, sign in steps.get(here, ()):
            if there not in chains:
                chains[there] = [*chains[here], (index, sign)]
                queue.append(there)
    return chains.get(goal, [])
