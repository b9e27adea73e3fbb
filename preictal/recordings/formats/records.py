"""From the samples that any format stores to records of EEG in microvolts."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.recording import Read, Record
from preictal.signal.inputs import EegSelection, Input, check_rate, select_eeg
from preictal.signal.types import Signal


def eeg_record(
    path: Path,
    inputs: Sequence[Input],
    rate_hz: float,
    samples: int,
    read: Read,
    data: DataSettings,
    warnings: list[str],
    rail_uv: float | None = None,
) -> Record:
    """A whole file as one record. `read` gives every one of `inputs`, in its own unit."""
    check_rate(path, rate_hz)
    eeg = select_eeg(path, inputs, data, partial(_spread_sample, read, samples))
    warnings += eeg.warnings
    if len(eeg.rows) < len(inputs) or (eeg.microvolts_per_unit != 1).any():
        read = partial(_read_eeg, read, eeg)
    return Record(path.name, 0.0, eeg.labels, rate_hz, samples, read, (path,), rail_uv)


def given_rate(path: Path, data: DataSettings, hint: str = "") -> float:
    if data.rate_hz is None:
        raise InputError(
            f"{path} does not state its sampling rate. Give it with --set data.rate_hz=HZ "
            f"(info and study also take --rate HZ).{hint}"
        )
    return data.rate_hz


def numbered(count: int) -> list[str]:
    return [f"ch{number}" for number in range(1, count + 1)]


def _read_eeg(read: Read, eeg: EegSelection, start: int, stop: int) -> Signal:
    return eeg.microvolts(read(start, stop))


def _spread_sample(read: Read, samples: int) -> Signal:
    size = min(samples, 256)
    starts = np.unique(np.linspace(0, samples - size, 16).astype(int)).tolist()
    return np.stack([read(at, at + size) for at in starts], axis=1)
