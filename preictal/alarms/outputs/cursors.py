"""How far each output has delivered the journal.

The cursors have a file of their own: a hung outputs process must never hold a lock that the
monitor needs in order to store an alarm.
"""

import threading
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from preictal.alarms.outputs.escalation import Raised
from preictal.errors import InputError
from preictal.files import atomic_path

CURSORS_FILE = "outputs.json"
CURSORS_VERSION = 1


class _Versioned(msgspec.Struct):
    version: int


class _Stored(_Versioned):
    delivered: dict[str, int]
    held: dict[str, list[Raised]] = {}


class Cursors:
    """By output, the `seq` up to which nothing is left to send. Safe across threads."""

    def __init__(self, state_dir: str | Path) -> None:
        self._path = Path(state_dir) / CURSORS_FILE
        self._lock = threading.Lock()
        stored = self._load()
        self.delivered = stored.delivered
        self.held = stored.held
        """By notification, the events before its cursor that wait until they are due."""

    def enrol(self, names: Iterable[str], first_seq: int) -> None:
        """Start new outputs at `first_seq`, and forget those that are no longer configured."""
        wanted = {name: self.delivered.get(name, first_seq - 1) for name in names}
        if wanted != self.delivered:
            self.delivered = wanted
            self.held = {name: held for name, held in self.held.items() if name in wanted}
            with suppress(OSError, InputError):  # On a full disk the next `advance` saves them.
                self._save()

    def advance(self, name: str, seq: int, held: Sequence[Raised] = ()) -> None:
        with self._lock:
            self.delivered[name] = seq
            if held or name in self.held:
                self.held[name] = list(held)
            self._save()

    def _load(self) -> _Stored:
        try:
            raw = self._path.read_bytes()
            if msgspec.json.decode(raw, type=_Versioned).version > CURSORS_VERSION:
                raise InputError(f"{self._path} is from a newer release. Upgrade preictal.")
            return msgspec.json.decode(raw, type=_Stored)
        except FileNotFoundError:
            return _Stored(CURSORS_VERSION, {})
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise InputError(
                f"{self._path} is damaged. Delete it; alarms that were waiting for an output "
                "are then not sent."
            ) from error

    def _save(self) -> None:
        with atomic_path(self._path) as partial:
            stored = _Stored(CURSORS_VERSION, self.delivered, self.held)
            partial.write_bytes(msgspec.json.encode(stored))
