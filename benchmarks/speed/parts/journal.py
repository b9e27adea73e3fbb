"""What the journal costs the monitor: python -m benchmarks.speed.parts.journal [SCORES]"""

import sys
import tempfile
import time
from datetime import datetime, timedelta
from statistics import median

import psutil

from preictal.alarms.events import NOTICES, Mute, Score
from preictal.alarms.journal.writer import Journal

VOTERS = ("scattering", "lsdl", "bandpower")
START = datetime(2026, 1, 1)


def store_scores(journal: Journal, count: int) -> None:
    """One transaction and one checkpoint for each, which is the monitor's worst case."""
    for _ in range(count):
        seq = journal.next_seq()
        score = Score(
            stream="bed",
            seq=seq,
            time=(START + timedelta(seconds=5 * seq)).isoformat(timespec="milliseconds"),
            elapsed_s=5.0 * seq,
            voters=dict.fromkeys(VOTERS, False),
            channel_shares=dict.fromkeys(VOTERS, 5 / 23),
            preictal=False,
            share=7 / 60,
            threshold=0.7,
        )
        journal.append([score], {"bed": seq.to_bytes(1_000)})


def main(count: int) -> None:
    process = psutil.Process()
    with tempfile.TemporaryDirectory() as folder, Journal(folder, 90) as journal:
        cpu_s = time.process_time()
        store_scores(journal, count // 10)
        early_mb = process.memory_info().rss / 1e6
        store_scores(journal, count - count // 10)
        print(f"scores per CPU second: {count / (time.process_time() - cpu_s):,.0f}")
        late_mb = process.memory_info().rss / 1e6
        print(f"memory after a tenth, and after {count:,}: {early_mb:.1f}, {late_mb:.1f} MB")
        print(f"disk per score: {journal.path.stat().st_size / count:.0f} bytes")

        waits_s = []
        for _ in range(50):
            event = Mute(stream="bed", seq=journal.next_seq(), time="", elapsed_s=0, duration_s=0)
            began = time.perf_counter()
            journal.append([event], {})
            waits_s.append(time.perf_counter() - began)
        print(f"a write that waits for the disk, median: {1e3 * median(waits_s):.2f} ms")
        cpu_s = time.process_time()
        found = journal.read(types=NOTICES)
        print(
            f"finding those {len(found)} events: {1e3 * (time.process_time() - cpu_s):.2f} ms CPU"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
