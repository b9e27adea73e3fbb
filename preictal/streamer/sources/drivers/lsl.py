"""A Lab Streaming Layer inlet."""

import math
import re
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.liblsl import load_pylsl
from preictal.signal.inputs import Input, check_channels, check_rate
from preictal.streamer.sources.drivers.device import (
    Batch,
    DeviceInfo,
    SourceFault,
    check_same_device,
)
from preictal.streamer.sources.drivers.packet_counters import MuseStamps

_RESOLVE_S = 1.0  # outlets after the first on a host answer only after half a second
_GATHER_S = 0.003  # between pulls, or a fast stream would cost a pass for every sample
_BUFFER_S = 120
_MAX_BUFFERED_SAMPLES = 2**21


@dataclass(frozen=True)
class LslStream:
    name: str
    type: str
    channels: int
    rate_hz: float
    host: str
    source_id: str

    @classmethod
    def of(cls, info: Any) -> "LslStream":
        return cls(
            info.name(),
            info.type(),
            info.channel_count(),
            info.nominal_srate(),
            info.hostname(),
            info.source_id(),
        )

    def __str__(self) -> str:
        return f"{self.name!r} ({self.channels} × {self.type!r} at {self.rate_hz:g} Hz)"


def lsl_streams(wait_s: float = _RESOLVE_S) -> list[LslStream]:
    found = map(LslStream.of, load_pylsl().resolve_streams(wait_s))
    return sorted(found, key=lambda stream: stream.name)


class _Search:
    """Shared by a process's beds. Every outlet answers each search, so a ward's would swamp it."""

    def __init__(self) -> None:
        self._lock, self._ended_at = threading.Lock(), -math.inf
        self._found: list[tuple[LslStream, Any]] = []

    def __call__(self) -> list[tuple[LslStream, Any]]:
        """Each stream with liblsl's handle on it, from the search under way or else a new one."""
        asked_at = time.monotonic()
        with self._lock:
            if self._ended_at <= asked_at:
                infos = load_pylsl().resolve_streams(_RESOLVE_S)
                self._found = [(LslStream.of(info), info) for info in infos]
                self._ended_at = time.monotonic()
            return self._found


_search = _Search()


class LslDevice:
    def __init__(self, name: str, settings: SourceSettings) -> None:
        self._name, self._timeout_s = name, settings.connect_timeout_s
        self._inlet: Any = None
        self._pulled_s = 0.0

    def connect(self, identity: str) -> DeviceInfo:
        self._lsl = lsl = load_pylsl()
        found = self._resolve(identity)
        what = f"the LSL stream {found.name()!r}"
        if found.channel_format() in (lsl.cf_string, 0):
            raise InputError(f"{what} carries text, not numbers. Choose an EEG stream.")
        if not found.channel_count():
            raise InputError(f"{what} has no channels. Check its program's settings.")
        check_rate(what, found.nominal_srate())
        check_channels(what, found.channel_count())
        try:
            # liblsl's own recovery would hide a changed montage or rate, and its dejitter gaps.
            description = _describe(lsl.StreamInlet(found, recover=False).info(self._timeout_s))
            buffer_s = min(
                _BUFFER_S * max(description.replay_speed or 1, 1),
                _MAX_BUFFERED_SAMPLES / description.rate_hz,
            )
            self._inlet = lsl.StreamInlet(found, round(buffer_s), recover=False, as_numpy=True)
            self._inlet.open_stream(self._timeout_s)
        except (lsl.util.LostError, lsl.util.TimeoutError) as error:
            raise InputError(
                f"{what} was found but does not answer. Check its program, and any firewall."
            ) from error
        self._title = found.name()
        is_muse = (found.name(), found.nominal_srate()) == ("Muse", 256)  # as muse-lsl names it
        self._muse = MuseStamps() if is_muse else None
        self._most = max(1024, 2**17 // found.channel_count())
        return replace(description, identity=_identity(found))

    def pull(self, timeout_s: float) -> Batch | None:
        if (early_s := min(self._pulled_s + _GATHER_S - time.monotonic(), timeout_s)) > 0:
            time.sleep(early_s)
        return self.pull_many(1, timeout_s)

    def pull_many(self, count: int, timeout_s: float) -> Batch | None:
        try:
            samples, stamps = self._inlet.pull_chunk(
                timeout_s, max(self._most, count), min_samples=count
            )
        except self._lsl.util.LostError as error:
            raise SourceFault(
                f"no data: the LSL stream {self._title!r} has gone. Start it again."
            ) from error
        self._pulled_s = time.monotonic()
        if not len(stamps):
            return None
        if self._muse:
            return Batch(samples.T, missing=self._muse.missing(stamps))
        return Batch(samples.T, stamps)

    def disconnect(self) -> None:
        inlet, self._inlet = self._inlet, None
        if inlet is not None:
            inlet.close_stream()

    def _resolve(self, identity: str) -> Any:
        deadline = time.monotonic() + self._timeout_s
        wanted = f"named {self._name!r}" if self._name else "of type EEG"
        if self._name.startswith("id="):
            wanted = f"with the source id {self._name[3:]!r}"
        while True:
            found = _search()
            matches = [info for stream, info in found if self._is_wanted(stream)]
            # A headset's motion and pulse streams may share the name and the id of its EEG.
            matches = [info for info in matches if _is_eeg(info.type())] or matches
            if identity and matches:
                others, matches = matches, [info for info in matches if _identity(info) == identity]
                if not matches:
                    check_same_device(f"the LSL stream {wanted}", identity, _identity(others[0]))
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"several LSL streams are {wanted}: {_listing(map(LslStream.of, matches))}. "
                    "Choose one with lsl:NAME or lsl:id=SOURCE_ID, which `preictal devices` shows."
                )
            if time.monotonic() > deadline:
                streams = [stream for stream, _ in found]
                raise InputError(
                    f"no LSL stream {wanted} within {self._timeout_s:g} s. Found: "
                    f"{_listing(streams)}. Check the name, that its program is streaming, and "
                    "that no firewall or VPN lies between."
                )

    def _is_wanted(self, stream: LslStream) -> bool:
        if not self._name:
            return _is_eeg(stream.type)
        return self._name in (stream.name, f"id={stream.source_id}")


def _is_eeg(stream_type: str) -> bool:
    return stream_type.upper() == "EEG"


def _identity(info: Any) -> str:
    """pylsl makes up a missing source id, anew in each process: a hash of 15 digits or more."""
    if re.fullmatch(r"(-?\d{15,19})?", info.source_id()):
        return (
            f"no source id, the name {info.name()!r} and type {info.type()!r} on {info.hostname()}"
        )
    return f"the source id {info.source_id()!r} and type {info.type()!r}"


def _listing(streams: Iterable[LslStream]) -> str:
    return ", ".join(sorted(map(str, streams))[:20]) or "none"


def _describe(info: Any) -> DeviceInfo:
    # Not pylsl's getters: they print to standard output when the description is incomplete.
    inputs, node = [], info.desc().child("channels").child("channel")
    while not node.empty():
        inputs.append(Input(*(node.child_value(key).strip() for key in ("label", "unit", "type"))))
        node = node.next_sibling("channel")
    if len(inputs) != info.channel_count():
        inputs = [Input()] * info.channel_count()
    replay = info.desc().child("preictal_replay")
    try:
        speed = float(replay.child_value("speed"))
    except ValueError:
        speed = math.nan
    if not 0 < speed < math.inf:
        return DeviceInfo(tuple(inputs), info.nominal_srate())
    return DeviceInfo(tuple(inputs), info.nominal_srate(), None, replay.child_value("id"), speed)
