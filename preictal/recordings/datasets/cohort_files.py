"""The files of a cohort, each read whole."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from preictal.config.data import DataSettings
from preictal.errors import InputError
from preictal.recordings.formats.detect import read_file
from preictal.signal.channels import distinct_channels
from preictal.signal.filtering.resample import rate_ratio
from preictal.signal.types import Signal

AES_NAME = re.compile(
    r"(?P<person>\w+?)_(?P<kind>interictal|preictal|test)_segment_(?P<number>\d+)\.mat"
)
AES_RATE_HZ = 1000.0
"""Faster clips are brought down to this, as in Susu et al. 2020."""
EEA_SHAPE = (16, 7680)

_SIGNAL_SUFFIXES = (".eea", ".mat", ".edf", ".bdf", ".xdf", ".vhdr", ".set", ".fif")
_TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".asc")
_NOT_SAMPLES = re.compile(
    r"read_?me|licen[cs]e|(.*[ ._-])?"
    r"(notes?|info(rmation)?|summary|events|channels|electrodes|scans|seizures|diary|labels)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Clip:
    name: str
    signal: Signal
    channels: tuple[str, ...]
    rate_hz: float
    hour: str | None = None
    """Shared by clips that were cut from one hour."""


def is_clip(path: Path) -> bool:
    """By name alone, so that a damaged recording is reported instead of being passed over."""
    suffix = path.suffix.lower()
    return suffix in _SIGNAL_SUFFIXES or (
        suffix in _TEXT_SUFFIXES and not _NOT_SAMPLES.match(path.stem)
    )


def read_clips(path: Path, name: str, data: DataSettings) -> tuple[list[Clip], tuple[str, ...]]:
    """A clip for each stretch without a gap, and the reader's warnings."""
    file, clips = read_file(path, data), []
    for record in file.records:
        channels = distinct_channels(record.labels)
        signal = record.read(0, record.samples)[list(map(record.labels.index, channels))]
        if not np.isfinite(signal).all():
            raise InputError(f"{path} holds NaN or infinite samples. Repair it or take it out.")
        # Nothing marks where a channel ends, so any other length was cut in the wrong places.
        if path.suffix.lower() == ".eea" and signal.shape != EEA_SHAPE:
            raise InputError(
                f"{path} has {signal.size} values, and an .eea file has 16 channels of 7680. "
                "Fetch it again, or save it as .txt with a column per channel."
            )
        clip = Clip(name, signal, channels, record.rate_hz)
        if named := AES_NAME.fullmatch(path.name):
            hour = f"{named['person']} {named['kind']} {int(named['number']) - _sequence(path)}"
            clip = resampled(replace(clip, hour=hour), min(clip.rate_hz, AES_RATE_HZ))
        clips.append(clip)
    return clips, file.warnings


def resampled(clip: Clip, rate_hz: float) -> Clip:
    from scipy.signal import resample_poly

    if clip.rate_hz == rate_hz:
        return clip
    up, down = rate_ratio(clip.rate_hz, rate_hz).as_integer_ratio()
    signal = resample_poly(clip.signal, up, down, axis=1, padtype="line").astype(np.float32)
    return replace(clip, signal=signal, rate_hz=rate_hz)


def _sequence(path: Path) -> int:
    """An AES clip's place among the six of its hour."""
    from scipy.io import loadmat

    for value in loadmat(path, simplify_cells=True).values():
        if isinstance(value, dict) and value.get("sequence") in range(1, 7):
            return int(value["sequence"])
    return 1
