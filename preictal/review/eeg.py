"""A page of stored EEG, as the viewer draws it."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from preictal.arrays import Floats
from preictal.config.signal import SignalSettings
from preictal.errors import InputError
from preictal.recordings.recording import Record, Recording
from preictal.review.overview import grades, parts_within
from preictal.signal.channels import DOUBLE_BANANA
from preictal.signal.filtering.filters import (
    HighPass,
    HoldMissing,
    SosFilter,
    band_sections,
    is_present,
)
from preictal.signal.montage import derivable, derivation
from preictal.signal.types import Quality

Elapsed = Annotated[float, Meta(ge=-1e10, le=1e10)]

_SETTLING_S = 5.0
_MOST_POINTS = 6000
_MOST_SAMPLES = 2**25
# For caps with too few electrodes for the double banana, such as a Cyton's.
_LONG_CHAINS = (
    *("FP1-C3", "C3-O1", "FP1-P7", "P7-O1", "FP2-C4", "C4-O2", "FP2-P8", "P8-O2"),
    "FZ-PZ",
)


class PageRequest(Struct, frozen=True, forbid_unknown_fields=True):
    start_s: Elapsed
    length_s: Annotated[float, Meta(ge=1, le=120)] = 10.0
    montage: Literal["recorded", "bipolar", "average"] = "recorded"
    highpass_hz: Annotated[float, Meta(ge=0.05, le=10)] = 0.5
    lowpass_hz: Annotated[float, Meta(ge=10, le=1000)] = 70.0


class Piece(Struct):
    """The part of a page that one record holds."""

    start_s: float
    rate_hz: float
    channels: tuple[str, ...]
    quality: list[str]
    montage: str
    """`recorded` where the one asked for cannot be made."""
    data: bytes
    """(channels, samples) of little-endian float32 in microvolts. NaN where one is missing."""


def read_page(recording: Recording, page: PageRequest, signal: SignalSettings) -> list[Piece]:
    pieces, end_s = [], page.start_s + page.length_s
    for record in recording.records:
        if record.end_s > page.start_s and record.start_s < end_s:
            parts = parts_within([record], page.start_s - _SETTLING_S, end_s)
            pieces += [piece for part in parts if (piece := _piece(part, page, signal.mains_hz))]
    return pieces


def _piece(record: Record, page: PageRequest, mains_hz: int | None) -> Piece | None:
    rate_hz = record.rate_hz
    settling = max(0, round((page.start_s - record.start_s) * rate_hz))
    if settling >= record.samples:
        return None
    if record.samples * len(record.labels) > _MOST_SAMPLES:
        raise InputError("that is too much EEG for one page. Choose a shorter one.")
    (chunk,) = record.chunks(record.samples)
    montage, channels, matrix = _montage(record.labels, page.montage)
    uses = np.eye(len(channels), dtype=bool) if montage == "average" else matrix != 0
    lowpass_hz = page.lowpass_hz if page.lowpass_hz < 0.49 * rate_hz else None
    highpass = HighPass(min(page.highpass_hz, rate_hz / 4), rate_hz, len(channels))
    band = SosFilter(band_sections(rate_hz, lowpass_hz, mains_hz), len(channels))
    held = HoldMissing(len(record.labels)).push(chunk.data)
    shown = band.push(highpass.push(matrix @ held))[:, settling:]
    if not (present := is_present(chunk.data[:, settling:])).all():
        shown[uses @ ~present] = np.nan
    own = next(record.chunks(record.samples, settling))
    quality = [Quality(grade).name.lower() for grade in (uses * grades(own, mains_hz)).max(axis=1)]
    if (step := 2 * shown.shape[1] // _MOST_POINTS) > 2:
        # The lowest and the highest of each run of samples draw the same line as all of them.
        runs = shown[:, : shown.shape[1] // step * step].reshape(len(shown), -1, step)
        shown = np.stack([runs.min(axis=2), runs.max(axis=2)], axis=2).reshape(len(shown), -1)
        rate_hz *= 2 / step
    start_s = record.start_s + settling / record.rate_hz
    return Piece(start_s, rate_hz, channels, quality, montage, shown.astype("<f4").tobytes())


def _montage(labels: tuple[str, ...], name: str) -> tuple[str, tuple[str, ...], Floats]:
    count = len(labels)
    if name == "average" and count > 2:
        return name, labels, np.eye(count) - 1 / count
    if name == "bipolar":
        chains = (derivable(labels, pairs) for pairs in (DOUBLE_BANANA, _LONG_CHAINS))
        if channels := max(chains, key=len):
            return name, channels, derivation(labels, channels)
    return "recorded", labels, np.eye(count)
