"""Formats that other libraries decode: BrainVision, EEGLAB and FIF by MNE, .mat by SciPy."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.contents import Annotation, FileContents, read_array, split
from preictal.recordings.formats.records import eeg_record, given_rate, numbered
from preictal.signal.inputs import Input
from preictal.signal.types import Signal

_BREAKS = ("boundary", "new segment", "edge boundary")
_RATE_NAMES = ("fs", "srate", "sfreq", "rate", "freq", "sampling_frequency", "sampling_rate")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """On a damaged file these libraries raise almost anything."""
    try:
        with catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise InputError(
            f"cannot read {path} as {kind}: {cause}. Check that it is whole, or export it as EDF."
        ) from error


def read_matlab(path: Path, data: DataSettings) -> FileContents:
    """An EEGLAB set, or a .mat file with one array of samples."""
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            # MNE reads these if pymatreader is installed, and says so otherwise.
            return read_with_mne("EEGLAB", path, data)
    with reading(path, "a MATLAB file"):
        names = {name for name, _, _ in whosmat(path, appendmat=False)}
        if "nbchan" in names or ("EEG" in names and path.suffix.lower() != ".mat"):
            return read_with_mne("EEGLAB", path, data)
        variables = loadmat(path, appendmat=False, simplify_cells=True)
    return _read_variables(path, variables, data)


def read_with_mne(kind: str, path: Path, data: DataSettings) -> FileContents:
    import mne

    with reading(path, kind):
        raw = getattr(mne.io, f"read_raw_{kind.lower()}")(path.absolute(), verbose="error")
    rate_hz, samples = float(raw.info["sfreq"]), int(raw.n_times)
    warnings: list[str] = []
    kinds = raw.get_channel_types()
    picks = [k for k, name in enumerate(kinds) if name in ("eeg", "ecog", "seeg", "dbs")]
    if not picks or not samples:
        raise InputError(f"{path} holds no EEG samples. Its channels: {some(raw.ch_names, 8)}.")
    inputs = [Input(raw.ch_names[k], "uV") for k in picks]
    read = partial(_read_raw, path, kind, raw, picks)
    whole = eeg_record(path, inputs, rate_hz, samples, read, data, warnings)
    annotations = tuple(
        Annotation(float(one["onset"] - raw.first_time), float(one["duration"]), one["description"])
        for one in raw.annotations
    )
    breaks = {round(a.onset_s * rate_hz) for a in annotations if a.text.lower().startswith(_BREAKS)}
    firsts = [0, *sorted(sample for sample in breaks if 1 < sample < samples)]
    if len(firsts) > 1:
        warnings.append(
            f"it was paused or cut {len(firsts) - 1} times. No window spans a cut, but the time "
            "missing there is not counted."
        )
    files = tuple(dict.fromkeys([path, *(Path(name) for name in raw.filenames if name)]))
    start = raw.info["meas_date"]
    if start is not None:
        start += timedelta(seconds=raw.first_time)
        # MNE calls every time UTC. Only FIF's is.
        start = start if kind == "FIF" else start.replace(tzinfo=None)
    records = split(replace(whole, files=files), [(first, first / rate_hz) for first in firsts])
    return FileContents(path, start, records, annotations, tuple(warnings))


def _read_raw(path: Path, kind: str, raw: Any, picks: list[int], start: int, stop: int) -> Signal:
    if start == stop:
        return np.empty((len(picks), 0), np.float32)
    with reading(path, kind):
        return (raw.get_data(picks, start, stop, verbose="error") * 1e6).astype(np.float32)


def _read_variables(path: Path, variables: dict[str, Any], data: DataSettings) -> FileContents:
    fields = {name.lower(): value for name, value in variables.items() if name[:2] != "__"}
    for value in list(fields.values()):
        if isinstance(value, dict):
            fields |= {name.lower(): inner for name, inner in value.items()}
    numeric = {
        name: np.asarray(value)
        for name, value in fields.items()
        if isinstance(value, np.ndarray | np.number | float | int)
        and np.asarray(value).dtype.kind in "iuf"
    }
    arrays = {name: value for name, value in numeric.items() if value.size > 1}
    if len(arrays) > 1 and "data" in arrays:
        arrays = {"data": arrays["data"]}
    if len(arrays) != 1 or next(iter(arrays.values())).ndim > 2:
        raise InputError(
            f"{path} must hold one array of channels and samples, or one called data. "
            f"It holds: {some(fields, 8) or 'nothing'}."
        )
    stored = np.atleast_2d(*arrays.values())
    stored = stored.T if stored.shape[0] > stored.shape[1] else stored
    rates = [numeric[n].item() for n in _RATE_NAMES if n in numeric and numeric[n].size == 1]
    rate_hz = float(rates[0]) if rates else given_rate(path, data)
    warnings: list[str] = []
    names = [
        str(name).strip() for name in np.ravel(fields.get("channels", fields.get("labels", [])))
    ]
    names = names if len(names) == len(stored) else numbered(len(stored))
    inputs = [Input(name, kind="EEG") for name in names]
    read = partial(read_array, np.ascontiguousarray(stored, np.float32))
    record = eeg_record(path, inputs, rate_hz, stored.shape[1], read, data, warnings)
    return FileContents(path, None, (record,), warnings=tuple(warnings))
