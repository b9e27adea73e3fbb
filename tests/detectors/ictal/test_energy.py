import numpy as np
import pytest

from preictal.detectors.ictal.energy import band_energies, new_seconds
from preictal.recordings.open import open_recording
from preictal.recordings.windows import record_windows
from preictal.signal.conditions import Conditions
from tests.support.detection import eeg, record_of


def live_seconds(record, channels=None, **window):
    conditions = Conditions(channels or record.labels, record.rate_hz, **window)
    return [new_seconds(each, conditions) for each in record_windows(record, conditions, 7)]


@pytest.mark.parametrize("rate_hz", [100, 125, 256, 2000])
def test_a_sine_gives_the_formulas_energy_at_any_rate(rate_hz):
    sine = 10 * np.sin(2 * np.pi * 8 * np.arange(2 * rate_hz) / rate_hz, dtype=np.float32)
    energies = band_energies(sine[np.newaxis], rate_hz)
    assert energies.shape == (2, 1, 8)
    assert energies[:, 0, 4] == pytest.approx(np.log10(20**2 / 5), abs=0.002)
    assert np.delete(energies, 4, axis=2).max() < -5


@pytest.mark.parametrize("window", [{"hop_s": 0.4}, {"hop_s": 7.5, "length_s": 10}])
def test_every_second_comes_once_whatever_the_window(window):
    record = record_of(eeg()[:, : 250 * 40])
    usual, other = live_seconds(record), live_seconds(record, **window)
    assert other[-1].end_s == 40
    assert np.array_equal(*(np.concatenate([s.energies for s in run]) for run in (usual, other)))


def test_the_live_energies_of_real_seizures_are_those_of_the_tables(real_data):
    errors = []
    for clip in sorted((real_data / "chbmit/clips").glob("*.edf")):
        if (path := real_data / f"chbmit/energy/{clip.name[:8]}.npz").exists():
            with np.load(path) as table:
                (record,) = open_recording(clip).records
                seconds = live_seconds(record, tuple(table["channels"]), length_s=5)
                live = np.concatenate([each.energies for each in seconds])
                wanted = table["log10_energy"][int(table["seizures_s"][0, 0]) :][: len(live)]
            errors.append(np.abs(live - wanted).reshape(-1, 8).astype(float))
    assert len(errors) == 18
    by_band = np.nanmedian(np.concatenate(errors), axis=0)
    # The high-pass takes from the lowest band, which the detector leaves out.
    assert by_band[1] < 0.07 and by_band[2:].max() < 0.04
