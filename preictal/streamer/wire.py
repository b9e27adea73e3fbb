"""The messages between the hub and its nodes.

A message is one MessagePack frame, `[count, body]`, and then any arrays as raw frames of
little-endian float32. `count` numbers a direction's messages: after a gap the node is restarted
and its work handed out again, so nothing else needs to be acknowledged.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from preictal.alarms.events import Health
from preictal.alarms.messages import Trace
from preictal.config import Config
from preictal.detectors.ictal import N_BANDS
from preictal.detectors.ictal.trigger import Finding
from preictal.limits import MAX_CHANNELS, MAX_RATE_HZ

WIRE_VERSION = 1
BEAT_S = 0.25
SILENT_S = 2.0
"""A node that is silent for this long is a fault."""
LOST_S = 4.0
"""And after this long it is given up and restarted."""
STARTING_LOST_S = 60.0
"""Importing and compiling hold the interpreter, so a node that is not ready yet gets longer."""

Role = Literal["acquisition", "worker", "detector", "dashboard", "outputs"]
REMOTE_ROLES: tuple[Role, ...] = ("acquisition", "worker", "detector")

Elapsed = Annotated[float, Meta(ge=-1e10, le=1e10)]
Count = Annotated[int, Meta(ge=0)]
Channels = Annotated[tuple[str, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]


class DamagedMessage(Exception):
    pass


class Message(Struct, frozen=True, tag=True):
    pass


class BedSpec(Struct, frozen=True):
    stream: str
    source: str
    live: bool
    speed: float = 1.0
    labels: tuple[str, ...] = ()
    unit: str | None = None
    model: int | None = None
    """An index into `Setup.model_names`."""
    record_folder: str | None = None
    detects: bool = False
    """Whether the seizure detector runs."""


class Resume(Struct, frozen=True):
    """Where a bed's acquisition takes up its work."""

    start: datetime
    """A live bed's time origin."""
    window_s: float = -1.0
    """The hub has every window up to this elapsed time."""
    signal_s: float = 0.0
    seizures: int = 0
    """How many of a recording's seizures the hub has."""
    device: str = ""
    """The identity of the bed's own device, once it is known."""


class Hello(Message, frozen=True):
    version: int
    role: Role
    name: str
    bed: str | None = None


class Setup(Message, frozen=True):
    """Followed by one frame per model file."""

    config: Config
    beds: tuple[BedSpec, ...]
    model_names: tuple[str, ...]
    resumes: dict[str, Resume]
    endpoint: str
    state_dir: str


class Ready(Message, frozen=True):
    pass


class Beat(Message, frozen=True):
    traced: frozenset[str] = frozenset()
    """From the hub: the beds whose signal somebody is watching."""


class Stop(Message, frozen=True):
    reason: str


class Refusal(Message, frozen=True):
    """Bad input. Without a stream, the node itself cannot work."""

    cause: str
    stream: str | None = None


class Problem(Message, frozen=True):
    """A fault, or with no cause its end. Without a stream it concerns every bed."""

    id: str
    cause: str | None
    health: Health = "fault"
    stream: str | None = None


class Opened(Message, frozen=True):
    """A recording's own clock."""

    stream: str
    start: datetime
    warnings: tuple[str, ...]
    diary: str | None = None


class Connected(Message, frozen=True):
    """A live source has been opened."""

    stream: str
    device: str
    warnings: tuple[str, ...]
    pins: dict[str, str] = {}


class Progress(Message, frozen=True):
    stream: str
    elapsed_s: Elapsed
    channels: Channels
    quality: bytes
    lost_samples: Count
    """Since the last report."""
    taken_at: float | None = None
    """The Unix time of the newest sample, where the source runs in real time."""
    next_window_s: Elapsed = 0.0
    electrodes: dict[str, int] | None = None
    """Their grades, when these have changed."""


class TraceMessage(Message, frozen=True):
    trace: Trace


class WindowMessage(Message, frozen=True):
    """Followed by the last `new` of its `samples`, which are the lead-in and the window."""

    stream: str
    channels: Channels
    rate_hz: Annotated[float, Meta(ge=1, le=MAX_RATE_HZ)]
    segment_start_s: Elapsed
    end: Annotated[int, Meta(ge=0, le=2**33 * 1000)]
    samples: Annotated[int, Meta(ge=1)]
    window_samples: Count
    quality: bytes
    new: Count = 0
    correction_s: Elapsed = 0.0
    taken_at: float | None = None

    @property
    def elapsed_s(self) -> float:
        return self.segment_start_s + self.end / self.rate_hz + self.correction_s


