"""The monitor's side of the journal: storing events, and holding them while the disk is full."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from msgspec.structs import astuple

from preictal.alarms.events import AnyEvent, Score, Status, encode_event
from preictal.alarms.journal.coverage import Span
from preictal.alarms.journal.database import COVERAGE_TABLE, SCHEMA, JournalReader
from preictal.alarms.journal.reserve import Held, Reserve
from preictal.alarms.outputs.cursors import CURSORS_FILE, Cursors
from preictal.errors import InputError
from preictal.files import free_bytes, is_disk_full
from preictal.platforms import host

_SEQ_BLOCK = 1_000_000
_PRUNE_ROWS = 2_000
_FULL_CHECK_BYTES = 32 * 2**20  # Reading all of a larger journal would delay the start.
_MOST_HELD = 10_000
_NEARLY_FULL_BYTES = 2**16


class Journal(JournalReader):
    """The monitor's journal. It locks `state_dir` against a second monitor.

    `outputs` names the configured outputs: events wait for these from now on, and for no others.
    On a full disk it opens all the same, and `store` goes on trying.
    """

    def __init__(
        self, state_dir: str | Path, retention_days: float, outputs: Sequence[str] | None = None
    ) -> None:
        self._retention_s = retention_days * 86_400
        self._outputs = outputs
        self._next = self._reserved = 0
        self._durable: bool | None = None
        self._pruning: tuple[float, int] | None = None
        self._writable = False
        self._reserve = Reserve(Path(state_dir))
        self._held = Held()
        self.held_is_safe = True
        """Whether the held events are in the reserve, and not only in memory."""
        super().__init__(state_dir, required=False)

    def next_seq(self) -> int:
        """A number that this journal has never given out, even before a crash."""
        seq = self._next
        self._next += 1
        # Renewed early and retried, so that numbers last while the disk is full.
        if self._reserved - seq <= _SEQ_BLOCK // 2 and seq % 100 == 0:
            with suppress(OSError):
                with self._transaction(durable=True) as db:
                    db.execute(
                        "UPDATE run SET reserved_seq = ? WHERE reserved_seq = ?",
                        (seq + _SEQ_BLOCK, self._reserved),
                    )
                self._reserved = seq + _SEQ_BLOCK
        return seq

    def held(self) -> Held:
        return self._held

    def store(
        self, events: Sequence[AnyEvent], checkpoints: Mapping[str, bytes], spans: Iterable[Span]
    ) -> None:
        """Append these and all that is held. If that raises OSError, all but scores is held."""
        held = self._held
        checkpoints = {**held.checkpoints, **checkpoints}
        spans = list({(span.stream, span.since): span for span in (*held.spans, *spans)}.values())
        was_holding = bool(held.events or held.checkpoints or held.spans)
        try:
            if not self._writable:
                self._retry_start()
            self.append([*held.events, *events], checkpoints, spans)
        except OSError:
            notices = [event for event in events if not isinstance(event, Status | Score)]
            held.events = [*held.events, *notices][-_MOST_HELD:]
            held.held_at = {e.seq: held.held_at.get(e.seq, time.time()) for e in held.events}
            held.checkpoints, held.spans = checkpoints, spans
            held.reserved_seq = max(self._reserved, self._next + _SEQ_BLOCK // 2)
            self.held_is_safe = self._reserve.write(held)
            raise
        if was_holding:
            self._held, self.held_is_safe = Held(held.first_seq, held.reserved_seq), True
            self._reserve.set_aside()
            self._reserve.write(self._held)

    def append(
        self,
        events: Iterable[AnyEvent],
        checkpoints: Mapping[str, bytes] | None = None,
        spans: Sequence[Span] = (),
    ) -> None:
        """Store all or nothing; raises OSError for nothing.

        Everything survives a crash of the process. Only a transaction that holds more than scores
        waits for the disk, and so also survives a power cut.
        """
        kept = [event for event in events if not isinstance(event, Status)]
        if not (kept or checkpoints or spans):
            return
        rows = [_row(each, self._held.held_at.get(each.seq) or time.time()) for each in kept]
        with self._transaction(durable=not all(isinstance(each, Score) for each in kept)) as db:
            # A monitor may have been killed between storing held events and clearing the reserve.
            again = [(each.seq,) for each in kept if each.seq in self._held.held_at]
            db.executemany("DELETE FROM events WHERE seq = ?", again)
            db.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", rows)
            db.executemany("REPLACE INTO coverage VALUES (?, ?, ?, ?)", map(astuple, spans))
            if checkpoints:
                db.executemany("REPLACE INTO checkpoints VALUES (?, ?)", checkpoints.items())
        if self._pruning:
            with suppress(OSError):  # The events are stored; `prune` reports its own trouble.
                self._prune_some()

    def checkpoint(self, stream: str) -> bytes | None:
        """The state that was last stored with a bed's events."""
        held = self._held.checkpoints.get(stream)
        return held or self._value("SELECT state FROM checkpoints WHERE stream = ?", stream)

    def prune(self) -> None:
        """Delete what is past retention, except what an output has yet to deliver.

        A long backlog is deleted a little with each later `append`, so that no call is slow.
        """
        try:
            delivered = min(Cursors(self.path.parent).delivered.values(), default=self._next)
        except InputError:
            delivered = 0
        self._pruning = (time.time() - self._retention_s, delivered)
        with self._transaction(durable=False) as db:
            db.execute("DELETE FROM coverage WHERE until < ?", self._pruning[:1])
        self._prune_some()

    def close(self) -> None:
        super().close()
        if hasattr(self, "_folder_lock"):
            self._folder_lock.close()

    def _open(self) -> None:
        try:
            self._start()
        except (OSError, sqlite3.Error) as error:
            if not self._is_full(error):
                raise
            self._release()
            if not self._next:
                with self._using("read") as db:
                    self._begin_run(db)
            if not self._reserve.write(self._held):
                # Nothing will remember this run's numbers, so the clock keeps them apart.
                self._next = self._held.first_seq = max(self._next, int(1000 * time.time()))
                self._reserved = self._next + _SEQ_BLOCK

    def _retry_start(self) -> None:
        self._lasting = False
        self._release()
        try:
            self._start()
        except (OSError, sqlite3.Error, InputError) as error:
            self._release()
            reason = "the disk is full" if self._is_full(error) else error
            raise OSError(f"cannot write the journal {self.path}: {reason}") from error

    def _is_full(self, error: Exception) -> bool:
        if isinstance(error, OSError):
            return is_disk_full(error)
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_CANTOPEN:
            return free_bytes(self.path.parent) < _NEARLY_FULL_BYTES
        return code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)

    def _begin_run(self, db: sqlite3.Connection) -> None:
        """Take up numbering after every number that may have been given out."""
        stored = db.execute(
            "SELECT max((SELECT ifnull(max(reserved_seq), 1) FROM run), ifnull(max(seq), 0) + 1) "
            "FROM events"
        ).fetchone()[0]
        self._held = self._reserve.read()
        delivered = 0
        with suppress(InputError):
            delivered = max(Cursors(self.path.parent).delivered.values(), default=0)
        self._next = self._held.first_seq = max(stored, self._held.reserved_seq, delivered + 1)
        self._reserved = self._held.reserved_seq = self._next + _SEQ_BLOCK

    def _start(self) -> None:
        folder = self.path.parent
        if not hasattr(self, "_folder_lock"):
            self._lock_folder(folder)
        if self.path.is_file() and self.path.stat().st_size == 1:
            raise sqlite3.DatabaseError("it is one byte long")  # SQLite takes that for empty.
        self._connect("mode=rwc")
        if not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            (folder / CURSORS_FILE).unlink(missing_ok=True)  # They count in another journal.
            self._db.executescript(SCHEMA)
        self._check_version()
        small = self.path.stat().st_size <= _FULL_CHECK_BYTES
        if small and self._db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("its pages are inconsistent")
        if not self._next:
            self._begin_run(self._db)
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.execute("PRAGMA fullfsync = ON")  # macOS does not flush the drive without it.
        self._db.execute(COVERAGE_TABLE)
        if self._outputs is not None:
            Cursors(folder).enrol(self._outputs, self._held.first_seq)
        self._reserved = self._next + _SEQ_BLOCK
        self._db.execute("INSERT INTO run VALUES (?, ?)", (self._held.first_seq, self._reserved))
        self._writable = self._lasting = True
        self._reserve.set_aside()

    def _lock_folder(self, folder: Path) -> None:
        """SQLite's own lock works on every platform and ends with the process."""
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = sqlite3.connect(
                folder / "monitor.lock", timeout=0, isolation_level=None, check_same_thread=False
            )
            with ExitStack() as failing:
                failing.callback(lock.close)
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
                failing.pop_all()
            self._folder_lock = lock
        except (OSError, sqlite3.Error) as error:
            if self._is_full(error):
                raise
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"another monitor is using {folder}. Stop it, or give this one its own "
                    "--endpoint and --state-dir."
                ) from error
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"cannot keep a journal in {folder}: {reason}. Use another --state-dir."
            ) from error

    @contextmanager
    def _transaction(self, durable: bool) -> Iterator[sqlite3.Connection]:
        if not self._writable:
            raise OSError(f"cannot write the journal {self.path}: the disk is full")
        with self._using("write") as db:
            if durable != self._durable:
                db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self._durable = durable
            db.execute("BEGIN IMMEDIATE")
            with db:
                yield db

    def _prune_some(self) -> None:
        limits, self._pruning = self._pruning, None
        with self._transaction(durable=False) as db:
            deleted = db.execute(
                "DELETE FROM events WHERE seq IN (SELECT seq FROM events INDEXED BY by_age "
                f"WHERE stored_at < ? AND (type = 'score' OR seq <= ?) LIMIT {_PRUNE_ROWS})",
                limits or (),
            ).rowcount
        if deleted == _PRUNE_ROWS:
            self._pruning = limits


def _row(event: AnyEvent, stored_at: float) -> tuple[object, ...]:
    text = encode_event(event).decode()
    return event.seq, event.type, event.stream, _unix(event.time), stored_at, text


def _unix(text: str) -> float | None:
    try:
        return host.unix_time(datetime.fromisoformat(text))
    except (ValueError, OverflowError, OSError):
        return None
