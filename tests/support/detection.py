"""Simulated EEG for the seizure detector, and waveforms that are not seizures.

These are built sample by sample, apart from the imitations of band energies that it trains on.
"""

from datetime import datetime
from functools import cache

import numpy as np

from preictal.config import Config
from preictal.evaluation.detection.detect import detect
from preictal.recordings.recording import Record, Recording
from preictal.replay.simulation.patient import Patient

CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
RATE_HZ = 250
START_S = 150


@cache
def eeg(seed=0, channels=CYTON, rate_hz=RATE_HZ, onsets_s=(), seconds=300):
    patient = Patient(seed, seconds / 3600, onsets_s=onsets_s, channels=channels, rate_hz=rate_hz)
    (record,) = patient.recording().records
    return record.read(0, record.samples)


def record_of(signal, rate_hz=RATE_HZ, start_s=0.0):
    signal, labels = signal.astype(np.float32), tuple(f"E{n}" for n in range(len(signal)))
    return Record("r", start_s, labels, rate_hz, signal.shape[1], lambda a, b: signal[:, a:b])


def found_in(*records):
    return detect(Recording("r", datetime(2026, 3, 1), records), Config()).findings


def _band_noise(shape, low_hz, high_hz, rng):
    hz = np.fft.rfftfreq(shape[1], 1 / RATE_HZ)
    spectrum = np.fft.rfft(rng.standard_normal(shape)) * ((low_hz <= hz) & (hz < high_hz))
    noise = np.fft.irfft(spectrum, shape[1])
    return noise / noise.std()


def _since_start_s(signal):
    return np.arange(signal.shape[1]) / RATE_HZ - START_S


def chewing(signal, rng):
    """A minute of muscle bursts, with the slow wave of the jaw."""
    times_s = _since_start_s(signal)
    jaw = np.sin(2 * np.pi * rng.uniform(1, 2) * times_s)
    muscle = (
        rng.uniform(80, 300) * np.maximum(jaw, 0) ** 2 * _band_noise(signal.shape, 15, 110, rng)
    )
    field = rng.uniform(0.3, 1, (len(signal), 1))
    return signal + field * (muscle + rng.uniform(10, 80) * jaw) * (abs(times_s - 30) < 30)


def electrode_pop(signal, rng):
    """Five steps of up to 3 mV on one channel, which die away."""
    signal = signal.copy()
    for at_s in rng.uniform(0, 30, 5):
        since_s = _since_start_s(signal) - at_s
        signal[0] += rng.uniform(300, 3000) * np.exp(-abs(since_s) / 0.4) * (since_s > 0)
    return signal


def railed_channel(signal, rng):
    """It goes to the rail and comes back, three times."""
    signal = signal.copy()
    for at_s in (0, 20, 90):
        signal[0, abs(_since_start_s(signal) - at_s) < rng.uniform(0.5, 15)] = 187_500
    return signal


def missing_samples(signal, rng):
    return np.where(abs(_since_start_s(signal)) < rng.uniform(1, 20), np.nan, signal)


def falling_asleep(signal, rng):
    """Slow waves and spindles grow within a minute, far faster than in life."""
    times_s = _since_start_s(signal)
    spindles = 20 * np.maximum(np.sin(times_s), 0) ** 8 * _band_noise(signal.shape, 12, 14, rng)
    waves = 35 * _band_noise(signal.shape, 0.5, 3, rng) + 8 * _band_noise(signal.shape, 3, 7, rng)
    return signal + np.clip(times_s / 60, 0, 1) * (waves + spindles)


ARTEFACTS = (chewing, electrode_pop, railed_channel, missing_samples, falling_asleep)
