"""Memory and event times over a long replay of a simulated patient at full speed.

python -m benchmarks.speed.endurance [--hours 72]
"""

import argparse
import sys
import time
from datetime import datetime

from benchmarks import rig
from preictal.replay.simulation.case_folder import write_patient
from preictal.replay.simulation.patient import Patient
from tests.support.live import Monitor


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=72)
    hours = parser.parse_args().hours
    with rig.scratch() as folder:
        model = rig.default_model(folder)
        recording = write_patient(folder / "long", Patient(hours=hours, channels=rig.CHANNELS))
        arguments = ("--source", folder / "long", "--model", model, "--speed", "max")
        began, memory = time.monotonic(), []
        with Monitor(folder, *arguments, dashboard=True) as monitor:
            for hour in range(1, hours):
                while not monitor.events or monitor.events[-1]["elapsed_s"] < 3607 * hour:
                    assert monitor.process.poll() is None
                    time.sleep(0.2)
                memory.append(sum(rig.pss_mb(monitor).values()))
            assert monitor.wait() == 0
        took_s = time.monotonic() - began

    scores = monitor.of("score")
    due = [record.start_s + end for record in recording.records for end in range(30, 3601, 5)]
    drift_s = max(
        max(
            abs(score["elapsed_s"] - due_s),
            abs((datetime.fromisoformat(score["time"]) - recording.start).total_seconds() - due_s),
        )
        for score, due_s in zip(scores, due, strict=True)
    )
    change = max(abs(value / memory[0] - 1) for value in memory)
    print(f"{hours} simulated hours of 23 channels in {took_s:.0f} s: {len(scores)} scores")
    print(
        f"PSS of all processes: {memory[0]:.0f} MB after the first hour, {memory[-1]:.0f} MB "
        f"before the last, never more than {change:.1%} from the first"
    )
    print(f"largest error of an event time: {drift_s:g} s; faults: {len(monitor.of('fault'))}")
    return int(change > 0.1 or drift_s > 0)


if __name__ == "__main__":
    sys.exit(main())
