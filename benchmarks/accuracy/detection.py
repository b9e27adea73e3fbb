"""The seizure detector on patients that it was not trained on.

    python -m benchmarks.accuracy.detection TABLES [--recordings FOLDER] [--seed N]

TABLES holds CHB-MIT's band energies. FOLDER holds the same records as PATIENT/RECORD.edf, and
those go through the whole path of `preictal detect`.
"""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from preictal.config import Config
from preictal.detectors.ictal.features import channel_features, pool
from preictal.detectors.ictal.network import Network, shipped_network
from preictal.evaluation.detection.adaptation import Adaptation, adapt_detector
from preictal.evaluation.detection.scan import Scan, Step, findings_in
from preictal.evaluation.detection.szcore import EventScores, matches, score_events
from preictal.recordings.open import open_recording
from preictal.recordings.recording import Seizure
from preictal.training.detection.examples import Examples, draw_examples
from preictal.training.detection.fit import fit_network
from preictal.training.detection.tables import EnergyTable, read_tables

# Energies cannot be added up to other pairs, so each Cyton electrode has a pair that holds it.
MONTAGES = {
    "near the Cyton's 8": "FP1-F3 FP2-F4 C3-P3 C4-P4 P7-O1 P8-O2 P3-O1 P4-O2",
    "4": "F7-T7 F8-T8 C3-P3 C4-P4",
    "2": "F7-T7 F8-T8",
    "1": "F8-T8",
}
THRESHOLD = Config().detection.threshold
Steps = Sequence[Step]


def leave_one_out(tables: Sequence[EnergyTable], seed: int) -> dict[str, Network]:
    """By patient, a network that has seen only the others."""
    rng = np.random.default_rng(seed)
    drawn = [(table.patient, draw_examples(table, rng)) for table in tables]
    return {
        left: fit_network(Examples.join([part for patient, part in drawn if patient != left]))
        for left in dict(drawn)
    }


def table_steps(table: EnergyTable, hop_s: int = 1, montage: str = "") -> Steps:
    kept = [not montage or name in montage.split() for name in table.channels]
    features = pool(channel_features(table.energies[:, kept]))
    ends_s = range(hop_s, len(features) + 1, hop_s)
    return [Step(features[end_s - hop_s : end_s], end_s, end_s) for end_s in ends_s]


def row(
    name: str,
    records: Iterable[tuple[EnergyTable, Steps]],
    networks: Mapping[str, Network],
    threshold: float = THRESHOLD,
) -> None:
    total = EventScores()
    for table, steps in records:
        findings = findings_in(steps, networks.get(table.patient, shipped_network()), threshold)
        total += score_events(table.seizures, findings, len(table.energies) / 3600)
    show(name, total)


def show(name: str, total: EventScores) -> None:
    print(
        f"| {name} | {total.found} of {total.seizures} | {total.false} | "
        f"{total.false_per_hour:.2f} | {total.f1:.2f} | {total.median_delay_s:g} s |",
        flush=True,
    )


def adapted(records: Sequence[tuple[EnergyTable, Steps]], network: Network) -> Adaptation | None:
    """One patient's records on one clock, with every false detection dismissed."""
    steps, seizures = [], []
    for index, (table, own) in enumerate(records):
        start_s = 100_000 * index
        steps += [Step(rows, start_s + end_s, start_s + now_s) for rows, end_s, now_s in own]
        seizures += [Seizure(start_s + one.onset_s, one.duration_s) for one in table.seizures]
    dismissals = [
        Seizure(one.onset_s, one.duration_s)
        for one in findings_in(steps, network, THRESHOLD)
        if not any(matches(seizure, one) for seizure in seizures)
    ]
    hours = sum(len(table.energies) for table, _ in records) / 3600
    return adapt_detector(network, steps, seizures, dismissals, THRESHOLD, hours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", type=Path)
    parser.add_argument("--recordings", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the training examples")
    arguments = parser.parse_args()
    tables = read_tables(arguments.tables)
    networks = leave_one_out(tables, arguments.seed)
    print("| | found | false | an hour | F1 | median delay |\n" + "| --- " * 6 + "|")
    whole = [(table, table_steps(table)) for table in tables]
    row("all channels", whole, networks)
    windowed = [(table, table_steps(table, 5)) for table in tables]
    row("decided every 5 s", windowed, networks)
    gains = [
        adapted([each for each in windowed if each[0].patient == patient], network)
        for patient, network in networks.items()
    ]
    show(
        "the same, adapted to the patient",
        sum((gain.after for gain in gains if gain), EventScores()),
    )
    for threshold in (0.75, 0.92):
        row(f"threshold {threshold}", whole, networks, threshold)
    for patient in networks:
        row(patient, [each for each in whole if each[0].patient == patient], networks)
    for name, montage in MONTAGES.items():
        count = np.mean([len({*table.channels} & {*montage.split()}) for table in tables])
        fewer = [(table, table_steps(table, 1, montage)) for table in tables]
        row(f"{name} ({count:.1f} present)", fewer, networks)
    row("shipped weights, which have seen them", whole, {})
    if arguments.recordings:
        scans = [
            Scan(open_recording(f), Config(), None)
            for f in sorted(arguments.recordings.glob("*/*.edf"))
        ]
        read = [(table, list(scan.steps())) for table, scan in zip(tables, scans, strict=True)]
        row("recordings", read, networks)
        row("recordings, shipped weights", read, {})


if __name__ == "__main__":
    main()
