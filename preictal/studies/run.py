"""Running a method on a cohort."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from msgspec import Struct

from preictal.arrays import Indices
from preictal.config.root import Config
from preictal.errors import InputError, unknown_name
from preictal.extraction.progress import Progress, silent
from preictal.recordings.datasets import bids, hospitals
from preictal.recordings.datasets.chbmit_summary import find_summary
from preictal.recordings.datasets.cohort import Cohort, read_cohort
from preictal.recordings.open import find_patients, open_recording
from preictal.studies.blocks import case_cohort
from preictal.studies.method import Comparison, Method, joined
from preictal.studies.methods.balasubramanian import Balasubramanian
from preictal.studies.methods.baselines import BandPowerBaseline, ScatteringSVM
from preictal.studies.methods.din import DinCNN, DinLSTM
from preictal.studies.methods.koh import Koh
from preictal.studies.methods.nsugbe import Nsugbe
from preictal.studies.methods.susu import Susu
from preictal.studies.predictions import Metrics, score
from preictal.studies.splits import folds, grouping, shuffled

SCHEMA = 1
METHODS: Mapping[str, type[Method]] = {
    "susu": Susu,
    "nsugbe": Nsugbe,
    "anfis": Balasubramanian,
    "lcp": Koh,
    "din-cnn": DinCNN,
    "din-lstm": DinLSTM,
    "scattering-svm": ScatteringSVM,
    "bandpower": BandPowerBaseline,
}


class Study(Struct, kw_only=True):
    """What `study --json` prints."""

    schema: int = SCHEMA
    method: str
    data: str
    accuracy: float | None
    """Of `held_out[0]`. None where too few people or sources leave nothing to hold out."""
    accuracy_paper_protocol: float
    chance: float
    """The largest class's share, which always naming that class would score."""
    split: str
    """What the held-out split keeps together: person, recording, hour or seizure."""
    groups: int
    classes: dict[str, int]
    """Recordings in each."""
    duplicates: int
    rate_hz: float
    seeds: int
    shuffled_labels: bool
    paper: str | None
    published: str | None
    protocol: str
    notes: list[str]
    held_out: list[Metrics]
    """The method, then its rivals."""
    paper_protocol: list[Metrics]


def method_named(name: str) -> type[Method]:
    if name not in METHODS:
        raise unknown_name("method", name, METHODS)
    return METHODS[name]


def open_cohort(
    folder: Path,
    config: Config,
    classes: Sequence[str] = (),
    block_min: float = 60.0,
    progress: Progress = silent,
) -> Cohort:
    """Class folders, AES clips, or the blocks of one patient of a known data set."""
    folder = folder.expanduser()
    if patients := find_patients(folder):
        raise InputError(f"{folder} holds patients, not classes. Give one, such as {patients[0]}.")
    subject = folder.resolve().name.startswith(("sub-", "ses-")) and bids.is_subject(folder)
    if not (subject or find_summary(folder) or hospitals.patient_files(folder)):
        return read_cohort(folder, config.data, classes, progress)
    if classes:
        raise InputError(f"{folder} is one patient's recording, so --classes does not apply.")
    return case_cohort(open_recording(folder, config.data), config.timing, block_min, progress)


def run_study(method: Method, seeds: int | None = None, shuffle_labels: bool = False) -> Study:
    cohort, seeds = method.cohort, seeds or method.seeds
    split, groups, notes = grouping(cohort)
    held, papers = [], []
    for seed in range(seeds):
        y = shuffled(cohort.labels, groups, seed) if shuffle_labels else cohort.labels
        rivals = seed == 0 or method.rivals_every_seed
        held.append(held_out(method, y, groups, seed, rivals, f"Seed {seed + 1} of {seeds}"))
        papers.append(method.paper_protocol(y, seed, rivals))
        method.progress("Seeds", seed + 1, seeds)
    held_scores, paper_scores = _scores(held), _scores(papers)
    if not held_scores:
        notes.append(f"A class has only one {split}, so none can be held out.")
    if shuffle_labels:
        notes.append("The labels are shuffled: whatever is above chance comes from a leak or luck.")
    counts = np.bincount(cohort.labels)
    return Study(
        method=next(name for name, kind in METHODS.items() if isinstance(method, kind)),
        data=cohort.name,
        accuracy=held_scores[0].accuracy.mean if held_scores else None,
        accuracy_paper_protocol=paper_scores[0].accuracy.mean,
        chance=float(counts.max() / counts.sum()),
        split=split,
        groups=len(set(groups)),
        classes=dict(zip(cohort.classes, counts.tolist(), strict=True)),
        duplicates=cohort.duplicates,
        rate_hz=cohort.rate_hz,
        seeds=seeds,
        shuffled_labels=shuffle_labels,
        paper=method.paper,
        published=method.published,
        protocol=method.protocol,
        notes=[*notes, *method.notes],
        held_out=held_scores,
        paper_protocol=paper_scores,
    )


def held_out(
    method: Method, y: Indices, groups: Indices, seed: int, rivals: bool, task: str = "Folds"
) -> Comparison:
    """A verdict on every recording, each from a model that never saw its group."""
    splits, parts = folds(y, groups, seed), []
    for split in splits:
        parts.append(method.held_out(y, groups, split, seed, rivals))
        method.progress(task, len(parts), len(splits))
    return joined(parts) if parts else {}


def _scores(by_seed: list[Comparison]) -> list[Metrics]:
    names = dict.fromkeys(name for results in by_seed for name in results)
    return [score(name, [each[name] for each in by_seed if name in each]) for name in names]
