"""Windows, with its Task Scheduler. Written from its manuals, and tested only by imitation."""

import errno
import signal
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timezone
from importlib import import_module
from pathlib import Path
from typing import Any

from preictal.platforms.posix import Posix

_CREATE_NEW_PROCESS_GROUP = 0x200
_SIGBREAK = 21
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_REPLACE_TRIES = 40
# The scheduler's own restart covers only a task that fails to launch. So the task is started
# every minute, which does nothing while it runs.
_TASK = """\
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <RegistrationInfo><Description>preictal seizure monitor</Description></RegistrationInfo>
  <Triggers>
    <TimeTrigger>
      <Repetition><Interval>PT1M</Interval></Repetition>
      <StartBoundary>2020-01-01T00:00:00</StartBoundary>
    </TimeTrigger>
  </Triggers>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <StartWhenAvailable>true</StartWhenAvailable>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <Priority>5</Priority>
  </Settings>
  <Actions>
    <Exec>
      <Command>{program}</Command>
      <Arguments>{arguments}</Arguments>
      <WorkingDirectory>{folder}</WorkingDirectory>
    </Exec>
  </Actions>
</Task>
"""
_STEPS = """\
Save it as {name}.xml, then run:
  schtasks /create /tn {name} /xml {name}.xml
While you are logged in, a monitor that ends is started again within a minute. The Task Scheduler
has no watchdog for one that hangs."""


class Windows(Posix):
    service_manager = "windows"
    has_device_files = False

    def unix_time(self, moment: datetime) -> float:
        return (self.local_time(moment) - _EPOCH).total_seconds()

    def local_time(self, moment: datetime) -> datetime:
        """Windows knows no local time before 1970, where anonymised recordings are often put."""
        if moment.year > 1970:
            return moment.astimezone()
        offset = datetime(1972, moment.month, moment.day, 12).astimezone().utcoffset()
        zone = timezone(offset) if offset else UTC
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)

    def stop_signals(self) -> tuple[int, ...]:
        return signal.SIGINT, signal.SIGTERM, _SIGBREAK

    def child_options(self) -> dict[str, Any]:
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}

    def wait_for_close(self, pipe: int) -> None:
        """A read that waits on standard input would hang the loading of every DLL, NumPy's too."""
        handle = import_module("msvcrt").get_osfhandle(pipe)
        with suppress(OSError):
            while True:
                import_module("_winapi").PeekNamedPipe(handle)
                time.sleep(0.1)

    def is_closed_pipe(self, error: OSError) -> bool:
        return error.errno in (errno.EPIPE, errno.EINVAL) and error.filename is None

    def replace(self, source: Path, target: Path) -> None:
        """A file cannot be replaced while a reader or a virus scanner has it open."""
        for _ in range(_REPLACE_TRIES):
            with suppress(PermissionError):
                return super().replace(source, target)
            time.sleep(0.05)
        super().replace(source, target)

    def sync_folder(self, folder: Path) -> None:
        """A folder cannot be opened, and NTFS keeps a log of names."""

    def service(self, name: str, command: Sequence[str], folder: Path) -> tuple[str, str]:
        from html import escape
        from subprocess import list2cmdline

        task = _TASK.format(
            program=escape(command[0]),
            arguments=escape(list2cmdline(command[1:])),
            folder=escape(str(folder)),
        )
        # In ASCII it survives whichever encoding a shell saves it in.
        return task.encode("ascii", "xmlcharrefreplace").decode(), _STEPS.format(name=name)
