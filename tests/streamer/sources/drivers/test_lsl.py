"""Against real outlets, on loopback."""

import os
import secrets
import subprocess
import sys

import numpy as np
import pylsl
import pytest

from preictal.errors import InputError
from preictal.streamer.sources.drivers.device import SourceFault
from tests.support.devices import joined, noise, opened, read_samples, segments


@pytest.fixture
def name():
    return f"bed's {secrets.token_hex(4)}"


def make_outlet(
    name, labels=("C3", "C4"), unit="microvolts", kind="other", dtype="float32", source_id=None
):
    info = pylsl.StreamInfo(name, kind, len(labels), 250, dtype, source_id or name)
    if all(labels):
        info.set_channel_labels(list(labels))
        info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


def test_an_outlet_that_vanishes_is_a_fault_and_is_validated_again_on_return(name):
    data, outlet = noise(100, 2), make_outlet(name)
    with opened(f"lsl:{name}") as source:
        outlet.push_chunk(data.T)
        chunks = read_samples(source, 100)
        del outlet
        with pytest.raises(SourceFault, match="has gone"):
            source.read(30)
        source.close()

        outlet = make_outlet(name, ("C3", "Pz"))
        with pytest.raises(InputError, match="without C4, with PZ added"):
            source.open()
        del outlet

        outlet = make_outlet(name)
        source.open()
        outlet.push_chunk(data.T)
        first, second = segments(read_samples(source, 100, chunks)).values()
    np.testing.assert_array_equal([first, second], [data, data])


def test_an_outlet_that_stays_but_stops_sending_is_a_fault(name):
    outlet = make_outlet(name)
    with opened(f"lsl:{name}") as source:
        outlet.push_sample([1, 2])
        read_samples(source, 1)
        with pytest.raises(SourceFault, match="no data"):
            source.read(30)


def test_a_stream_in_volts_arrives_in_microvolts(name):
    data, outlet = noise(50, 2), make_outlet(name, unit="volts", dtype="double64")
    with opened(f"lsl:{name}") as source:
        outlet.push_chunk(data.T.astype(float) * 1e-6)
        np.testing.assert_allclose(joined(read_samples(source, 50)), data, rtol=1e-6)


def test_a_stream_without_labels_or_unit_needs_them_configured(name):
    outlet = make_outlet(name, ("", ""), dtype="int16")
    with pytest.raises(InputError, match=r"source\.labels"), opened(f"lsl:{name}"):
        pass
    with opened(f"lsl:{name}", labels=("-", "O1"), unit="mV") as source:
        outlet.push_sample([1, 2])
        (chunk,) = read_samples(source, 1)
    assert (chunk.labels, chunk.data.tolist()) == (("O1",), [[2000]])


def test_a_text_stream_is_refused(name):
    _outlet = make_outlet(name, dtype="string")
    with pytest.raises(InputError, match="text, not numbers"), opened(f"lsl:{name}"):
        pass


def test_a_wrong_name_times_out_and_lists_what_was_found(name):
    _outlet = make_outlet(name)
    with pytest.raises(InputError) as error, opened("lsl:nobody", connect_timeout_s=1.5):
        pass
    assert all(part in str(error.value) for part in ("'nobody'", name, "Check"))


def test_plain_lsl_takes_the_only_eeg_stream_and_never_guesses_between_two(name):
    outlet = make_outlet(name, kind="EEG")
    with opened("lsl") as source:
        outlet.push_sample([1, 2])
        assert read_samples(source, 1)[0].labels == ("C3", "C4")
    _other = make_outlet("next bed", kind="EEG")
    with pytest.raises(InputError, match=r"several.*next bed"), opened("lsl"):
        pass


def test_without_liblsl_boards_work_and_lsl_gives_an_install_hint(tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    script = """
from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.streamer.sources.registry import make_source
board = make_source("synthetic", SourceSettings(), float)
board.open()
assert board.read(30)
board.close()
try:
    make_source("lsl", SourceSettings(), float).open()
except InputError as error:
    print(error)
"""
    broken = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    result = subprocess.run(
        [sys.executable, "-c", script], env=broken, capture_output=True, text=True, check=True
    )
    assert "pip install mne-lsl" in result.stdout


def test_a_stream_is_known_by_its_source_id_and_type(name):
    own = make_outlet(name, kind="EEG", source_id="headset-1")
    _motion = make_outlet(name, ("X", "Y", "Z"), kind="ACC", source_id="headset-1")
    with opened(f"lsl:{name}") as source:
        source.close()
        del own
        _stranger = make_outlet(name, kind="EEG", source_id="headset-2")
        with pytest.raises(InputError, match=r"another device.*headset-1.*headset-2"):
            source.open()
        own = make_outlet(name, kind="EEG", source_id="headset-1")
        source.open()
        own.push_sample([1, 2])
        assert read_samples(source, 1)[0].data.tolist() == [[1], [2]]
    with opened("lsl:id=headset-2") as source:
        assert "headset-2" in source.identity


def test_a_sender_that_states_no_source_id_may_restart(name):
    outlet = make_outlet(name, source_id="-4611686018427387904")  # as pylsl makes them up
    with opened(f"lsl:{name}") as source:
        source.close()
        del outlet
        _outlet = make_outlet(name, source_id="8070450532247928832")
        source.open()


def test_a_stream_without_channels_is_refused(name):
    _outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "other", 0, 250, "float32", name))
    with pytest.raises(InputError, match="has no channels"), opened(f"lsl:{name}"):
        pass
