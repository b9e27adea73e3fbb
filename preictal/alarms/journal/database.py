"""Every event but `status`, kept in SQLite: one writer, and readers that never hold it up."""

import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, Self

import msgspec

from preictal.alarms.events import NOTICES, AnyEvent, Score, Status, decode_event, encode_event
from preictal.alarms.outputs.cursors import CURSORS_FILE, Cursors
from preictal.errors import InputError

JOURNAL_FILE = "journal.sqlite"
JOURNAL_VERSION = 1

_APPLICATION_ID = 0x50524943  # "PRIC"
_SEQ_BLOCK = 1_000_000
_PRUNE_ROWS = 2_000
_FULL_CHECK_BYTES = 32 * 2**20  # Reading all of a larger journal would delay the start.
_SCHEMA = f"""
BEGIN;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY,
    type TEXT NOT NULL,
    stream TEXT NOT NULL,
    time REAL,
    stored_at REAL NOT NULL,
    json TEXT NOT NULL
);
CREATE INDEX notices ON events (seq) WHERE type != 'score';
CREATE INDEX by_stream ON events (stream);
CREATE INDEX by_age ON events (stored_at);
CREATE TABLE checkpoints (stream TEXT PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE run (first_seq INTEGER NOT NULL, reserved_seq INTEGER NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {JOURNAL_VERSION};
COMMIT;
"""


class JournalReader:
    """Reads a journal, whether or not its monitor runs. Safe across threads."""

    def __init__(self, state_dir: str | Path) -> None:
        self.path = Path(state_dir) / JOURNAL_FILE
        self.damaged = 0
        """Rows that could not be decoded and were left out."""
        self._lock = threading.RLock()
        try:
            self._open()
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error):
                raise self._refusal(error) from error
            raise

    def read(
        self,
        after_seq: int = 0,
        types: Sequence[str] = (),
        stream: str | None = None,
        limit: int = 500,
        *,
        since: datetime | None = None,
        until: datetime | None = None,
    ) -> list[AnyEvent]:
        """The first `limit` events after `after_seq`. `since` and `until` apply to their `time`."""
        where = {
            "seq > ?": after_seq,
            "stream = ?": stream,
            "time >= ?": since and since.timestamp(),
            "time <= ?": until and until.timestamp(),
        }
        return self._select(types, where, "ASC", limit)

    def latest(
        self, stream: str | None = None, types: Sequence[str] = (), limit: int = 500
    ) -> list[AnyEvent]:
        """The newest `limit` events, oldest first."""
        return self._select(types, {"stream = ?": stream}, "DESC", limit)[::-1]

    def streams(self) -> list[str]:
        """The beds that have events."""
        with self._using("read") as db:
            return [row[0] for row in db.execute("SELECT DISTINCT stream FROM events")]

    def first_seq(self) -> int:
        """Where the current run of the monitor began, or the last one if none runs."""
        return max(self.run_starts(), default=1)

    def run_starts(self) -> list[int]:
        """The first `seq` of each run of the monitor, in order."""
        with self._using("read") as db:
            return [row[0] for row in db.execute("SELECT first_seq FROM run ORDER BY 1")]

    def stored_at(self, seq: int) -> float | None:
        """The Unix time at which an event was stored."""
        return self._value("SELECT stored_at FROM events WHERE seq = ?", seq)

    def close(self) -> None:
        with self._lock:
            if hasattr(self, "_db"):
                self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> None:
        if not self.path.is_file():
            raise InputError(
                f"there is no journal in {self.path.parent}. Give the monitor's --state-dir, "
                "or its --endpoint if that is not the default."
            )
        try:
            self._connect("mode=ro")
            self._check_version()
        except sqlite3.OperationalError:
            # On read-only media SQLite cannot make its side files, and a closed journal needs none.
            if Path(f"{self.path}-wal").exists():
                raise
            self.close()
            self._connect("immutable=1")
            self._check_version()

    def _connect(self, options: str) -> None:
        address = f"{self.path.absolute().as_uri()}?{options}"
        self._db = sqlite3.connect(
            address, uri=True, timeout=1, isolation_level=None, check_same_thread=False
        )

    def _check_version(self) -> None:
        if self._db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise sqlite3.DatabaseError("it is not a preictal journal")
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > JOURNAL_VERSION:
            raise InputError(
                f"the journal {self.path} has version {version}, and this release reads version "
                f"{JOURNAL_VERSION}. Upgrade preictal, or use another --state-dir."
            )

    def _refusal(self, error: sqlite3.Error) -> InputError:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            return InputError(
                f"the journal {self.path} is damaged: {error}. It has been left as it is. "
                "Move it away, or use another --state-dir."
            )
        return InputError(
            f"cannot open the journal {self.path}: {error}. Check the folder's permissions and "
            "free space, or use another --state-dir."
        )

    @contextmanager
    def _using(self, action: str) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                yield self._db
            except sqlite3.Error as error:
                raise OSError(f"cannot {action} the journal {self.path}: {error}") from error

    def _value(self, query: str, *values: object) -> Any:
        with self._using("read") as db:
            rows = db.execute(query, values).fetchall()
        return rows[0][0] if rows else None

    def _select(
        self, types: Sequence[str], where: dict[str, Any], order: str, limit: int
    ) -> list[AnyEvent]:
        given = {test: value for test, value in where.items() if value is not None}
        table, tests, values = "events", ["1", *given], list(given.values())
        if types:
            known = [name for name in ("score", *NOTICES) if name in types]
            if not known:
                return []
            tests.append(f"type IN ({','.join('?' * len(known))})")
            values += known
            if "score" not in known:
                table = "events INDEXED BY notices"
                tests.append("type != 'score'")
        query = f"SELECT CAST(json AS BLOB) FROM {table} WHERE {' AND '.join(tests)} ORDER BY seq"
        with self._using("read") as db, closing(db.execute(f"{query} {order}", values)) as rows:
            return list(islice(self._decode(rows), limit))

    def _decode(self, rows: Iterable[tuple[bytes]]) -> Iterator[AnyEvent]:
        for (text,) in rows:
            try:
                yield decode_event(text)
            except (msgspec.DecodeError, UnicodeDecodeError, TypeError):
                self.damaged += 1


