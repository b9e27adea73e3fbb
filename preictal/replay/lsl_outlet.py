"""A recording as two LSL streams: the EEG, and markers for its seizures."""

import hashlib
import secrets
from collections import deque
from typing import Any

from preictal.arrays import Floats, Mask
from preictal.liblsl import load_pylsl
from preictal.replay.playback import Playback
from preictal.signal.types import Signal

_BUFFER_S = 120
_MAX_BUFFERED_SAMPLES = 2**21


class LslOutlet:
    def __init__(self, playback: Playback, name: str, speed: float, clock_rate: float = 1) -> None:
        self.address, self.marker_name = f"lsl:{name}", f"{name}-seizures"
        self._lsl = load_pylsl()
        self._playback, self._name, self._speed = playback, name, speed
        self._pace = speed * clock_rate
        self._id = secrets.token_hex(8)
        # The same recording is the same device to a monitor, and any other is someone else's.
        first = playback.recording.records[0]
        opening = first.read(0, min(first.samples, 256)).tobytes()
        self._source_id = f"preictal-{hashlib.sha256(name.encode() + opening).hexdigest()[:16]}"
        self._origin: float | None = None
        marks = [(each.onset_s, "seizure onset") for each in playback.seizures]
        marks += [(each.end_s, "seizure end") for each in playback.seizures]
        last_s = playback.duration_s - 1.5 / playback.rate_hz
        self._marks = deque(sorted((min(time_s, last_s), text) for time_s, text in marks))
        self._eeg: Any = None
        self._markers: Any = None

    def plug(self) -> None:
        lsl, labels, rate_hz = self._lsl, self._playback.labels, self._playback.rate_hz
        info = lsl.StreamInfo(
            self._name, "EEG", len(labels), rate_hz, lsl.cf_float32, self._source_id
        )
        info.set_channel_labels(list(labels))
        info.set_channel_types("EEG")
        info.set_channel_units("microvolts")
        replay = info.desc().append_child("preictal_replay")
        replay.append_child_value("id", self._id)
        replay.append_child_value("speed", repr(self._speed))
        replay.append_child_value("simulated", str(self._playback.recording.simulated).lower())
        buffer_s = min(_BUFFER_S * max(self._speed, 1), _MAX_BUFFERED_SAMPLES / rate_hz)
        self._markers = lsl.StreamOutlet(
            lsl.StreamInfo(self.marker_name, "Markers", 1, 0, lsl.cf_string, f"{self._id}-seizures")
        )
        self._eeg = lsl.StreamOutlet(info, max_buffered=round(buffer_s))

    def unplug(self) -> None:
        self._eeg = self._markers = None

    def attend(self) -> bool:
        return bool(self._eeg.have_consumers())

    def backlog(self) -> bool:
        return False  # LSL does not tell

    def send(self, data: Signal, times_s: Floats, kept: Mask) -> None:
        if self._origin is None:
            self._origin = self._lsl.local_clock() - times_s[-1] / self._pace
        stamps = self._origin + times_s[kept] / self._pace
        self._eeg.push_chunk(data.T[kept], stamps.tolist())
        while self._marks and self._marks[0][0] <= times_s[-1]:
            time_s, text = self._marks.popleft()
            self._markers.push_sample([text], self._origin + time_s / self._pace)
