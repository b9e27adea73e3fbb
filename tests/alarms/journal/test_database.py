import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import timedelta

import pytest

from preictal import InputError
from preictal.alarms.events import NOTICES
from preictal.alarms.journal import writer as journal_module
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.writer import Journal
from preictal.alarms.outputs.cursors import Cursors
from tests.support.alarms import START, make

# As the first release wrote it. Never edit this: every later release must open it.
VERSION_1 = """
PRAGMA application_id = 1347569987;
PRAGMA user_version = 1;
CREATE TABLE events (seq INTEGER PRIMARY KEY, type TEXT NOT NULL, stream TEXT NOT NULL, time REAL,
    stored_at REAL NOT NULL, json TEXT NOT NULL);
CREATE INDEX notices ON events (seq) WHERE type != 'score';
CREATE INDEX by_stream ON events (stream);
CREATE INDEX by_age ON events (stored_at);
CREATE TABLE checkpoints (stream TEXT PRIMARY KEY, state BLOB NOT NULL);
CREATE TABLE run (first_seq INTEGER NOT NULL, reserved_seq INTEGER NOT NULL);
INSERT INTO run VALUES (1, 1000001);
INSERT INTO checkpoints VALUES ('bed', X'7B7D');
INSERT INTO events VALUES (7, 'alarm', 'bed', 1772330400.0, 1772330400.0,
    '{"type":"alarm","schema":1,"stream":"bed","seq":7,"time":"2026-03-01T02:00:00+00:00",
    "elapsed_s":0.0,"id":"alarm-7","due_from":"2026-03-01T02:05:00+00:00",
    "due_until":"2026-03-01T02:35:00+00:00","due_from_s":300.0,"due_until_s":2100.0,"share":null,
    "model":{"name":"night","verdict":"too_few_seizures","summary":"Too few seizures.",
    "simulated":false},"test":false,"expired":false}');
"""


def sql(folder, script):
    with closing(sqlite3.connect(folder / "journal.sqlite")) as db:
        db.executescript(script)


def store(journal, *kinds, **fields):
    events = [make(kind, journal.next_seq(), **fields) for kind in kinds]
    journal.append(events, {})
    return events


def test_a_version_1_journal_opens(tmp_path):
    sql(tmp_path, VERSION_1)
    (tmp_path / "outputs.json").write_text('{"version":1,"delivered":{"mqtt":6}}')
    with Journal(tmp_path, 90, ["mqtt"]) as journal:
        assert journal.read(types=["alarm"]) == [make("alarm", 7)]
        assert journal.checkpoint("bed") == b"{}"
        assert store(journal, "score")[0].seq == 1_000_001
    assert Cursors(tmp_path).delivered == {"mqtt": 6}


def test_every_type_but_status_is_kept_and_can_be_filtered(tmp_path):
    folder = tmp_path / "odd ?#% name"
    with Journal(folder, 90) as journal, JournalReader(folder) as reader:
        first = store(journal, "status", "score", *NOTICES)[1:]
        second = store(journal, "score", "alarm", stream="cot", elapsed_s=60.0)
        assert reader.read() == first + second
        assert reader.read(first[-1].seq) == reader.read(stream="cot") == second
        assert reader.read(since=START + timedelta(seconds=1)) == second
        assert reader.read(until=START) == first
        assert reader.read(types=["alarm"]) == [first[1 + NOTICES.index("alarm")], second[1]]
        assert reader.read(types=["status", "'"]) == []
        assert reader.read(limit=2) == first[:2]
        assert reader.latest("bed", NOTICES, 2) == first[-2:]


def test_a_kill_loses_no_event_and_repeats_no_seq(tmp_path):
    script = """if True:
        import sys, time
        from preictal.alarms.events import Mute
        from preictal.alarms.journal.writer import Journal
        journal = Journal(sys.argv[1], 90)
        event = Mute(stream="bed", seq=journal.next_seq(), time="", elapsed_s=0, duration_s=1)
        journal.append([event], {"bed": b"state"})
        print(max(journal.next_seq() for _ in range(1_100_000)), flush=True)
        time.sleep(300)
    """
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path], stdout=subprocess.PIPE
    ) as child:
        try:
            last = int(child.stdout.readline())
            with pytest.raises(InputError, match="another monitor"):
                Journal(tmp_path, 90)
        finally:
            child.kill()
    with JournalReader(tmp_path) as reader:
        assert [event.type for event in reader.read()] == ["mute"]
    with Journal(tmp_path, 90) as journal:
        assert journal.next_seq() > last
        assert journal.checkpoint("bed") == b"state"


