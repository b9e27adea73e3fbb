"""How fast recordings are written and read, and whether reading keeps memory flat.

Run: python -m benchmarks.speed.parts.recordings [HOURS]
"""

import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import edfio
import numpy as np
import psutil

from preictal.recordings.open import open_recording
from preictal.recordings.recorder.writer import RecordingWriter
from preictal.signal.types import Chunk

LABELS = tuple(f"EEG {number}" for number in range(23))
RATE_HZ = 256
EDF_MINUTES = 120
TEXT_MINUTES = 10


def report(what: str, signal_s: float, since: float, extra: str = "") -> None:
    print(f"{what:<40}{signal_s / (time.process_time() - since):>10,.0f} x real time  {extra}")


def read_through(what: str, path: Path) -> None:
    since = time.process_time()
    records = open_recording(path).records
    signal_s = sum(record.samples / record.rate_hz for record in records)
    report(f"{what}, open", signal_s, since)
    process, resident = psutil.Process(), []
    since = time.process_time()
    for record in records:
        for second, _ in enumerate(record.chunks(round(record.rate_hz))):
            if second % 300 == 299:
                resident.append(process.memory_info().rss / 2**20)
    growth = f"resident memory {resident[-1] - resident[0]:+.1f} MB"
    report(f"{what}, read in 1 s slices", signal_s, since, growth)


def main(hours: int) -> None:
    minute = np.random.default_rng(0).normal(0, 40, (len(LABELS), 60 * RATE_HZ)).astype(np.float32)
    print(f"{hours} h of {len(LABELS)} channels at {RATE_HZ} Hz, by CPU time on one core")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        since = time.process_time()
        writer = RecordingWriter(folder / "bdf", datetime.now(UTC), rotate_s=3600)
        for offset in range(0, hours * 3600 * RATE_HZ, RATE_HZ):
            data = minute[:, offset % minute.shape[1] :][:, :RATE_HZ]
            writer.write(Chunk(data, LABELS, RATE_HZ, 0.0, offset))
        writer.close()
        report("BDF+, written in 1 s chunks", hours * 3600, since)
        read_through("BDF+", folder / "bdf")

        signals = [
            edfio.EdfSignal(
                np.tile(row, EDF_MINUTES), RATE_HZ, label=label, physical_dimension="uV"
            )
            for label, row in zip(LABELS, minute.astype(float), strict=True)
        ]
        edfio.Edf(signals).write(folder / "night.edf")
        read_through(f"EDF, {EDF_MINUTES} min", folder / "night.edf")

        rows = np.zeros((TEXT_MINUTES * 60 * 250, 24))
        rows[:, 1:9] = np.resize(minute, (len(rows), 8))
        rows[:, 22] = time.time() + np.arange(len(rows)) / 250
        np.savetxt(folder / "cyton.csv", rows, "%.6f", "\t")
        read_through(f"Cyton text, {TEXT_MINUTES} min", folder / "cyton.csv")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2)
