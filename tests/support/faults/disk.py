"""A small file system that can really be filled."""

import subprocess
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from tests.support.common import require


@dataclass(frozen=True)
class Disk:
    path: Path

    def fill(self):
        with suppress(OSError), (self.path / "filling").open("ab", buffering=0) as file:
            while True:
                file.write(bytes(2**20))

    def free(self):
        (self.path / "filling").unlink(missing_ok=True)


@contextmanager
def small_disk(path, size_mb=24):
    path.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size_mb}m", "preictal-test", path]
    mounted = subprocess.run(mount, capture_output=True).returncode == 0
    require(mounted, "only root on Linux can mount a small file system")
    try:
        yield Disk(path)
    finally:
        subprocess.run(["umount", "--lazy", path], check=True)