class SeizureMessage(Message, frozen=True):
    stream: str
    onset_s: Elapsed
    duration_s: Elapsed


class End(Message, frozen=True):
    stream: str
    elapsed_s: Elapsed


class Credit(Message, frozen=True):
    """A recording may send this many more windows."""

    stream: str
    windows: Count


class Annotation(Message, frozen=True):
    """To the recorder, which sends it back once it is written."""

    stream: str
    onset_s: float
    duration_s: float
    text: str


class ModelOffer(Message, frozen=True):
    """Followed by the file of a model that may soon be the bed's."""

    stream: str
    number: int
    name: str


class ModelAnswer(Message, frozen=True):
    stream: str
    number: int
    refusal: str | None = None


class ModelChange(Message, frozen=True):
    """The windows or jobs after this one are for the model of that offer."""

    stream: str
    number: int


class BandEnergies(Struct, frozen=True):
    """The seconds that a window completes, for the seizure detector."""

    channels: Channels
    values: bytes
    """(seconds, channels, bands) of little-endian float16."""
    end_s: Elapsed

    def __post_init__(self) -> None:
        if len(self.values) % (2 * N_BANDS * len(self.channels)):
            raise ValueError("the energies do not fit their channels")


class DetectorReport(Struct, frozen=True):
    """What the seizure detector made of a window."""

    findings: list[Finding]
    judging: bool
    state: bytes
    parts: dict[str, bytes]
    """Of its recent energies, those that have changed."""


class FeatureJob(Message, frozen=True):
    """Followed by the pieces of the window that the worker lacks."""

    number: int
    voters: tuple[int, ...]
    window: WindowMessage
    energies: bool = False


class Features(Message, frozen=True):
    """Followed by one (rows, features) frame per voter."""

    stream: str
    number: int
    voters: tuple[int, ...]
    rows: tuple[int, ...]
    error: str | None = None
    energies: BandEnergies | None = None


class VoteJob(Message, frozen=True):
    """Followed by every voter's features. `restart` rebuilds the detectors from their state."""

    stream: str
    number: int
    elapsed_s: float
    quality: bytes
    rows: tuple[int, ...]
    restart: bool
    state: bytes | None
    history: dict[str, bytes] = {}
    history_s: float = 0.0
    energies: BandEnergies | None = None
    seizure_detector: bytes | None = None
    recent_energies: dict[str, bytes] = {}


class Vote(Message, frozen=True):
    """A bed without a model has only a `report`."""

    stream: str
    number: int
    voters: dict[str, bool] = {}
    channel_shares: dict[str, float] = {}
    preictal: bool | None = None
    share: float | None = None
    alarm: bool = False
    state: bytes = b""
    continues: bool = False
    probability: float | None = None
    history: dict[str, bytes] = {}
    """Only the parts that have changed."""
    report: DetectorReport | None = None


_ANY_MESSAGE: Any = reduce(or_, Message.__subclasses__())
_decoder = msgspec.msgpack.Decoder(tuple[int, _ANY_MESSAGE])


def encode(count: int, message: Message) -> bytes:
    return msgspec.msgpack.encode((count, message))


def decode(frames: Sequence[Any]) -> tuple[int, Message]:
    """The count and body of a message whose arrays fit it. Frames are bytes or `zmq.Frame`s."""
    try:
        count, message = _decoder.decode(memoryview(frames[0]))
    except (msgspec.MsgspecError, ValueError, OverflowError, RecursionError, IndexError) as error:
        raise DamagedMessage(str(error)) from error
    if not _fits(message, [len(frame) for frame in frames[1:]]):
        raise DamagedMessage(f"the parts of a {type(message).__name__} do not fit together")
    return count, message


def _fits(message: Message, sizes: list[int]) -> bool:
    match message:
        case FeatureJob():
            column = 4 * len(message.window.channels)
            return all(size % column == 0 for size in sizes) and _graded(message.window)
        case WindowMessage():
            return sizes == [4 * len(message.channels) * message.new] and _graded(message)
        case Progress():
            return not sizes and _graded(message)
        case Features() if len(message.voters) != len(message.rows):
            return False
        case Features() | VoteJob():
            return len(sizes) == len(message.rows) and all(
                rows > 0 and size % (4 * rows) == 0
                for rows, size in zip(message.rows, sizes, strict=True)
            )
        case ModelOffer():
            return len(sizes) == 1
        case Setup():
            return len(sizes) == len(message.model_names)
    return not sizes


def _graded(message: WindowMessage | Progress) -> bool:
    return len(message.quality) == len(message.channels)
