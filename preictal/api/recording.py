"""Reading EEG from a path, from MNE or from an array."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import structs

from preictal.api.arguments import File, Settings, as_path, configure, warn
from preictal.api.fields import Described, notebook_view
from preictal.config import Config
from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings import in_memory
from preictal.recordings.open import open_recording
from preictal.recordings.overview import overview
from preictal.recordings.recording import Recording as Opened
from preictal.reports.table import Table

if TYPE_CHECKING:
    from mne.io import BaseRaw


class Recording(Described):
    """One person's EEG with its seizures, from `read`. Samples are read when they are needed.

    It has the fields of `preictal info --json`, except `quality`. These are the main ones.

    Attributes:
        name: That of the file or folder.
        channels: The EEG channels' labels.
        rate_hz: The sampling rate.
        start: The clock time of the first sample in ISO 8601, or None if it is not stated.
        duration_s: The recorded time, without the gaps.
        seizures: Each has `onset_s`, counted from the start, and `duration_s`.
        gaps: The stretches without EEG, in the same form.
        seizures_outside: Seizures up to 4 h before or after the recording.
        montages: Each set of channels with its rate and duration, if they change.
        channels_left_out: Each other `channel`, with the `reason`.
        labels: What became of each annotation and diary row: its `source`, `place`, `text`,
            `outcome` and `reason`. `label_counts` has the totals by outcome.
        warnings: What was doubtful in the files or their labels.
    """

    def __init__(
        self, open_with: Callable[[DataSettings], Opened], data: DataSettings, path: Path | None
    ) -> None:
        self._open_with, self._data, self._path = open_with, data, path
        self._opened = open_with(data)
        facts = overview(self._opened, None, judge=False)
        del facts["quality"]
        super().__init__(facts)

    def to_mne(self) -> "BaseRaw":
        """The EEG as an `mne.io.Raw` in volts, which reads its samples on demand.

        Seizures become annotations called `seizure`. Gaps are filled with zeros and annotated
        `BAD_ACQ_SKIP`, so every time stays as it is here. `read` turns them back into gaps.
        """
        from preictal.recordings.as_mne import RecordingRaw

        return RecordingRaw(self._opened)

    def __repr__(self) -> str:
        return f"<Recording {self._headline()}>"

    def _repr_html_(self) -> str:
        rows = [(f"{one.onset_s / 3600:.2f}", f"{one.duration_s:g}") for one in self.seizures]
        tables = [
            Table("Channels", ("Labels",), [(", ".join(self.channels),)]),
            Table("Seizures", ("Hour", "Lasted, s"), rows),
        ]
        return notebook_view(self._headline(), tables, self.warnings)

    def _headline(self) -> str:
        channels, seizures = len(self.channels), len(self.seizures)
        return (
            f"{self.name}{' (simulated)' * self.simulated}: {self.duration_s / 3600:.3g} h, "
            f"{channels} channel{'s' * (channels != 1)} at {self.rate_hz:g} Hz, "
            f"{seizures} seizure{'s' * (seizures != 1)}"
        )


def read(
    data: Any,
    *,
    rate_hz: float | None = None,
    channels: Sequence[str] | None = None,
    seizures: Iterable[float | tuple[float, float]] | None = None,
    start: datetime | str | None = None,
    name: str | None = None,
    config: File | Config | None = None,
    settings: Settings | None = None,
) -> Recording:
    """Open one person's EEG.

    Args:
        data: The path of a file or of a patient's folder, an `mne.io.Raw`, or an array of shape
            (channels, samples) in microvolts. A `Raw` gives its EEG channels that are not marked
            bad, and the annotations that name a seizure. Samples in memory are not copied.
        rate_hz: The sampling rate of an array, or of a file that states none.
        channels: A label for each row of an array. For anything else, the channels to keep.
        seizures: The seizures to use instead of any that `data` has. Each is an onset in seconds
            from the first sample, or a pair of onset and duration.
        start: The clock time of the first sample, for an array or a `Raw`. The test against
            chance and a diary both go by it.
        name: What results and models will call the recording.
        config: A TOML file, or the name of a shipped configuration.
        settings: Values that override it, such as `{"data.unit": "V"}`.

    Raises:
        InputError: If it cannot be read. The message gives the cause and the fix.

    Examples:
        >>> recording = preictal.read("sim01")
        >>> recording = preictal.read(recording.to_mne(), seizures=[(1200, 45)])
    """
    is_array = not (isinstance(data, str | PathLike | Opened | Recording) or _is_raw(data))
    if isinstance(channels, str):
        channels = [channels]
    kept = None if is_array or channels is None else list(channels)
    chosen = configure(config, settings, data__rate_hz=rate_hz, data__channels=kept)
    if isinstance(start, str):
        start = _moment(start)
    path, given = None, chosen.data
    if is_array:
        source = partial(in_memory.from_array, name or "array", data, channels, start)
    elif _is_raw(data):
        source = partial(in_memory.from_raw, name, in_memory.snapshot(data), start)
    elif start is not None:
        raise InputError("start is for an array or a Raw. Files keep their own clock.")
    elif isinstance(data, Recording):
        source, path, given = partial(data._open_with), data._path, _overlaid(data._data, chosen)
    elif isinstance(data, Opened):
        source = partial(_as_it_is, data)
    else:
        path = as_path(data)
        source = partial(open_recording, path)
    if seizures is not None:
        listed = seizures.tolist() if isinstance(seizures, np.ndarray) else list(seizures)
        source, path = partial(_relabelled, source, listed), None
    if name:
        source = partial(_renamed, source, name)
    recording = Recording(source, given, path)
    warn(recording.warnings)
    return recording


def opened(data: Any, config: Config) -> tuple[Opened, Config]:
    """What an analysis works on. The `data` settings that it was given apply to a recording too."""
    if not isinstance(data, Recording) or _overlaid(data._data, config) != data._data:
        data = read(data, config=config)
    return data._opened, structs.replace(config, data=data._data)


def _overlaid(data: DataSettings, config: Config) -> DataSettings:
    keys = [key.removeprefix("data.") for key in config.given if key.startswith("data.")]
    return structs.replace(data, **{key: getattr(config.data, key) for key in keys})


def _is_raw(data: object) -> bool:
    return "mne" in sys.modules and isinstance(data, sys.modules["mne"].io.BaseRaw)


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"start takes a time such as 2026-03-01T22:30, got {text!r}.") from None


def _as_it_is(recording: Opened, data: DataSettings) -> Opened:
    return recording


def _relabelled(source: Callable[..., Opened], seizures: list[Any], data: DataSettings) -> Opened:
    return in_memory.with_seizures(source(data), seizures)


def _renamed(source: Callable[..., Opened], name: str, data: DataSettings) -> Opened:
    return replace(source(data), name=name)
