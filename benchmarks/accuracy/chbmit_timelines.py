"""How many seizures each CHB-MIT case can score, from its metadata alone.

    python -m benchmarks.accuracy.chbmit_timelines SUMMARIES BIDS

SUMMARIES holds chb01/chb01-summary.txt and so on. BIDS is the BIDS copy of the database, whose
scans.tsv files give the true start of every record. No signal is read.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.accuracy.chbmit_metadata import read_timeline
from preictal.config import Config, load_config
from preictal.extraction.labels import lead_seizures
from preictal.extraction.selection import Selection, select
from preictal.recordings.recording import Recording
from preictal.training.folds import MIN_SEIZURES, forward_exclusions, training_timing


def cases(summaries: Path, bids: Path) -> list[Recording]:
    folders = sorted(summaries.glob("chb[0-9][0-9]"))
    return [read_timeline(folder, bids / f"sub-{folder.name}") for folder in folders]


def scorable(selection: Selection, config: Config) -> int:
    usable = np.ones(len(selection.timeline.times_s), bool)
    return forward_exclusions(selection.timeline, training_timing(config), usable).count(None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("summaries", type=Path)
    parser.add_argument("bids", type=Path)
    arguments = parser.parse_args()
    configs = (load_config(), load_config("chbmit"))
    print("| case | hours | seizures | lead | scored | lead, `chbmit` | scored, `chbmit` |")
    print("| --- " * 7 + "|")
    rows = []
    for case in cases(arguments.summaries, arguments.bids):
        row = [sum(record.end_s - record.start_s for record in case.records) / 3600]
        row.append(len(case.seizures))
        for config in configs:
            row.append(len(lead_seizures(case.seizures, config.timing)))
            row.append(scorable(select(case, config), config))
        rows.append(row)
        print(f"| {case.name} | {' | '.join(f'{value:.0f}' for value in row)} |")
    print(f"| all | {' | '.join(f'{value:.0f}' for value in np.sum(rows, axis=0))} |")
    for name, scored in zip(("default", "chbmit"), np.transpose(rows)[[3, 5]], strict=True):
        print(
            f"{name}: {(scored > 0).sum()} cases score a seizure, "
            f"and {(scored >= MIN_SEIZURES).sum()} can get a verdict"
        )


if __name__ == "__main__":
    main()
