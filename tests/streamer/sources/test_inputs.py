"""A stream's channels and samples are judged as a file's are."""

import numpy as np
import pytest

from preictal.config.source import SourceSettings
from preictal.errors import InputError
from preictal.signal.inputs import Input
from preictal.streamer.sources.drivers.device import DeviceInfo
from preictal.streamer.sources.live import LiveSource
from tests.support.devices import RATE_HZ, Script, joined, noise

ROWS = np.arange(3 * RATE_HZ)
EEG = noise(len(ROWS), 2)


def streaming(labels, data, **settings):
    """A device that is sending already, a sample at a time, when it is opened."""
    device = Script()
    device.description = DeviceInfo(tuple(Input(one, "uV", "EEG") for one in labels), RATE_HZ)
    device.send(np.array(data), (ROWS + 1) / RATE_HZ)
    clock = lambda: device.now_s  # noqa: E731
    device.source = LiveSource("lsl", device, SourceSettings(**settings), clock, 1.0, clock)
    device.source.open()
    return device


def test_inputs_are_left_out_by_content_and_named_and_stay_out_after_a_fault():
    data = [ROWS % 128, *EEG, ROWS * 0, 80 - ROWS // 100]
    device = streaming(["ch1", "ch2", "ch3", "ch4", "ch5"], data)
    counter, battery = device.source.info.warnings
    assert "ch1 (it counts" in counter and "source.channels" in counter and "ch5" in battery
    np.testing.assert_array_equal(joined(device.read_all()), np.array(data)[1:4, RATE_HZ:])

    device.source.close()
    device.source.open()
    device.send(noise(len(ROWS), 5), 3 + (ROWS + 1) / RATE_HZ)
    assert {chunk.labels for chunk in device.read_all()} == {("ch2", "ch3", "ch4")}


def test_named_electrodes_lose_no_sample_and_stay_when_flat_or_railed():
    data = [*EEG, ROWS * 0, ROWS * 0 + 187_500, ROWS]
    device = streaming(["C3", "C4", "O1", "O2", "Counter"], data)
    np.testing.assert_array_equal(joined(device.read_all()), data[:4])
    assert "Counter" in device.source.info.warnings[0]


def test_the_setting_overrides_the_judgement():
    device = streaming(["ch1", "ch2", "AUX"], [ROWS % 128, *EEG], channels=("ch1", "aux"))
    assert device.read_all()[0].labels == ("ch1", "AUX")


@pytest.mark.parametrize(("factor", "unit"), [(1e-6, "V"), (1e-3, "mV")])
def test_a_wrong_unit_is_refused_before_any_sample_passes_and_the_flag_settles_it(factor, unit):
    device = streaming(["C3", "C4"], EEG * factor)
    with pytest.raises(InputError, match=rf"--set source\.unit={unit}\."):
        device.source.read(10)
    device = streaming(["C3", "C4"], EEG * factor, unit=unit)
    np.testing.assert_allclose(joined(device.read_all()), EEG, rtol=1e-5)


def test_a_flat_start_puts_the_check_off_and_loose_electrodes_pass_it():
    with pytest.raises(InputError, match=r"source\.unit=V"):
        streaming(["C3", "C4"], EEG * 1e-6 * (ROWS > 300)).read_all()
    assert joined(streaming(["C3", "C4"], EEG * 2000).read_all()).shape == EEG.shape
