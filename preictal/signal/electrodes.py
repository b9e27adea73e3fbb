"""Which electrode is to blame for bad channels. One loose electrode spoils every pair it is in."""

from collections import defaultdict, deque
from dataclasses import replace

import numpy as np

from preictal.signal.conditions import Conditions
from preictal.signal.montage import derivation, electrodes_of
from preictal.signal.quality import Grades, grade_raw, summarise
from preictal.signal.types import Chunk, Quality

_SPAN_S = 3


class ElectrodeWatch:
    """Keeps the last raw samples, and looks at them only while a channel is bad."""

    def __init__(self, conditions: Conditions, labels: tuple[str, ...]) -> None:
        self.conditions, self.labels = conditions, labels
        self._feeds = derivation(labels, conditions.channels) != 0
        self._inputs: dict[str, set[int]] = defaultdict(set)
        self._used = self._feeds.any(axis=0)
        for row in np.flatnonzero(self._used).tolist():
            for electrode in electrodes_of(labels[row]):
                self._inputs[electrode].add(row)
        self._chunks: deque[Chunk] = deque()

    def push(self, chunk: Chunk) -> None:
        self._chunks.append(chunk)
        while self._chunks[0].end_s <= chunk.end_s - _SPAN_S:
            self._chunks.popleft()

    def grades(self, channel_grades: Grades) -> dict[str, int]:
        """The `Quality` of each electrode that the channels use."""
        grades = dict.fromkeys(self._inputs, int(Quality.GOOD))
        if not np.count_nonzero(channel_grades):
            return grades
        # Hum that all electrodes share cancels in the pairs, so one good channel clears an input.
        cleared = self._feeds[channel_grades == Quality.GOOD].any(axis=0)
        doubtful = np.flatnonzero(self._used & ~cleared)
        data = np.concatenate([chunk.data[doubtful] for chunk in self._chunks], axis=1)
        if not len(data) or data.shape[1] < 2:
            return grades
        last = self._chunks[-1]
        recent = replace(last, data=data[:, -round(_SPAN_S * last.rate_hz) :])
        raw = summarise(grade_raw(recent, self.conditions.mains_hz)).tolist()
        inputs = {row: grade for row, grade in zip(doubtful.tolist(), raw, strict=True) if grade}
        suspects = {name: rows for name, rows in self._inputs.items() if rows <= inputs.keys()}
        for name, rows in suspects.items():
            # Where the source gives pairs, a neighbour that is in more of the bad ones explains it.
            if not any(rows < others for others in suspects.values()):
                grades[name] = min(inputs[row] for row in rows)
        return grades
