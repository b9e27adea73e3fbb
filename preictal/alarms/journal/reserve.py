"""Space that is set aside while there is some, for what the journal cannot take on a full disk.

Writing over a file's own bytes needs no free space, except on a copy-on-write file system. The two
halves of the file are written in turn, so a power cut spoils at most the newer one.
"""

import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from preictal.alarms.events import AnyEvent, Fault, Recovered
from preictal.alarms.journal.coverage import Span
from preictal.errors import InputError
from preictal.files import atomic_path, free_bytes

RESERVE_FILE = "reserve.bin"
RESERVE_VERSION = 1
_MOST_BYTES, _LEAST_BYTES = 2 * 2**20, 2**14
_HEADER = struct.Struct("<IQII")
"""Version, the number of the write, and the length and CRC-32 of the MessagePack that follows."""


class Held(Struct):
    """What has yet to reach the journal."""

    first_seq: int = 0
    reserved_seq: int = 0
    events: list[AnyEvent] = []
    held_at: dict[int, float] = {}
    """By `seq`, the Unix time."""
    checkpoints: dict[str, bytes] = {}
    spans: list[Span] = []


class Reserve:
    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / RESERVE_FILE
        self._writes = 0

    def set_aside(self) -> None:
        """On a small disk it takes a small share. Nothing happens if it cannot be done."""
        with suppress(OSError, InputError):
            size = min(_MOST_BYTES, free_bytes(self.path.parent) // 8)
            if size >= _LEAST_BYTES and not self.path.exists():
                with atomic_path(self.path) as partial:
                    partial.write_bytes(bytes(size))

    def read(self) -> Held:
        with suppress(OSError), self.path.open("rb") as file:
            for number, body in sorted(self._halves(file), reverse=True):
                self._writes = number
                with suppress(msgspec.DecodeError):
                    return msgspec.msgpack.decode(body, type=Held)
        return Held()

    def write(self, held: Held) -> bool:
        """Whether the events are now on the disk. Faults are left out if they do not fit."""
        with suppress(OSError), self.path.open("r+b") as file:
            half = file.seek(0, os.SEEK_END) // 2
            for body in map(msgspec.msgpack.encode, _ever_less(held)):
                if _HEADER.size + len(body) <= half:
                    number = self._writes + 1
                    file.seek(number % 2 * half)
                    file.write(_HEADER.pack(RESERVE_VERSION, number, len(body), zlib.crc32(body)))
                    file.write(body)
                    file.flush()
                    os.fsync(file.fileno())
                    self._writes = number
                    return True
        return False

    def _halves(self, file: BinaryIO) -> Iterator[tuple[int, bytes]]:
        half = file.seek(0, os.SEEK_END) // 2
        for start in (0, half) if half >= _HEADER.size else ():
            file.seek(start)
            version, number, length, crc = _HEADER.unpack(file.read(_HEADER.size))
            if version and zlib.crc32(body := file.read(min(length, half))) == crc:
                if version > RESERVE_VERSION:
                    raise InputError(f"{self.path} is from a newer release. Upgrade preictal.")
                yield number, body


def _ever_less(held: Held) -> Iterator[Held]:
    yield held
    small = {name: state for name, state in held.checkpoints.items() if len(state) < _LEAST_BYTES}
    yield (held := replace(held, checkpoints=small))
    events: list[AnyEvent] = [e for e in held.events if not isinstance(e, Fault | Recovered)]
    times = {event.seq: held.held_at[event.seq] for event in events}
    yield (held := replace(held, events=events, held_at=times))
    yield replace(held, checkpoints={}, spans=[])
