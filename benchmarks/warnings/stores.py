"""Feature stores that spare a benchmark the extraction of every patient's samples."""

from dataclasses import replace

import numpy as np

from preictal.extraction.selection import select
from preictal.extraction.store import FeatureStore
from preictal.extraction.workers import Workers
from preictal.features.bandpower import BANDS_HZ
from preictal.replay.simulation.physiology import Scalp, amplitudes_uv
from preictal.replay.simulation.synthesis import unit_spectra

_STATE_EVERY_S = 180


class SplicedStore(FeatureStore):
    """Windows from `changed` where `is_changed(times_s)` at their middle, and else from `plain`."""

    def __init__(self, plain, changed, seizures, is_changed):
        selection = plain.selection
        timeline = replace(selection.timeline, seizures=seizures)
        recording = replace(selection.recording, seizures=seizures)
        super().__init__(replace(selection, timeline=timeline, recording=recording), Workers(1))
        self._stores = plain, changed
        self._changed = is_changed(timeline.times_s - timeline.length_s / 2)
        self.quality = np.where(self._changed[:, None], changed.quality, plain.quality)

    def extract(self, feature_sets, windows=None):
        pass

    def rows(self, feature_set, windows):
        plain, changed = self._stores
        rows, here = plain.rows(feature_set, windows), self._changed[windows]
        rows[here] = changed.rows(feature_set, windows[here])
        return rows


class BandPowerStore(FeatureStore):
    """One channel, whose features are `powers_at(times_s)`, (bands, windows), as relative logs."""

    def __init__(self, recording, config, powers_at):
        super().__init__(select(recording, config), Workers(1))
        powers = powers_at(self.selection.timeline.times_s)
        self._rows = np.log(powers / powers.sum(axis=0)).T[:, None].astype(np.float32)
        self.quality = np.zeros((len(self._rows), 1), np.uint8)

    def extract(self, feature_sets, windows=None):
        pass

    def rows(self, feature_set, windows):
        return self._rows[windows]

    def batches(self, windows):
        return [slice(None)]


def simulated_powers(patient, times_s):
    """The band powers at C3, from the patient's physiology and not from samples."""
    physiology, rng, scalp = (
        patient.physiology(),
        np.random.default_rng(patient.seed),
        Scalp.at(["C3"]),
    )
    knots_s = np.arange(0, times_s[-1] + _STATE_EVERY_S, _STATE_EVERY_S)
    amplitudes = [amplitudes_uv(physiology.state(at_s), scalp, rng)[0] for at_s in knots_s]
    spectra = unit_spectra(1024, 128)  # in bins of 1/8 Hz
    bands = [spectra[:, int(8 * low) : int(8 * high)].sum(1) for low, high in BANDS_HZ.values()]
    powers = np.array([np.interp(times_s, knots_s, row) for row in bands @ np.square(amplitudes).T])
    return powers * rng.lognormal(0, 0.15, powers.shape)
