"""Windows and macOS by imitation: each of their ways is put in place of Linux's own."""

import errno
import json
import os
import re
import ssl
import sys
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import preictal
from preictal import files, times
from preictal.alarms.journal.writer import Journal
from preictal.alarms.outputs import base
from preictal.platforms.macos import MacOs
from preictal.platforms.windows import Windows
from tests.support.alarms import make
from tests.support.common import run


class WindowsDatetime(datetime):
    """Fails as the C library of Windows makes it fail."""

    def astimezone(self, tz=None):
        if self.year < 1970 and None in (tz, self.tzinfo):
            raise OSError(errno.EINVAL, "Invalid argument")
        return super().astimezone(tz)

    def timestamp(self):
        if self.year < 1970 and self.tzinfo is None:
            raise OSError(errno.EINVAL, "Invalid argument")
        return super().timestamp()


def test_no_other_module_asks_which_platform_it_runs_on():
    package = Path(preictal.__file__).parent
    asking = re.compile(r"\b(sys\.platform|os\.name|platform\.system)\b")
    found = {path.parent.name for path in package.rglob("*.py") if asking.search(path.read_text())}
    assert found == {"platforms"}


def test_on_windows_a_recording_from_before_1970_has_its_times(monkeypatch):
    monkeypatch.setattr(times, "host", Windows())
    monkeypatch.setattr(times, "datetime", WindowsDatetime)
    start = WindowsDatetime(1920, 2, 29, 23, tzinfo=UTC)
    assert times.moment_after(start, 7200) == datetime(1920, 3, 1, 1, tzinfo=UTC)
    assert times.moment_option("22:00", "--at", start) == start - timedelta(hours=1)
    assert times.moment_at(start.timestamp(), timezone(timedelta(hours=2))) == start
    naive = start.replace(tzinfo=None)
    assert times.moment_at(Windows().unix_time(naive), None) == naive


def test_on_windows_a_file_is_replaced_once_its_reader_lets_go(tmp_path, monkeypatch):
    (target := tmp_path / "model").write_text("old")
    refusals, replace = [PermissionError()] * 3, Path.replace

    def held_open(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(files, "host", Windows())
    monkeypatch.setattr(Path, "replace", held_open)
    with files.atomic_path(target) as partial:
        partial.write_text("new")
    assert (target.read_text(), list(tmp_path.iterdir())) == ("new", [target])


def test_on_windows_a_child_notices_its_parents_end_without_reading_the_pipe(monkeypatch):
    looks = []

    def peek(handle):
        looks.append(handle)
        if len(looks) == 2:
            raise BrokenPipeError

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=lambda fd: 100 + fd))
    monkeypatch.setitem(sys.modules, "_winapi", SimpleNamespace(PeekNamedPipe=peek))
    Windows().wait_for_close(-7)  # Reading it would raise.
    assert looks == [93, 93]


def test_only_on_windows_is_einval_a_closed_pipe():
    closed, bad_name = OSError(errno.EINVAL, "Invalid"), OSError(errno.EINVAL, "Invalid", "a?.edf")
    assert Windows().is_closed_pipe(closed)
    assert not Windows().is_closed_pipe(bad_name) and not MacOs().is_closed_pipe(closed)


def test_a_terminal_that_lacks_a_character_still_shows_the_alarm(tmp_path):
    with Journal(tmp_path, 90) as journal:
        journal.append([make("mark", 1, note="Łukasz"), make("alarm", 2)])
    log, ascii_only = ("log", "--state-dir", tmp_path), os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "ALARM" in run(*log, env=ascii_only).stdout
    assert json.loads(run(*log, "--json", env=ascii_only).stdout.split("\n")[0])["note"] == "Łukasz"


def test_on_macos_servers_are_verified_although_python_has_no_authorities(tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "none.pem"))
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    assert not ssl.create_default_context().get_ca_certs()
    monkeypatch.setattr(base, "host", MacOs())
    assert base.tls_context("outputs.mqtt", None).get_ca_certs()


def test_a_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, (tmp_path / "new").exists()))
    )
    with files.atomic_path(tmp_path / "new") as partial:
        partial.write_text("whole")
    assert synced == [((tmp_path / "new").stat().st_ino, False), (tmp_path.stat().st_ino, True)]
