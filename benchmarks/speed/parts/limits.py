"""How quickly input past a limit is refused, and how cost grows below the limits.

Run: python -m benchmarks.speed.parts.limits

Each figure is one whole `preictal info` process: its CPU time and its peak resident memory.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

# A child's peak memory starts at its parent's, so the inputs are made in a process of their own.
Case = Callable[[Path], list[object]]


def night(folder: Path) -> Path:
    from tests.support.recordings import signal, write_edf

    return write_edf(folder / "night.edf", [signal("Cz", 3600)], 100, record_s=3600)


def diary(rows: int, form: str = "csv") -> Case:
    def make(folder: Path) -> list[object]:
        from tests.support.formats import write_xlsx

        moments = (datetime(2026, 3, 14, 22) + timedelta(minutes=7 * k) for k in range(rows))
        table = [["date", "time", "type"]]
        table += [[f"{at:%d %B %Y}", f"{at:%I:%M %p}", "focal"] for at in moments]
        if form == "xlsx":
            write_xlsx(folder / "diary.xlsx", {"Sheet": table})
        else:
            (folder / "diary.csv").write_text("\n".join(map(",".join, table)))
        return [night(folder)]

    return make


def events(rows: int) -> Case:
    def make(folder: Path) -> list[object]:
        kinds = ("sz onset", "ictal spread", "sz end", "blink")
        lines = "".join(f"{3 * k}\t0\t{kinds[k % 4]}\n" for k in range(rows))
        (folder / "night_events.tsv").write_text(f"onset\tduration\ttrial_type\n{lines}")
        return [night(folder)]

    return make


def config(text: Callable[[], str], size: int | None = None) -> Case:
    def make(folder: Path) -> list[object]:
        (folder / "a.toml").write_text(text())
        if size:
            os.truncate(folder / "a.toml", size)
        return [night(folder), "--config", folder / "a.toml"]

    return make


def samples(rows: int, columns: int) -> Case:
    def make(folder: Path) -> list[object]:
        import numpy as np

        values = np.random.default_rng(0).normal(0, 30, (rows, columns))
        np.savetxt(folder / "a.csv", values, "%.2f", ",")
        return [folder / "a.csv", "--rate", 250]

    return make


def xdf(hours: int) -> Case:
    def make(folder: Path) -> list[object]:
        import numpy as np

        from tests.support import formats

        data = np.random.default_rng(0).normal(0, 30, (16, 128))
        with (folder / "a.xdf").open("wb") as file:
            file.write(formats.XDF_START)
            file.write(formats.xdf_header(1, [f"EEG {k}" for k in range(16)], 256))
            for k in range(hours * 7200):
                file.write(formats.xdf_samples(1, k / 2 + np.arange(128) / 256, data))
                file.write(formats.xdf_offset(1, k / 2, 0) * (k % 10 == 0))
        return [folder / "a.xdf"]

    return make


def beds(count: int) -> Case:
    return config(
        lambda: "".join(f'[[beds]]\nname = "b{k}"\nsource = "lsl"\n' for k in range(count))
    )


CASES = {
    "config of 3 GB": config(str, 3 * 2**30),
    "config nested 100,000 deep": config(lambda: "a = " + "[" * 100_000),
    "config with an 80 kB dotted key": config(lambda: "a." * 40_000 + "a = 1"),
    "config with a 5,000-digit number": config(lambda: "a = " + "9" * 5000),
    "diary of 300,000 rows": diary(300_000),
    "XLSX diary of 110,000 rows": diary(110_000, "xlsx"),
    "table of 200,000 columns": samples(20, 200_000),
    **{f"config of {count:,} beds": beds(count) for count in (100, 1000)},
    **{f"diary of {rows:,} rows": diary(rows) for rows in (900, 9000, 90_000)},
    **{f"XLSX diary of {rows:,} rows": diary(rows, "xlsx") for rows in (900, 9000)},
    **{f"{rows:,} events": events(rows) for rows in (9000, 90_000)},
    **{f"table of {rows:,} samples": samples(rows, 8) for rows in (100_000, 1_000_000)},
    **{f"XDF of {hours} h, 16 channels": xdf(hours) for hours in (1, 10)},
}


def measure(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        maker = [sys.executable, "-m", "benchmarks.speed.parts.limits", name, folder]
        arguments = subprocess.check_output(maker, text=True).splitlines()
        command = [sys.executable, "-m", "preictal", "info", *arguments]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
            assert child.stderr
            error = child.stderr.read().decode().replace(folder + os.sep, "")
            _, status, usage = os.wait4(child.pid, 0)
    cpu_s, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(
        f"{name:<36}{cpu_s:>6.1f} s{megabytes:>6.0f} MB  {error[:90].strip() if status else 'read'}"
    )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(*CASES[sys.argv[1]](Path(sys.argv[2])), sep="\n")
    else:
        for case in CASES:
            measure(case)