class Journal(JournalReader):
    """The monitor's journal. It locks `state_dir` against a second monitor.

    `outputs` names the configured outputs: events wait for these from now on, and for no others.
    """

    def __init__(
        self, state_dir: str | Path, retention_days: float, outputs: Sequence[str] | None = None
    ) -> None:
        self._retention_s = retention_days * 86_400
        self._outputs = outputs
        self._next = self._reserved = 0
        self._durable: bool | None = None
        self._pruning: tuple[float, int] | None = None
        super().__init__(state_dir)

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

    def append(
        self, events: Iterable[AnyEvent], checkpoints: Mapping[str, bytes] | None = None
    ) -> None:
        """Store all or nothing; raises OSError for nothing.

        Everything survives a crash of the process. Only a transaction that holds more than scores
        waits for the disk, and so also survives a power cut.
        """
        kept = [event for event in events if not isinstance(event, Status)]
        if not kept and not checkpoints:
            return
        now = time.time()
        rows = [
            (each.seq, each.type, each.stream, _unix(each.time), now, encode_event(each).decode())
            for each in kept
        ]
        with self._transaction(durable=not all(isinstance(each, Score) for each in kept)) as db:
            db.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", rows)
            if checkpoints:
                db.executemany("REPLACE INTO checkpoints VALUES (?, ?)", checkpoints.items())
        if self._pruning:
            with suppress(OSError):  # The events are stored; `prune` reports its own trouble.
                self._prune_some()

    def checkpoint(self, stream: str) -> bytes | None:
        """The state that was last stored with a bed's events."""
        return self._value("SELECT state FROM checkpoints WHERE stream = ?", stream)

    def prune(self) -> None:
        """Delete what is past retention, except what an output has yet to deliver.

        A long backlog is deleted a little with each later `append`, so that no call is slow.
        """
        try:
            delivered = min(Cursors(self.path.parent).delivered.values(), default=self._next)
        except InputError:
            delivered = 0
        self._pruning = (time.time() - self._retention_s, delivered)
        self._prune_some()

    def close(self) -> None:
        super().close()
        if hasattr(self, "_folder_lock"):
            self._folder_lock.close()

    def _open(self) -> None:
        folder = self.path.parent
        self._lock_folder(folder)
        if self.path.is_file() and self.path.stat().st_size == 1:
            raise sqlite3.DatabaseError("it is one byte long")  # SQLite takes that for empty.
        self._connect("mode=rwc")
        if not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            (folder / CURSORS_FILE).unlink(missing_ok=True)  # They count in another journal.
            self._db.executescript(_SCHEMA)
        self._check_version()
        small = self.path.stat().st_size <= _FULL_CHECK_BYTES
        if small and self._db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("its pages are inconsistent")
        self._next = self._db.execute(
            "SELECT max((SELECT ifnull(max(reserved_seq), 1) FROM run), ifnull(max(seq), 0) + 1) "
            "FROM events"
        ).fetchone()[0]
        self._reserved = self._next + _SEQ_BLOCK
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute(f"PRAGMA journal_size_limit = {16 * 2**20}")
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.execute("PRAGMA fullfsync = ON")  # macOS does not flush the drive without it.
        self._db.execute("INSERT INTO run VALUES (?, ?)", (self._next, self._reserved))
        if self._outputs is not None:
            Cursors(folder).enrol(self._outputs, self._next)

    def _lock_folder(self, folder: Path) -> None:
        """SQLite's own lock works on every platform and ends with the process."""
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._folder_lock = sqlite3.connect(
                folder / "monitor.lock", timeout=0, isolation_level=None, check_same_thread=False
            )
            self._folder_lock.execute("PRAGMA journal_mode = OFF")
            self._folder_lock.execute("BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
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


def _unix(text: str) -> float | None:
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError, OSError):
        return None
