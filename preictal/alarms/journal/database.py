"""Every event but `status`, kept in SQLite: one writer, and readers that never hold it up."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import islice, starmap
from pathlib import Path
from typing import Any, Self

import msgspec

from preictal.alarms.events import NOTICES, AnyEvent, decode_event
from preictal.alarms.journal.coverage import Span
from preictal.alarms.journal.reserve import Held, Reserve
from preictal.errors import InputError
from preictal.platforms import host

JOURNAL_FILE = "journal.sqlite"
JOURNAL_VERSION = 1

_APPLICATION_ID = 0x50524943  # "PRIC"
SCHEMA = f"""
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
COVERAGE_TABLE = """
CREATE TABLE IF NOT EXISTS coverage (
    stream TEXT NOT NULL,
    since REAL NOT NULL,
    until REAL NOT NULL,
    cause TEXT,
    UNIQUE (stream, since)
)
"""
"""Added to a journal that lacks it. A release that does not know the table leaves it alone."""


class JournalReader:
    """Reads a journal, whether or not its monitor runs. Safe across threads.

    What a full disk has left in the reserve is read with the rest. Unless it is `required`, a
    journal that could not be made yet counts as empty.
    """

    def __init__(self, state_dir: str | Path, required: bool = True) -> None:
        self.path = Path(state_dir) / JOURNAL_FILE
        self.damaged = 0
        """Rows that could not be decoded and were left out."""
        self._lock = threading.RLock()
        self._required = required
        self._lasting = False
        """Whether the connection sees later writes. If not, each use makes its own."""
        try:
            self._open()
            self._release()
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
            "time >= ?": since and host.unix_time(since),
            "time <= ?": until and host.unix_time(until),
        }
        held = [
            event
            for event in self._held_events(types, stream)
            if event.seq > after_seq and _between(event, since, until)
        ]
        return _merged(self._select(types, where, "ASC", limit), held)[:limit]

    def latest(
        self, stream: str | None = None, types: Sequence[str] = (), limit: int = 500
    ) -> list[AnyEvent]:
        """The newest `limit` events, oldest first."""
        held = self._held_events(types, stream)
        return _merged(self._select(types, {"stream = ?": stream}, "DESC", limit), held)[-limit:]

    def coverage(self, stream: str | None = None, since: float = 0.0) -> dict[str, list[Span]]:
        """By live bed, the spans that end after the Unix time `since`, and always its last one.

        They are in the order in which they happened, even if the clock was set back.
        """
        rows, held = [], self.held().spans
        with self._using("read") as db:
            if db.execute("SELECT 1 FROM sqlite_master WHERE name = 'coverage'").fetchall():
                rows = db.execute(
                    "SELECT * FROM coverage WHERE until > ? OR rowid IN "
                    "(SELECT max(rowid) FROM coverage GROUP BY stream) ORDER BY rowid",
                    (since,),
                ).fetchall()
        spans = {(span.stream, span.since): span for span in (*starmap(Span, rows), *held)}
        found: dict[str, list[Span]] = {}
        for (name, _), span in spans.items():
            if stream in (None, name):
                found.setdefault(name, []).append(span)
        return found

    def held(self) -> Held:
        """Ask for it before the journal, or what moves between the two would be missed."""
        return Reserve(self.path.parent).read()

    def streams(self) -> list[str]:
        """The beds that have events."""
        with self._using("read") as db:
            stored = [row[0] for row in db.execute("SELECT DISTINCT stream FROM events")]
        return list(dict.fromkeys([*stored, *(event.stream for event in self.held().events)]))

    def first_seq(self) -> int:
        """Where the current run of the monitor began, or the last one if none runs."""
        return max(self.run_starts(), default=1)

    def run_starts(self) -> list[int]:
        """The first `seq` of each run of the monitor, in order."""
        with self._using("read") as db:
            stored = {row[0] for row in db.execute("SELECT first_seq FROM run")}
        return sorted(stored | {self.held().first_seq} - {0})

    def stored_at(self, seq: int) -> float | None:
        """The Unix time at which an event was stored, or held."""
        held_at = self.held().held_at.get(seq)
        return self._value("SELECT stored_at FROM events WHERE seq = ?", seq) or held_at

    def close(self) -> None:
        with self._lock:
            if hasattr(self, "_db"):
                self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> None:
        if self._required and not self.path.is_file():
            raise InputError(
                f"there is no journal in {self.path.parent}. Give the monitor's --state-dir, "
                "or its --endpoint if that is not the default."
            )
        self._connect_to_read()

    def _connect_to_read(self) -> None:
        if not _size(self.path):
            self._db = sqlite3.connect(":memory:", check_same_thread=False)
            self._db.executescript(SCHEMA)
            return
        try:
            self._connect("mode=ro")
            self._check_version()
            self._lasting = True
        except sqlite3.OperationalError:
            # On a full or read-only disk SQLite cannot make its side files. A closed journal needs
            # none, and nor does a reader that has the journal to itself.
            self._release()
            self._connect("mode=rw" if _size(Path(f"{self.path}-wal")) else "immutable=1")
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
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
                if not self._lasting:
                    self._connect_to_read()
                yield self._db
            except sqlite3.Error as error:
                raise OSError(f"cannot {action} the journal {self.path}: {error}") from error
            finally:
                self._release()

    def _release(self) -> None:
        if not self._lasting and hasattr(self, "_db"):
            self._db.close()

    def _held_events(self, types: Sequence[str], stream: str | None) -> list[AnyEvent]:
        wanted = (event for event in self.held().events if not types or event.type in types)
        return [event for event in wanted if stream in (None, event.stream)]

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


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _between(event: AnyEvent, since: datetime | None, until: datetime | None) -> bool:
    at = host.unix_time(datetime.fromisoformat(event.time))
    return not (since and at < host.unix_time(since)) and not (until and at > host.unix_time(until))


def _merged(stored: list[AnyEvent], held: list[AnyEvent]) -> list[AnyEvent]:
    by_seq = {event.seq: event for event in (*held, *stored)}
    return [by_seq[seq] for seq in sorted(by_seq)]
