"""Formats that other libraries decode: BrainVision, EEGLAB and FIF by MNE, .mat by SciPy."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.contents import Annotation, InMemory, Piece, some, split
from preictal.recordings.formats import channels as layout
from preictal.recordings.recording import Record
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


@dataclass(frozen=True, eq=False)
class _RawSamples:
    path: Path
    kind: str
    raw: Any
    picks: list[int]

    def __call__(self, start: int, stop: int) -> Signal:
        if start == stop:
            return np.empty((len(self.picks), 0), np.float32)
        with reading(self.path, self.kind):
            volts = self.raw.get_data(self.picks, start, stop, verbose="error")
            return (volts * 1e6).astype(np.float32)


def read_brainvision(path: Path, data: DataSettings) -> Piece:
    return _read_with_mne(path, data, "BrainVision", "read_raw_brainvision")


def read_fif(path: Path, data: DataSettings) -> Piece:
    return _read_with_mne(path, data, "FIF", "read_raw_fif")


def read_matlab(path: Path, data: DataSettings) -> Piece:
    """An EEGLAB set, or a .mat file with one array of samples."""
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            # MNE reads these if pymatreader is installed, and says so otherwise.
            return _read_with_mne(path, data, "EEGLAB", "read_raw_eeglab")
    with reading(path, "a MATLAB file"):
        names = {name for name, _, _ in whosmat(path, appendmat=False)}
        if "nbchan" in names or ("EEG" in names and path.suffix.lower() != ".mat"):
            return _read_with_mne(path, data, "EEGLAB", "read_raw_eeglab")
        variables = loadmat(path, appendmat=False, simplify_cells=True)
    return _read_array(path, variables, data)


def _read_with_mne(path: Path, data: DataSettings, kind: str, function: str) -> Piece:
    import mne

    with reading(path, kind):
        raw = getattr(mne.io, function)(path.absolute(), preload=False, verbose="error")
    rate_hz, samples = float(raw.info["sfreq"]), int(raw.n_times)
    warnings: list[str] = []
    kinds = raw.get_channel_types()
    picks = [k for k, name in enumerate(kinds) if name in ("eeg", "ecog", "seeg", "dbs")]
    picks = [picks[k] for k in layout.eeg_indices([raw.ch_names[k] for k in picks], warnings)]
    if not picks or not samples:
        raise InputError(f"{path} holds no EEG samples. Its channels: {some(raw.ch_names, 8)}.")
    layout.check_channels(path, len(picks))
    layout.check_rate(path, rate_hz)
    labels = layout.settle_labels(path, [raw.ch_names[k] for k in picks], data, warnings)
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
    read = _RawSamples(path, kind, raw, picks)
    whole = Record(path.name, 0.0, labels, rate_hz, samples, read, files)
    start = raw.info["meas_date"]
    if start is not None:
        start += timedelta(seconds=raw.first_time)
        # MNE calls every time UTC. Only FIF's is.
        start = start if kind == "FIF" else start.replace(tzinfo=None)
    records = split(whole, [(first, first / rate_hz) for first in firsts])
    return Piece(path, start, records, annotations, tuple(warnings))


def _read_array(path: Path, variables: dict[str, Any], data: DataSettings) -> Piece:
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
    layout.check_channels(path, len(stored))
    rates = [numeric[n].item() for n in _RATE_NAMES if n in numeric and numeric[n].size == 1]
    rate_hz = float(rates[0]) if rates else layout.given_rate(path, data)
    layout.check_rate(path, rate_hz)
    warnings: list[str] = []
    names = [
        str(name).strip() for name in np.ravel(fields.get("channels", fields.get("labels", [])))
    ]
    names = names if len(names) == len(stored) else layout.numbered(len(stored))
    labels = layout.settle_labels(path, names, data, warnings)
    signal = np.ascontiguousarray(stored, np.float32)
    signal *= layout.settle_unit(path, InMemory(signal), signal.shape[1], data, warnings)
    record = Record(path.name, 0.0, labels, rate_hz, signal.shape[1], InMemory(signal), (path,))
    return Piece(path, None, (record,), warnings=tuple(warnings))
