"""One stream's history, and its stored form.

It is too large to be stored with every vote. So it is stored in named parts, of which one changes
each minute and one more every five.
"""

from collections.abc import Mapping, Sequence

import msgspec
import numpy as np
from msgspec import Struct

from preictal.arrays import Mask, Singles
from preictal.detectors.history.baseline import BLOCK_MIN, KEPT_BLOCKS, Baseline
from preictal.detectors.history.line import LineRule, TrailingLine
from preictal.errors import InputError

HISTORY_VERSION = 1


class _Block(Struct):
    number: int
    means: list[bytes]
    """By voter, as are the lists of `_Latest`."""


class _Latest(Struct):
    version: int
    minute: int
    levels: list[bytes]
    totals: list[bytes]
    counts: list[bytes]
    day: bytes
    recent: list[tuple[int, list[float]]]


class History:
    def __init__(
        self,
        shapes: Sequence[tuple[int, ...]],
        rule: LineRule,
        seed: Singles,
        parts: Mapping[str, bytes],
    ) -> None:
        """`parts` is all that `take_changes` has given, the later over the earlier."""
        self.baselines = [Baseline(shape) for shape in shapes]
        self.line = TrailingLine(rule, seed)
        self.minute = -1
        self._stored_minute = -1
        try:
            if "latest" in parts:
                self._restore(parts, rule)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"the detector's saved history is damaged: {error}.") from error

    def add_features(self, minute: int, rows: Sequence[Singles], good: Mask) -> None:
        self.minute = minute
        for baseline, its_rows in zip(self.baselines, rows, strict=True):
            baseline.add(minute, its_rows, good)

    def take_changes(self) -> dict[str, bytes]:
        if self.minute == self._stored_minute:
            return {}
        baselines, stored_block = self.baselines, self._stored_minute // BLOCK_MIN
        self._stored_minute = self.minute
        parts: dict[str, Struct] = {
            f"block {number % (KEPT_BLOCKS + 1)}": _Block(
                number, [_pack(each.means[number]) for each in baselines]
            )
            for number in baselines[0].means
            if number >= stored_block
        }
        parts["latest"] = _Latest(
            HISTORY_VERSION,
            self.minute,
            [_pack(each.level) for each in baselines],
            [_pack(each.total) for each in baselines],
            [_pack(each.count) for each in baselines],
            _pack(self.line.day),
            list(self.line.recent),
        )
        return {name: msgspec.msgpack.encode(part) for name, part in parts.items()}

    def _restore(self, parts: Mapping[str, bytes], rule: LineRule) -> None:
        latest = msgspec.msgpack.decode(parts["latest"], type=_Latest)
        if latest.version != HISTORY_VERSION:
            raise InputError("the detector's history is of a later release. Upgrade preictal.")
        self.minute = self._stored_minute = latest.minute
        self.line = TrailingLine(rule, _unpack(latest.day, (len(self.baselines), -1)))
        self.line.recent.extend(latest.recent)
        stored = zip(self.baselines, latest.levels, latest.totals, latest.counts, strict=True)
        for baseline, level, total, count in stored:
            baseline.block = latest.minute // BLOCK_MIN
            baseline.level = _unpack(level, baseline.level.shape)
            baseline.total = _unpack(total, baseline.total.shape)
            baseline.count = _unpack(count, baseline.count.shape)
        for name, part in parts.items():
            if name.startswith("block "):
                block = msgspec.msgpack.decode(part, type=_Block)
                for baseline, mean in zip(self.baselines, block.means, strict=True):
                    baseline.means[block.number] = _unpack(mean, baseline.level.shape)


def _pack(array: Singles) -> bytes:
    return array.astype("<f4").tobytes()


def _unpack(data: bytes, shape: tuple[int, ...]) -> Singles:
    return np.frombuffer(data, "<f4").reshape(shape).astype(np.float32)
