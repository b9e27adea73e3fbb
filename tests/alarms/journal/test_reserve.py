"""The journal on a file system that is really full."""

import pytest

from preictal.alarms.journal.coverage import Span
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.reserve import Held, Reserve
from preictal.alarms.journal.writer import Journal
from tests.support.alarms import make
from tests.support.faults.disk import small_disk


def store_until_refused(journal):
    """The last page of the write-ahead log may still have room."""
    marks = []
    with pytest.raises(OSError):
        for _ in range(100):
            marks.append(make("mark", journal.next_seq()))
            journal.store(marks[-1:], {"bed": b"%d" % len(marks)}, [Span("bed", 0, len(marks))])
    return marks


def test_what_a_full_disk_refuses_outlasts_restarts_and_is_stored_once(tmp_path):
    with small_disk(tmp_path / "disk") as disk:
        with Journal(disk.path, 90) as journal:
            disk.fill()
            marks = store_until_refused(journal)
        disk.fill()
        with Journal(disk.path, 90) as journal:
            assert journal.checkpoint("bed") == b"%d" % len(marks)
            marks += store_until_refused(journal)
        with JournalReader(disk.path) as reader:
            assert reader.read() == marks
        disk.free()
        with Journal(disk.path, 90) as journal:
            journal.store([], {}, [])
            assert not journal.held().events
        with JournalReader(disk.path) as reader:
            assert (reader.read(), len(reader.coverage()["bed"])) == (marks, 1)


def test_a_write_that_a_power_cut_tore_leaves_the_one_before(tmp_path):
    reserve, first = Reserve(tmp_path), Held(events=[make("mark")])
    reserve.set_aside()
    assert reserve.write(first) and reserve.write(Held(events=[make("mark"), make("alarm", 2)]))
    with reserve.path.open("r+b") as file:
        file.seek(100)
        file.write(b"torn")
    assert Reserve(tmp_path).read() == first
