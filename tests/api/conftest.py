import pytest

import preictal
from preictal.replay.simulation.case_folder import write_patient
from tests.support.evaluation import LEAN, patient


@pytest.fixture(scope="package")
def settings():
    """The tests' quick settings, as Python values."""
    pairs = (setting.split("=") for setting in LEAN)
    return {key: text if key == "detector.features" else float(text) for key, text in pairs}


@pytest.fixture(scope="package")
def case(tmp_path_factory):
    """An hour in three files, with gaps between them and five seizures."""
    folder = tmp_path_factory.mktemp("root") / "sim01"
    write_patient(folder, patient())
    return folder


@pytest.fixture(scope="package")
def model(case, settings):
    return preictal.train(case, settings=settings)
