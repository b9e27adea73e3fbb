"""What travels beside the events: requests to a monitor, and its signal for display."""

from typing import Annotated

from msgspec import Meta, Struct

from preictal.alarms.events import AnyEvent

Seconds = Annotated[float, Meta(ge=0, le=366 * 86_400)]


class Request(Struct, frozen=True, kw_only=True, tag_field="type"):
    """One JSON frame to the control port, from a REQ socket. The answer is one `Reply`."""

    stream: str | None = None
    """The bed. It may be left out where there is only one."""


class AckRequest(Request, frozen=True, kw_only=True, tag="ack"):
    id: str | None = None
    """Of an alarm or a detection. Unset: whichever stand."""


class MuteRequest(Request, frozen=True, kw_only=True, tag="mute"):
    duration_s: Annotated[float, Meta(ge=0, le=86_400)]


class MarkRequest(Request, frozen=True, kw_only=True, tag="mark"):
    ago_s: Seconds = 0.0
    at: str | None = None
    """The onset in ISO 8601, instead of `ago_s`."""
    duration_s: Seconds = 0.0
    note: Annotated[str, Meta(max_length=1000)] = ""
    id: str | None = None
    """Instead of a new mark: this one has ended, after `duration_s` or else now."""


class WithdrawRequest(Request, frozen=True, kw_only=True, tag="withdraw"):
    id: str
    """Of a mark."""


class TestAlarmRequest(Request, frozen=True, kw_only=True, tag="test-alarm"):
    """Publish an alarm that is marked as a test."""


class ModelRequest(Request, frozen=True, kw_only=True, tag="model"):
    """Change to another model. The reply comes once it has taken over, or is refused."""

    path: Annotated[str, Meta(min_length=1, max_length=4096)]
    """On the monitor's computer."""


class FetchRequest(Request, frozen=True, kw_only=True, tag="fetch"):
    """Journalled events with a larger `seq`, oldest first. Without `stream`, of every bed."""

    after_seq: Annotated[int, Meta(ge=0, le=2**62)] = 0
    types: tuple[str, ...] = ()
    limit: Annotated[int, Meta(ge=1, le=500)] = 500


AnyRequest = (
    AckRequest
    | MuteRequest
    | MarkRequest
    | WithdrawRequest
    | TestAlarmRequest
    | ModelRequest
    | FetchRequest
)


class Reply(Struct, frozen=True, kw_only=True):
    error: str | None = None
    events: tuple[AnyEvent, ...] = ()
    """What the request caused or fetched."""


def trace_topic(stream: str | None) -> bytes:
    """What to subscribe to for one bed's traces, or with None for every bed's."""
    return b"trace" if stream is None else f"trace {stream}\0".encode()


class Trace(Struct, frozen=True, kw_only=True):
    """The newest filtered EEG, sent a few times a second while someone subscribes.

    On the signal port it is two frames: its bed's `trace_topic`, and this as MessagePack. A fast
    replay leaves gaps between traces.
    """

    stream: str
    channels: tuple[str, ...]
    rate_hz: float
    end_s: float
    """Elapsed time at the end of the last sample."""
    data: bytes
    """(channels, samples) of little-endian float32, in microvolts."""
