"""Recordings that Python code hands over: an array, or an MNE `Raw`."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.assembly import assemble
from preictal.recordings.contents import FileContents
from preictal.recordings.formats.records import Channels, eeg_record, numbered
from preictal.recordings.formats.through_mne import raw_contents
from preictal.recordings.labels.account import doubts
from preictal.recordings.labels.diary_clock import add_diary
from preictal.recordings.labels.seizures import Findings, recorded_spans, seizures_in
from preictal.recordings.recording import Recording, Seizure
from preictal.signal.inputs import Input
from preictal.signal.types import Signal


def from_array(
    name: str, array: Any, labels: Sequence[str] | None, start: datetime | None, data: DataSettings
) -> Recording:
    """(channels, samples), in microvolts unless `data.unit` says otherwise."""
    samples = _as_samples(array)
    if data.rate_hz is None:
        raise InputError("an array needs its sampling rate: preictal.read(array, rate_hz=256).")
    rows, count = samples.shape
    labels = numbered(min(rows, count)) if labels is None else list(map(str, labels))
    if len(labels) != rows:
        hint = "Pass its transpose." if len(labels) == count else "Give one label for each row."
        raise InputError(
            f"the array must be (channels, samples) for {len(labels)} channels, and its shape is "
            f"{samples.shape}. {hint}"
        )
    path, warnings = Path(name), list[str]()
    channels = Channels.judged(path, [Input(label, data.unit or "uV") for label in labels], data)
    read = partial(_read_rows, samples, channels.rows)
    record = eeg_record(path, channels, data.rate_hz, count, read, data, warnings)
    return _recording(name, FileContents(path, start, (record,), (), tuple(warnings)), (), data)


def snapshot(raw: Any) -> Any:
    """A copy that shares the samples, so that a later `crop` or `pick` does not change it."""
    return copy.deepcopy(raw, {id(raw._data): raw._data} if raw.preload else None)


def from_raw(name: str | None, raw: Any, start: datetime | None, data: DataSettings) -> Recording:
    files = tuple(Path(file) for file in raw.filenames if file)
    name = name or (files[0].stem if files else "raw")
    is_fif = bool(files) and ".fif" in files[0].suffixes
    contents = raw_contents(raw, Path(name), "FIF" if is_fif else "MNE", data, raw.info["bads"])
    return _recording(name, replace(contents, start=start or contents.start), files, data)


def with_seizures(recording: Recording, seizures: Sequence[Any]) -> Recording:
    """In place of its own. Each is an onset, an onset with a duration, or a mapping of them."""
    listed, end_s = set(), recording.records[-1].end_s
    for one in seizures:
        try:
            values: Any = (one["onset_s"], one["duration_s"]) if isinstance(one, Mapping) else one
            onset_s, duration_s = (float(x) for x in (values if np.ndim(values) else [values, 0]))
        except (KeyError, TypeError, ValueError):
            onset_s = duration_s = np.nan
        if not (0 <= onset_s <= end_s and 0 <= duration_s < 1e9):
            raise InputError(
                f"a seizure is an onset in seconds from 0 to {end_s:.10g}, or a pair of onset and "
                f"duration. Got {one!r}."
            )
        listed.add(Seizure(onset_s, duration_s))
    settled = doubts(recording.account)
    warnings = tuple(warning for warning in recording.warnings if warning not in settled)
    return replace(recording, seizures=tuple(sorted(listed)), account=(), warnings=warnings)


def _recording(
    name: str, contents: FileContents, files: tuple[Path, ...], data: DataSettings
) -> Recording:
    """Only its own annotations label it: after a crop, a list beside its file would be off."""
    found = seizures_in(name, contents.annotations, data, recorded_spans(contents))
    records = tuple(replace(record, files=files) for record in contents.records)
    recording = assemble(name, [found.added_to(replace(contents, records=records))])
    if data.diary:
        diary = Path(data.diary).expanduser()
        recording = add_diary(replace(recording, diary=diary), diary, data, [contents.start])
    return Findings(warnings=doubts(recording.account)).added_to(recording)


def _as_samples(array: Any) -> NDArray[Any]:
    try:
        samples = np.atleast_2d(np.asarray(array))
    except ValueError:  # rows of unequal length
        samples = np.empty(0)
    if samples.dtype.kind not in "iuf" or samples.ndim != 2 or not samples.size:
        shape = f" of shape {array.shape}" if hasattr(array, "shape") else ""
        raise InputError(
            "EEG must be a path, an mne.io.Raw or an array of numbers as (channels, samples). "
            f"Got {type(array).__name__}{shape}."
        )
    return samples


def _read_rows(samples: NDArray[Any], rows: list[int], start: int, stop: int) -> Signal:
    return np.ascontiguousarray(samples[rows, start:stop], np.float32)
