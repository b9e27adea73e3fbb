"""Window features as CSV or NPZ, written a batch at a time."""

import csv
import zipfile
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from preictal.config.prediction import TimingSettings
from preictal.extraction import labels
from preictal.extraction.store import FeatureStore
from preictal.extraction.timeline import Timeline
from preictal.features.base import FeatureSet
from preictal.signal.types import Quality

VERSION = 1

Sets = Mapping[str, FeatureSet]


def window_labels(timeline: Timeline, timing: TimingSettings) -> NDArray[np.str_]:
    """As training sees them. `other` is too near a seizure to be interictal."""
    seizures = timeline.seizures
    training = labels.training_labels(timeline, timing, np.ones(len(timeline.times_s), bool))
    names = np.full(len(timeline.times_s), "other", "U10")
    names[training.interictal] = "interictal"
    names[training.preictal] = "preictal"
    names[labels.touching(timeline, (labels.aftermath(s, timing) for s in seizures))] = "postictal"
    names[labels.touching(timeline, ((s.onset_s, s.end_s) for s in seizures))] = "ictal"
    return names


def write_csv(path: Path, store: FeatureStore, sets: Sets, timing: TimingSettings) -> None:
    """A row for each channel of each window. Features of the whole head repeat on each."""
    selection, timeline = store.selection, store.selection.timeline
    channels = [_as_text(channel) for channel in selection.conditions.channels]
    classes, windows = window_labels(timeline, timing), np.arange(len(timeline.times_s))
    grades = {quality.value: quality.name.lower() for quality in Quality}
    columns = [f"{name}: {column}" for name, each in sets.items() for column in store.names(each)]
    numbers = ",".join(["%.7g"] * len(columns))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time", "elapsed_s", "label", "channel", "quality", *columns])
        for part in store.batches(windows):
            blocks = [store.rows(each, windows[part]) for each in sets.values()]
            blocks = [np.repeat(block, len(channels) // block.shape[1], axis=1) for block in blocks]
            for window, rows in zip(windows[part], np.concatenate(blocks, axis=2), strict=True):
                at_s = float(timeline.times_s[window])
                time = selection.recording.start + timedelta(seconds=at_s)
                front = (time.isoformat(timespec="milliseconds"), at_s, classes[window])
                writer.writerows(
                    (*front, channel, grades[grade], *(numbers % tuple(row)).split(","))
                    for channel, grade, row in zip(
                        channels, store.quality[window].tolist(), rows.tolist(), strict=True
                    )
                )
            store.progress("Writing", part.stop, len(windows))


def write_npz(path: Path, store: FeatureStore, sets: Sets, timing: TimingSettings) -> None:
    """Each set is one (windows, rows, features) array, beside `<set>_names`."""
    selection, timeline = store.selection, store.selection.timeline
    windows = np.arange(len(timeline.times_s))
    small = {
        "version": VERSION,
        "start": selection.recording.start.isoformat(),
        "elapsed_s": timeline.times_s,
        "label": window_labels(timeline, timing),
        "channels": selection.conditions.channels,
        "quality": store.quality,
        "quality_names": [quality.name.lower() for quality in Quality],
        **{f"{name}_names": store.names(each) for name, each in sets.items()},
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, value in small.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)
        for name, each in sets.items():
            shape = (len(windows), *store.rows(each, windows[:0]).shape[1:])
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                header = {"descr": "<f4", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
                for part in store.batches(windows):
                    member.write(store.rows(each, windows[part]).astype("<f4").tobytes())
                    store.progress(f"Writing {name}", part.stop, len(windows))


WRITERS = {".csv": write_csv, ".npz": write_npz}


def _as_text(label: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) else label
