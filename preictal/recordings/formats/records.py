"""From the samples that any format stores to records of EEG in microvolts."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from preictal.arrays import Floats
from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.limits import MAX_ANNOTATIONS
from preictal.recordings.recording import Read, Record
from preictal.recordings.tables import bids_sidecar, read_table
from preictal.signal.channels import names_electrode
from preictal.signal.inputs import EegSelection, Input, check_rate, select_eeg
from preictal.signal.inputs.judgement import GUESSES, Reason, by_description
from preictal.signal.inputs.plausibility import check_mains
from preictal.signal.inputs.selection import describe_left_out, no_eeg
from preictal.signal.types import Signal


@dataclass
class Channels:
    """A file's channels, as far as their descriptions tell which are EEG."""

    inputs: list[Input]
    reasons: dict[int, Reason]

    @classmethod
    def judged(cls, path: Path, inputs: Sequence[Input], data: DataSettings) -> "Channels":
        """In BIDS, the types in channels.tsv win over the file's own."""
        table = bids_sidecar(path, "channels.tsv")
        rows = read_table(table, "name") if table else []
        kinds = {row["name"]: row.get("type", "") for _, row in rows}
        inputs = [replace(one, kind=kinds.get(one.label, one.kind)) for one in inputs]
        # With data.labels, data.channels goes by the new names.
        reasons = by_description(inputs, () if data.labels else data.channels)
        if len(reasons) == len(inputs):
            raise no_eeg(path, inputs, "data")
        return cls(inputs, reasons)

    @property
    def rows(self) -> list[int]:
        return [row for row in range(len(self.inputs)) if row not in self.reasons]


def eeg_record(
    path: Path,
    channels: Channels,
    rate_hz: float,
    samples: int,
    read: Read,
    data: DataSettings,
    warnings: list[str],
    rail_uv: float | None = None,
    look_at: Iterable[int] = (),
) -> Record:
    """A whole file as one record. `read` gives the channels' `rows`, each in its own unit.

    They are judged on stretches from all over the file, and around the samples in `look_at`.
    """
    check_rate(path, rate_hz)
    sample = _spread_sample(read, samples, look_at)
    eeg = select_eeg(path, [channels.inputs[row] for row in channels.rows], data, sample, {})
    left_out = tuple((channels.inputs[k].label, str(why)) for k, why in channels.reasons.items())
    left_out += eeg.left_out
    doubtful = tuple(
        (label, why)
        for label, why in left_out
        if why in GUESSES or (why == Reason.EMPTY and names_electrode(label))
    )
    warnings += describe_left_out(doubtful, "data")
    warnings += eeg.warnings
    if rate_hz == data.rate_hz and (hum := check_mains(sample[eeg.rows], rate_hz, "data.rate_hz")):
        warnings.append(hum.cause)
    if len(eeg.rows) < len(sample) or (eeg.microvolts_per_unit != 1).any():
        read = partial(_read_eeg, read, eeg)
    return Record(path.name, 0.0, eeg.labels, rate_hz, samples, read, (path,), rail_uv, left_out)


def given_rate(path: Path, data: DataSettings, hint: str = "") -> float:
    if data.rate_hz is None:
        raise InputError(
            f"{path} does not state its sampling rate. Give it with --set data.rate_hz=HZ "
            f"(info and study also take --rate HZ).{hint}"
        )
    return data.rate_hz


def check_annotations(path: Path, count: int) -> None:
    if count > MAX_ANNOTATIONS:
        raise InputError(
            f"{path} is over the limit of {MAX_ANNOTATIONS:,} annotations and markers. Export it "
            "with fewer."
        )


def start_in_name(path: Path) -> datetime | None:
    named = re.search(r"(\d{4}-\d\d-\d\d)[_-]+(\d\d)[-.](\d\d)[-.](\d\d)", path.name)
    with suppress(ValueError):
        return datetime.fromisoformat("{}T{}:{}:{}".format(*named.groups())) if named else None
    return None


def numbered(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]


def _read_eeg(read: Read, eeg: EegSelection, start: int, stop: int) -> Signal:
    return eeg.microvolts(read(start, stop))


def _spread_sample(read: Read, samples: int, look_at: Iterable[int]) -> Floats:
    size = min(samples, 256)
    spread = np.linspace(0, samples - size, min(16, -(-samples // size))).astype(int).tolist()
    starts = sorted({*spread, *(min(max(at - size // 2, 0), samples - size) for at in look_at)})
    with np.errstate(invalid="ignore"):
        return np.stack([read(at, at + size) for at in starts], axis=1).astype(np.float64)
