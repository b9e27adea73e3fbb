"""EEG resynthesised from the band powers of EPILEPSIAE patient 53402 (Pinto et al. 2021).

It is noise whose spectrum follows the patient's, so sleep, drift and the power of artefacts are
real. The seizures and the change before them are made up.
"""

from datetime import datetime

import numpy as np
from scipy.signal import istft

from preictal.recordings.recording import Record, Recording, Seizure

RATE_HZ, ROW_S = 256, 5
CHANGE_S = 25 * 60
_GAP_S = 1800  # the true gaps between the runs are unknown
_LEAST_SPACING_S = 3 * 3600


def runs(table):
    """The start and the (rows, bands) powers of each run."""
    start_s = 0.0
    for run in np.unique(table["run"]):
        power = table["power_uv2"][table["run"] == run]
        yield start_s, power
        start_s += len(power) * ROW_S + _GAP_S


def draw_seizures(table, seed, count=6):
    """At random, but three hours apart and with an hour of EEG before each."""
    rng = np.random.default_rng(seed)
    moments_s = np.concatenate([at + np.arange(3600, len(p) * ROW_S - 60) for at, p in runs(table)])
    while True:
        onsets_s = np.sort(rng.choice(moments_s, count))
        if np.diff(onsets_s).min() >= _LEAST_SPACING_S:
            return tuple(Seizure(float(onset_s), 60.0) for onset_s in onsets_s)


def before(seizures):
    """A function that says which times lie in the change before a seizure."""
    onsets_s = np.array([seizure.onset_s for seizure in seizures])

    def changed(times_s):
        ahead_s = onsets_s - times_s[:, None]
        return ((ahead_s > 0) & (ahead_s <= CHANGE_S)).any(axis=1)

    return changed


def resynthesise(table, seizures=(), changed=None, files=()):
    """Where `changed(times_s)`, the amplitude at 13-35 Hz is doubled. The noise stays the same."""
    low_hz, high_hz = table["bands_hz"].T
    records = []
    for number, (start_s, power) in enumerate(runs(table)):
        density = power / (high_hz - low_hz)
        if changed is not None:
            density[changed(start_s + ROW_S * np.arange(len(power))), low_hz == 13] *= 4
        samples = _noise(density, (low_hz + high_hz) / 2, np.random.default_rng(number))
        records.append(
            Record(
                f"run{number}",
                start_s,
                ("C3",),
                RATE_HZ,
                len(samples),
                lambda first, stop, samples=samples: samples[None, first:stop],
                files=files,
            )
        )
    return Recording("53402", datetime(2020, 1, 1, 9), tuple(records), seizures)


def _noise(density, centres_hz, rng):
    size = 2 * ROW_S * RATE_HZ
    log_hz = np.log(np.fft.rfftfreq(size, 1 / RATE_HZ) + 0.5)
    knots = np.log(centres_hz + 0.5)
    between = np.array([np.interp(log_hz, knots, row) for row in np.eye(len(knots))], np.float32)
    log_density = np.log(np.vstack([density, density[-1:]]) + 1e-4).astype(np.float32) @ between
    roll_off = 4 * np.maximum(log_hz - knots[-1], 0).astype(np.float32)
    amplitude = np.exp((log_density - roll_off) / 2) * (RATE_HZ / size / 2) ** 0.5
    white = rng.standard_normal((*amplitude.shape, 2), np.float32).view(np.complex64)[..., 0]
    return istft((amplitude * white).T, window="cosine", nperseg=size)[1].astype(np.float32)
