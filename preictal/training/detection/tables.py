"""The tables of real band energies that the detector is trained on."""

from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from preictal.detectors.ictal.energy import N_BANDS, Energies
from preictal.errors import InputError
from preictal.recordings.recording import Seizure


@dataclass(frozen=True, eq=False)
class EnergyTable:
    """One record of one patient."""

    patient: str
    channels: tuple[str, ...]
    energies: Energies
    seizures: tuple[Seizure, ...]


def read_tables(folder: Path) -> list[EnergyTable]:
    """Every PATIENT_RECORD.npz, with `log10_energy`, `channels` and `seizures_s` (start, end)."""
    files = sorted(folder.glob("*.npz"))
    if not files:
        raise InputError(f"{folder} holds no table of band energies, such as chb01_03.npz.")
    return [_read_table(file) for file in files]


def _read_table(file: Path) -> EnergyTable:
    try:
        with np.load(file) as arrays:
            energies, channels = arrays["log10_energy"], tuple(arrays["channels"].tolist())
            seizures = tuple(Seizure(a, b - a) for a, b in arrays["seizures_s"].tolist())
        if energies.shape[1:] != (len(channels), N_BANDS):
            raise ValueError(f"its shape is {energies.shape}")
    except (KeyError, ValueError, TypeError, EOFError, BadZipFile) as error:
        raise InputError(f"{file} is not a table of band energies: {error}.") from error
    return EnergyTable(file.stem.partition("_")[0], channels, energies.astype(np.float16), seizures)
