"""A client's sockets, and the reading of what arrives on them."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import msgspec
import zmq

from preictal.alarms.endpoints import parse_endpoint
from preictal.alarms.events import TYPES, AnyEvent, decode_event
from preictal.alarms.messages import AnyRequest
from preictal.alarms.security.access import Keys, connect
from preictal.errors import InputError

DAMAGE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
"""What decoding bytes from outside can raise."""

_MAX_REPLY_BYTES = 64 * 2**20


class NoAnswer(InputError):
    """The monitor is not there, is stuck, or does not admit this client."""


class UnknownEvent(msgspec.Struct, frozen=True):
    """As much as can be read of an event whose type a later release added."""

    type: str
    seq: Annotated[int, msgspec.Meta(ge=0, le=2**62)]


class _Reply(msgspec.Struct):
    error: str | None = None
    events: tuple[msgspec.Raw, ...] = ()


_decode_header = msgspec.json.Decoder(UnknownEvent).decode


def parse(body: bytes | msgspec.Raw) -> AnyEvent | UnknownEvent | None:
    """The event, the header of one of an unknown type, or None if it is damaged."""
    try:
        header = _decode_header(body)
        return decode_event(body) if header.type in TYPES else header
    except DAMAGE:
        return None


def parse_frames(frames: list[bytes]) -> AnyEvent | UnknownEvent | None:
    message = parse(frames[1]) if len(frames) == 2 else None
    return message if message and frames[0] == message.type.encode() else None


def open_socket(
    kind: int, endpoint: str, keys: Keys | None, max_bytes: int, topic: bytes = b""
) -> zmq.Socket:
    socket: zmq.Socket = zmq.Context.instance().socket(kind)
    try:
        socket.linger = 0
        socket.maxmsgsize = max_bytes
        if kind == zmq.SUB:
            socket.subscribe(topic)
        connect(socket, endpoint, keys)
    except BaseException:
        socket.close()
        raise
    return socket


def readable(socket: zmq.Socket, timeout_s: float) -> bool:
    return bool(socket.poll(math.ceil(max(timeout_s, 0) * 1000)))


def at_port(endpoint: str, port: int) -> str:
    """Another socket of the monitor at `endpoint`."""
    return str(parse_endpoint(endpoint)._replace(port=port))


def ask(
    control: str,
    message: AnyRequest,
    keys: Keys | None,
    timeout_s: float,
    wait_on: Callable[[], bool] = lambda: False,
) -> list[AnyEvent | UnknownEvent | None]:
    """Send one request to a control socket and parse each event of the reply.

    At each timeout, `wait_on` says whether to keep waiting.
    """
    with open_socket(zmq.REQ, control, keys, _MAX_REPLY_BYTES) as socket:
        with suppress(zmq.Again):  # Our keys were refused already, and a send would wait for ever.
            socket.send(msgspec.json.encode(message), zmq.NOBLOCK)
        while not readable(socket, timeout_s):
            if wait_on():
                continue
            raise NoAnswer(
                f"the monitor's control port, {control}, did not answer in {timeout_s:g} s. "
                "Across a firewall, set monitor.control_port and open that port too."
            )
        try:
            reply = msgspec.json.decode(socket.recv(), type=_Reply)
        except DAMAGE as error:
            raise NoAnswer(f"the reply from {control} is damaged. Try again.") from error
    if reply.error is not None:
        raise InputError(reply.error)
    return [parse(body) for body in reply.events]
