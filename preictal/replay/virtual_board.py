"""A Cyton's dongle as a pseudo-terminal."""

import os
import select
from contextlib import suppress
from pathlib import Path

from preictal.arrays import Floats, Mask
from preictal.errors import InputError
from preictal.platforms import host
from preictal.replay.cyton import Cyton
from preictal.signal.types import Signal


class VirtualBoard:
    def __init__(self, daisy: bool, link: Path | None = None) -> None:
        """`link` is a name for the port that stays the same when it is plugged in again."""
        if not host.has_device_files:
            raise InputError("the virtual board needs a pseudo-terminal. On Windows use --to lsl.")
        self.board = Cyton(daisy)
        self._kind, self._link = "cyton-daisy" if daisy else "cyton", link
        self._master: int | None = None
        self._device = ""
        self._unsent = bytearray()

    @property
    def port(self) -> str:
        return str(self._link.absolute()) if self._link else self._device

    @property
    def address(self) -> str:
        return f"{self._kind}:{self.port}"

    def plug(self) -> None:
        import tty

        link = self._link
        # Before opening: a killed replay's link may name the very terminal that we get.
        if link and link.is_symlink() and not link.exists():
            link.unlink()
        self._master, slave = os.openpty()
        self._device = os.ttyname(slave)
        tty.setraw(slave)
        os.close(slave)  # so that we can tell when the other side closes it
        os.set_blocking(self._master, False)
        if link:
            try:
                link.symlink_to(self._device)
            except OSError as error:
                master, self._master = self._master, None
                os.close(master)
                raise InputError(
                    f"cannot make the link {link}: {error.strerror}. Give --link another path."
                ) from error

    def unplug(self) -> None:
        master, self._master = self._master, None
        if master is not None:
            if self._link:
                self._link.unlink(missing_ok=True)
            os.close(master)
        self.board.hang_up()
        self._unsent.clear()

    def attend(self) -> bool:
        assert self._master is not None
        was_streaming = self.board.streaming
        try:
            commands = os.read(self._master, 4096)
        except BlockingIOError:
            commands = None
        except OSError:  # Linux's way of saying that nobody has the port open
            commands = b""
        if commands == b"":
            self.board.hang_up()
        answer = self.board.receive(commands or b"")
        if was_streaming and not self.board.streaming:
            self._discard()
        self._write(answer)
        return self.board.streaming

    def backlog(self) -> bool:
        return bool(self._unsent)

    def send(self, data: Signal, times_s: Floats, kept: Mask) -> None:
        if self.board.streaming:
            self._write(self.board.packets(data, kept))

    def _write(self, data: bytes) -> None:
        """A terminal holds about 4 kB, so at speed this waits briefly for the driver to read."""
        assert self._master is not None
        self._unsent += data
        while self._unsent and select.select([], [self._master], [], 0.02)[1]:
            try:
                del self._unsent[: os.write(self._master, self._unsent[:4096])]
            except OSError:
                break

    def _discard(self) -> None:
        """Old packets would hide the answer to the next driver's reset."""
        import termios

        self._unsent.clear()
        with suppress(OSError):
            slave = os.open(self._device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            termios.tcflush(slave, termios.TCIFLUSH)
            os.close(slave)
