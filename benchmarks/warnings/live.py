"""Does the monitor raise exactly the alarms of `evaluate --model`, though its detector is killed?

    python -m benchmarks.warnings.live 53402.npz

The patient is draw 0 of `real_drift`, with the change, as EDF files. The model is trained on the
first 36 h, and all 62 h are played through the real processes.
"""

import argparse
import json
import sys
from datetime import timedelta
from pathlib import Path

import edfio
import numpy as np

from benchmarks import rig
from benchmarks.warnings.resynthesis import before, draw_seizures, resynthesise
from tests.support.common import run_here, wait_until
from tests.support.live import Monitor

KILL_AT_S = 40 * 3600


def write(folder, recording):
    folder.mkdir()
    for record in recording.records:
        start = recording.start + timedelta(seconds=record.start_s)
        samples = record.read(0, record.samples)[0].clip(-3200, 3200)
        edfio.Edf(
            [
                edfio.EdfSignal(
                    samples,
                    record.rate_hz,
                    label="C3",
                    physical_dimension="uV",
                    physical_range=(-3200, 3200),
                )
            ],
            recording=edfio.Recording(startdate=start.date()),
            starttime=start.time(),
            annotations=[
                edfio.EdfAnnotation(each.onset_s - record.start_s, each.duration_s, "seizure")
                for each in recording.seizures
                if record.start_s <= each.onset_s < record.end_s
            ],
        ).write(folder / f"{record.name}.edf")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", type=Path)
    table = dict(np.load(parser.parse_args().table))
    seizures = draw_seizures(table, 0)
    with rig.scratch() as folder:
        data, model = folder / "patient", folder / "patient.model"
        write(data, resynthesise(table, seizures, before(seizures)))
        run_here("train", data, "--until", 36, "-o", model)
        offline = json.loads(run_here("evaluate", data, "--model", model, "--json").stdout)[
            "alarms"
        ]
        with Monitor(folder, "--source", data, "--model", model, "--speed", "max") as monitor:
            wait_until(lambda: monitor.events and monitor.events[-1]["elapsed_s"] > KILL_AT_S, 3600)
            monitor.children()["detector"].kill()
            assert monitor.wait(3600) == 0 and monitor.of("fault", id="detector")
    expected, raised = (
        [(alarm["elapsed_s"], bool(alarm["continues"])) for alarm in alarms]
        for alarms in (offline, monitor.of("alarm"))
    )
    later = sum(at_s > KILL_AT_S for at_s, _ in raised)
    print(f"{len(expected)} alarms offline, {len(raised)} live, {later} of them after the kill")
    sys.exit(0 if raised == expected and later else "FAILED")


if __name__ == "__main__":
    main()
