"""Keeps every test on loopback and out of the user's own folders."""

import os
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tests.support.common import require

LOOPBACK_LSL = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
Interfaces = {{127.0.0.1}}
MachineAddresses = {{127.0.0.1}}
AddressesOverride = {{127.0.0.1}}
LinkAddresses = {{}}
SiteAddresses = {{}}
OrganizationAddresses = {{}}
GlobalAddresses = {{}}
TTLOverride = 0
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -2
"""

WHOLE_MONITORS = ("test_live", "test_manual", "test_replay", "test_remote", "test_demo")
SLOW_FIXTURES = {"trained", "browser", "real_data"}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # Not a fixture: liblsl reads its settings once, and multicasts if it finds none.
    scratch = tempfile.TemporaryDirectory(prefix="preictal-tests-")
    config.add_cleanup(scratch.cleanup)
    home = Path(scratch.name)
    (home / "lsl_api.cfg").write_text(LOOPBACK_LSL.format(session=home.name))
    os.environ["LSLAPICFG"] = str(home / "lsl_api.cfg")
    os.environ["PREICTAL_STATE_DIR"] = str(home / "state")
    os.environ["PREICTAL_CACHE_DIR"] = str(home / "cache")
    os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # Leaves the desktop's power manager alone.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Files that run whole monitors go first, so that short ones fill the end of a parallel run."""
    items.sort(key=lambda item: not item.path.stem.startswith(WHOLE_MONITORS))
    for item in items:
        if item.path.stem.startswith(WHOLE_MONITORS) or SLOW_FIXTURES & {*item.fixturenames}:
            item.add_marker("slow")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real EEG, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PREICTAL_TEST_DATA", default))
    require(folder.is_dir(), "the real EEG is absent; set PREICTAL_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """A small simulated patient: its early hours, its later ones and a model. Leave it unchanged.

    The processes of a parallel run share it, so that only one of them compiles the kernels.
    """
    from tests.support.live import train_patient

    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "trained"
    with FileLock(folder.with_suffix(".lock")):
        return train_patient(folder)