def test_a_full_disk_stores_nothing_of_a_transaction_and_passes(tmp_path):
    with Journal(tmp_path, 90) as journal:
        journal._db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(OSError, match="full"):
            journal.append([make("alarm", 1), make("mark", 2, note="x" * 50_000)], {"bed": b"new"})
        assert (journal.read(), journal.checkpoint("bed")) == ([], None)
        journal._db.execute("PRAGMA max_page_count = 100000")
        assert store(journal, "alarm") == journal.read()


def test_retention_goes_by_time_of_storing_and_spares_the_undelivered(tmp_path, monkeypatch):
    with Journal(tmp_path, 1, ["mqtt", "pager"]) as journal:
        old = store(journal, "alarm", "score", "alarm", "score")
        Cursors(tmp_path).advance("mqtt", old[-1].seq)
        Cursors(tmp_path).advance("pager", old[0].seq)
        journal.prune()
        assert journal.read() == old
        later = time.time() + 86_401
        monkeypatch.setattr(journal_module.time, "time", lambda: later)
        new = store(journal, "score")
        journal.prune()
        assert journal.read() == [old[2], *new]
    with Journal(tmp_path, 1, ["mqtt"]) as journal:
        journal.prune()
        assert journal.read() == new


def test_a_long_backlog_is_pruned_in_steps(tmp_path):
    with Journal(tmp_path, 1) as journal:
        store(journal, *["score"] * 4_500)
        sql(tmp_path, "UPDATE events SET stored_at = 0")
        journal.prune()
        assert len(journal.read(limit=9_999)) == 2_500
        assert store(journal, "score") + store(journal, "score") == journal.read()


def overwrite_page(path):
    data = bytearray(path.read_bytes())
    data[4096:8192] = b"\xff" * 4096
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: sql(path.parent, "PRAGMA user_version = 2"), "version 2.*Upgrade"),
        (lambda path: sql(path.parent, "PRAGMA application_id = 0"), "not a preictal journal"),
        (lambda path: sql(path.parent, "DROP TABLE events"), "damaged"),
        (lambda path: path.write_text("a shopping list " * 100), "damaged"),
        (lambda path: path.write_bytes(b"x"), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5_000]), "damaged"),
        (overwrite_page, "damaged"),
    ],
)
def test_a_damaged_or_newer_journal_is_refused_and_left_alone(tmp_path, harm, message):
    with Journal(tmp_path, 90) as journal:
        store(journal, "alarm")
    harm(journal.path)
    before = journal.path.read_bytes()
    for _ in range(2):  # The first refusal must not keep the folder locked.
        with pytest.raises(InputError, match=message):
            Journal(tmp_path, 90)
    with pytest.raises((InputError, OSError), match="journal"), JournalReader(tmp_path) as reader:
        reader.read()
    assert journal.path.read_bytes() == before


def test_a_damaged_row_is_counted_and_hides_no_other(tmp_path):
    with Journal(tmp_path, 90) as journal:
        events = store(journal, "score", "alarm")
        sql(tmp_path, "UPDATE events SET json = '{' WHERE type = 'score'")
        assert (journal.read(limit=1), journal.damaged) == (events[1:], 1)


def test_cursors_of_a_journal_that_was_removed_do_not_hide_new_events(tmp_path):
    Cursors(tmp_path).advance("mqtt", 5_000)
    Journal(tmp_path, 90, ["mqtt"]).close()
    assert Cursors(tmp_path).delivered == {"mqtt": 0}


@pytest.mark.parametrize(("text", "message"), [('{"version":2}', "newer"), ("{", "damaged")])
def test_bad_cursors_are_refused(tmp_path, text, message):
    (tmp_path / "outputs.json").write_text(text)
    with pytest.raises(InputError, match=message):
        Cursors(tmp_path)


def test_a_missing_journal_is_not_created_by_reading(tmp_path):
    with pytest.raises(InputError, match="no journal"):
        JournalReader(tmp_path)
    assert not list(tmp_path.iterdir())
