"""MATLAB files: an EEGLAB set, or one array of samples, which is held in memory."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError, some
from preictal.recordings.contents import FileContents, read_array
from preictal.recordings.formats.records import Channels, eeg_record, given_rate, numbered
from preictal.recordings.formats.through_mne import read_with_mne, reading
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.labels.other_files import suggests_labels
from preictal.signal.inputs import Input, check_channels

_RATE_NAMES = ("fs", "srate", "sfreq", "rate", "freq", "sampling_frequency", "sampling_rate")


def read_matlab(path: Path, data: DataSettings) -> FileContents:
    with path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    with reading(path, "a MATLAB file"):
        if is_hdf5:
            import h5py
            from pymatreader import read_mat

            with h5py.File(path) as content:
                names, load = set(content), partial(read_mat, path)
        else:
            from scipy.io import loadmat, whosmat

            names = {name for name, _, _ in whosmat(path, appendmat=False)}
            load = partial(loadmat, path, appendmat=False, simplify_cells=True)
        if "nbchan" in names or ("EEG" in names and path.suffix.lower() != ".mat"):
            return read_with_mne("EEGLAB", path, data)
        variables = load()
    return _read_variables(path, variables, data)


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
    check_channels(path, len(names))
    channels = Channels.judged(path, list(map(Input, names)), data)
    with np.errstate(over="ignore"):
        read = partial(read_array, np.ascontiguousarray(stored[channels.rows], np.float32))
    record = eeg_record(path, channels, rate_hz, stored.shape[1], read, data, warnings)
    reason = "the variable may hold labels, and is not read. List its seizures in a diary"
    account = tuple(
        Label(path.name, "variable", name, Outcome.NOT_UNDERSTOOD, reason)
        for name, value in fields.items()
        if suggests_labels(name) and name not in ("labels", *arrays) and not isinstance(value, dict)
    )
    return FileContents(path, None, (record,), warnings=tuple(warnings), account=account)
