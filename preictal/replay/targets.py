"""The devices that a recording can be played as."""

from pathlib import Path

from preictal.config import Config
from preictal.errors import InputError, unknown_name
from preictal.recordings.recording import Recording
from preictal.replay.lsl_outlet import LslOutlet
from preictal.replay.playback import Playback, usual_format
from preictal.replay.player import Faults
from preictal.replay.virtual_board import VirtualBoard

TARGETS = ("lsl", "cyton", "cyton-daisy")


def make_target(
    kind: str,
    recording: Recording,
    config: Config,
    speed: float,
    faults: Faults,
    name: str | None = None,
    link: Path | None = None,
) -> tuple[Playback, LslOutlet | VirtualBoard]:
    """What to play, and the device, not yet plugged in."""
    if kind not in TARGETS:
        raise unknown_name("device", kind, TARGETS)
    own_labels, own_rate_hz = usual_format(recording)
    labels = config.source.labels or config.signal.channels
    if kind == "lsl":
        if link:
            raise InputError("--link names a virtual board's port. An LSL stream takes --name.")
        playback = Playback(recording, labels or own_labels, own_rate_hz, keep_gaps=True)
        return playback, LslOutlet(playback, name or recording.name, speed, faults.clock_rate)

    if name:
        raise InputError("--name names an LSL stream. A virtual board takes --link.")
    if faults.unplug_at_s is not None and link is None:
        raise InputError("a board that is unplugged returns on another port. Add --link PATH.")
    outlet = VirtualBoard(daisy=kind == "cyton-daisy", link=link)
    inputs = outlet.board.n_channels
    if len(labels) > inputs:
        key = "source.labels" if config.source.labels else "signal.channels"
        raise InputError(f"{key} names {len(labels)} channels, and a {kind} has {inputs} inputs.")
    labels = labels or own_labels[:inputs]
    labels += ("-",) * (inputs - len(labels))
    return Playback(recording, labels, outlet.board.rate_hz, keep_gaps=False), outlet
