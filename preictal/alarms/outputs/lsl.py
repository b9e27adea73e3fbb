"""Events as an LSL marker stream: one string channel, each sample an event's JSON."""

import time
from collections.abc import Sequence
from typing import Any

from preictal.alarms.events import Alarm, AnyEvent, Detection, Status, encode_event
from preictal.alarms.outputs.base import Undelivered
from preictal.config.outputs import LslOutputSettings
from preictal.errors import InputError
from preictal.liblsl import load_pylsl

_DRAIN_S = 0.2


class LslMarkers:
    types: Sequence[str] = ()
    max_backoff_s = 0.25

    def __init__(self, settings: LslOutputSettings, identity: str) -> None:
        self._name, self._identity = settings.name, identity
        self._outlet: Any = None
        self._pushed_at = -_DRAIN_S

    def tend(self, beds: Sequence[Status]) -> None:
        if self._outlet is not None:
            return
        try:
            pylsl = load_pylsl()
        except InputError as error:
            raise Undelivered(str(error)) from error
        # With a constant source id, inlets find the stream again after a restart.
        info = pylsl.StreamInfo(
            self._name, "Markers", 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, self._identity
        )
        info.set_channel_labels(["event"])
        self._outlet = pylsl.StreamOutlet(info)

    def send(self, event: AnyEvent) -> None:
        # LSL drops a sample that is pushed before an inlet opens.
        if isinstance(event, Alarm | Detection) and not self._outlet.have_consumers():
            what = "an alarm" if isinstance(event, Alarm) else "a detection"
            raise Undelivered(f"{what} waits, and no program has opened the stream {self._name}")
        self._outlet.push_sample([encode_event(event).decode()])
        self._pushed_at = time.monotonic()

    def close(self) -> None:
        # liblsl sends from its own thread and has no flush.
        time.sleep(max(self._pushed_at + _DRAIN_S - time.monotonic(), 0))
        self._outlet = None
