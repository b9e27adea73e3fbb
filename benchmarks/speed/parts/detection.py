"""What the seizure detector adds to a bed's processor time: 23 channels at 256 Hz.

    python -m benchmarks.speed.parts.detection [--model MODEL]

Two monitors, one with the detector and one without, play the same real EEG side by side.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack

from benchmarks import rig
from benchmarks.speed.kernels import processor
from tests.support.common import wait_until
from tests.support.live import Monitor

WARM_UP_S = 65


def compare(folder, name, speed, seconds, *arguments):
    with ExitStack() as stack:
        monitors = [
            stack.enter_context(
                Monitor(
                    tempfile.mkdtemp(dir=folder),
                    *("--source", folder / "real.edf", "--speed", speed, *arguments),
                    f"--set=detection.enabled={enabled}",
                    dashboard=True,
                )
            )
            for enabled in ("false", "true")
        ]

        def counters():
            return [(sum(rig.cpu_s(one).values()), one.events[-1]["elapsed_s"]) for one in monitors]

        for one in monitors:
            wait_until(lambda one=one: one.events and one.events[-1]["elapsed_s"] > WARM_UP_S, 600)
        before = counters()
        time.sleep(seconds)
        off, on = (
            1000 * (cpu_s - first_cpu_s) / (at_s - first_s)
            for (first_cpu_s, first_s), (cpu_s, at_s) in zip(before, counters(), strict=True)
        )
    print(f"| {name}, {speed}x | {off:.2f} | {on:.2f} | {on / off - 1:+.0%} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", help="one that benchmarks.speed.pipeline --models has kept")
    given = parser.parse_args().model
    print(f"{processor()}: ms of all processes for each second of EEG")
    print("| | off | on | |\n" + "| --- " * 4 + "|")
    with rig.scratch() as folder:
        rig.real_edf(folder / "real.edf", 7200)
        path = given or rig.default_model(folder)
        for name, model in ("model", ("--model", path)), ("no model", ()):
            compare(folder, name, 1, 120, *model)
            compare(folder, name, 100, 45, *model)


if __name__ == "__main__":
    main()
