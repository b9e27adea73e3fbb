"""One segment's way from raw samples to conditioned ones and their quality."""

from collections.abc import Sequence

import numpy as np

from preictal.arrays import Floats
from preictal.errors import InputError
from preictal.signal.conditions import Conditions
from preictal.signal.filtering.filters import (
    HighPass,
    HoldMissing,
    Samples,
    SosFilter,
    band_sections,
)
from preictal.signal.filtering.resample import Resampler
from preictal.signal.montage import derivation
from preictal.signal.quality import (
    Grades,
    as_blocks,
    block_samples,
    grade_electrodes,
    grade_noise,
)
from preictal.signal.types import Chunk, Signal

_LEAST_RATE_SHARE = 0.9
"""Raising the rate adds no content, so a model would read the missing top band as a change."""


def check_source(conditions: Conditions, labels: Sequence[str], rate_hz: float) -> Floats:
    """The montage matrix, or an InputError if such a source cannot meet the conditions."""
    matrix = derivation(labels, conditions.channels)
    full_band_hz = min(conditions.rate_hz, 3 * (conditions.lowpass_hz or conditions.rate_hz))
    if rate_hz < _LEAST_RATE_SHARE * full_band_hz:
        raise InputError(
            f"the source's {rate_hz:g} Hz cannot give the {conditions.rate_hz:g} Hz "
            f"that is needed. Train with --set signal.rate_hz={rate_hz:g}."
        )
    return matrix


class Conditioner:
    """Montage, high-pass, resampling, notches and low-pass. Chunk sizes never change the result.

    The high-pass runs before resampling to spare it the electrodes' offsets. The others run after
    it, so that they have the same response whatever the source's rate.
    """

    def __init__(self, conditions: Conditions, first: Chunk) -> None:
        matrix = check_source(conditions, first.labels, first.rate_hz)
        n_channels = len(matrix)
        self._used = np.flatnonzero(matrix.any(axis=0))
        self._matrix = matrix[:, self._used]
        self._is_selection = np.array_equal(self._matrix, np.eye(n_channels))
        self._rate_hz, self._rail_uv = first.rate_hz, first.rail_uv
        self._mains_hz = conditions.mains_hz
        self._hold = HoldMissing(len(self._used))
        self._highpass = HighPass(conditions.highpass_hz, first.rate_hz, n_channels)
        self._resampler = Resampler(first.rate_hz, conditions.rate_hz, n_channels, first.offset)
        self._band = SosFilter(
            band_sections(conditions.rate_hz, conditions.lowpass_hz, conditions.mains_hz),
            n_channels,
        )
        self.ratio = self._resampler.ratio
        self.block = block_samples(first.rate_hz)
        # A start within a segment keeps to the segment's grid of blocks.
        missed = first.offset % self.block
        self._ungraded_raw: Samples = np.zeros((len(self._used), missed), np.float32)
        self._ungraded: Samples = np.zeros((n_channels, missed), np.float32)

    def push(self, samples: Signal) -> tuple[Samples, Grades]:
        """The new conditioned samples, and the (channels, blocks) grades of the new blocks."""
        raw = samples[self._used]
        held = self._hold.push(raw)
        centred = self._highpass.push(held if self._is_selection else self._matrix @ held)
        resampled = centred if self.ratio == 1 else self._resampler.push(centred)
        return self._band.push(resampled), self._grade(raw, centred)

    def _grade(self, raw: Samples, centred: Samples) -> Grades:
        if self._ungraded.size:
            raw = np.concatenate([self._ungraded_raw, raw], axis=1)
            centred = np.concatenate([self._ungraded, centred], axis=1, dtype=np.float32)
        whole = raw.shape[1] // self.block * self.block
        self._ungraded_raw = raw[:, whole:].copy()
        self._ungraded = centred[:, whole:].astype(np.float32)
        if whole == 0:
            return np.zeros((len(centred), 0), np.uint8)
        # Noise is judged after the montage, where what is common to two electrodes has cancelled.
        grades = grade_noise(as_blocks(centred, self.block), self._rate_hz, self._mains_hz)
        electrodes = grade_electrodes(as_blocks(raw, self.block), self._rail_uv)
        if np.count_nonzero(electrodes):
            feeds = (self._matrix != 0)[:, :, np.newaxis]
            grades = np.maximum(grades, (feeds * electrodes).max(axis=1))
        return grades
