import numpy as np
import pytest

from preictal.detectors.ictal.energy import band_energies
from preictal.detectors.ictal.features import channel_features, pool
from preictal.detectors.ictal.network import Network
from preictal.training.detection.__main__ import main
from tests.support.detection import CYTON, eeg


def energies(seed):
    return band_energies(eeg(seed, CYTON[:4], 100, (500,), 700), 100)


def test_the_training_command_makes_weights_that_know_another_patients_seizure(tmp_path):
    table = {"log10_energy": energies(0), "channels": CYTON[:4], "seizures_s": [[500, 540]]}
    np.savez(tmp_path / "one_01.npz", **table)
    main(tmp_path, tmp_path / "weights")
    with np.load(tmp_path / "weights") as arrays:
        network = Network(*(arrays[key] for key in ("linear", "hidden", "output", "stiffness")))
    odds = network.log_odds(pool(channel_features(energies(1))))
    assert odds[:500].max() < 0 < odds[510:535].max()


def test_a_file_that_is_no_table_is_named(tmp_path):
    (tmp_path / "one_01.npz").write_text("text")
    with pytest.raises(SystemExit, match=r"one_01\.npz is not a table"):
        main(tmp_path, tmp_path / "weights")
