"""True time on a scripted device: drift, backlogs, sleep, and senders whose clocks misbehave."""

from dataclasses import replace

import numpy as np
import pytest

from preictal.errors import InputError
from preictal.streamer.sources.drivers.packet_counters import MuseStamps
from tests.support.devices import RATE_HZ, Script, joined, noise, segments
from tests.support.faults.nights import drifting_night

DATA = noise(100 * RATE_HZ)
TIMES = np.arange(1, DATA.shape[1] + 1) / RATE_HZ


def bursts(times_s, burst_s=0.1):
    return np.ceil(times_s / burst_s - 1e-9) * burst_s


@pytest.mark.parametrize("ppm", [1300, -1300])
def test_a_drifting_cyton_keeps_windows_marks_and_files_on_the_wall_clock(ppm, tmp_path):
    """Uncorrected, this hour would end nearly 5 s off. The benchmark runs all twelve."""
    night = drifting_night(tmp_path, ppm, hours=1.05, burst_s=1.0)
    assert max(night.window_error_s, night.file_error_s, night.mark_error_s) < 0.8
    assert night.gaps_s == [pytest.approx(30, abs=0.6)]
    assert night.samples_kept and not night.warnings
    assert night.files <= 6


@pytest.mark.parametrize("stamps", ["none", "on the grid", "when sent"])
@pytest.mark.parametrize("pace", [3.5, 40, 1e6])
def test_a_backlog_is_no_loss_however_slowly_it_comes(stamps, pace):
    script = Script()
    arrivals = bursts(np.where(TIMES > 10, np.maximum(TIMES, 70 + (TIMES - 10) / pace), TIMES))
    stamps_s = {"none": None, "on the grid": TIMES, "when sent": arrivals}[stamps]
    script.send(DATA, arrivals, stamps_s)
    chunks = script.read_all(stall=(10, 70))
    (samples,) = segments(chunks).values()
    np.testing.assert_array_equal(samples, DATA)
    assert script.source.lost_samples == 0
    assert chunks[-1].end_s == pytest.approx(100, abs=0.1)


def test_what_a_full_buffer_dropped_during_a_stall_is_a_gap_of_that_length():
    script, kept = Script(), (TIMES <= 10) | (TIMES > 50)
    arrivals = np.where(TIMES > 10, np.maximum(TIMES, 70 + (TIMES - 50) / 8), TIMES)
    script.send(DATA[:, kept], bursts(arrivals[kept]))
    chunks = script.read_all(stall=(10, 70))
    assert list(segments(chunks)) == pytest.approx([0, 50], abs=0.2)
    assert script.source.lost_samples == pytest.approx(40 * RATE_HZ, abs=50)


def test_sleep_is_a_gap_although_the_stamps_stood_still():
    script = Script()
    script.send(DATA, bursts(TIMES) + 3600 * (TIMES > 10), TIMES)
    assert list(segments(script.read_all(stall=(10, 3610)))) == pytest.approx([0, 3610], abs=0.2)


@pytest.mark.parametrize("step_s", [3600, -3600])
def test_a_step_of_the_senders_clock_is_no_gap(step_s):
    script = Script()
    script.send(DATA, bursts(TIMES), TIMES + step_s * (TIMES > 10))
    chunks = script.read_all()
    assert (len(segments(chunks)), script.source.lost_samples) == (1, 0)
    assert chunks[-1].end_s == pytest.approx(100, abs=0.1)


@pytest.mark.parametrize(("burst_s", "origin"), [(0.004, 5e6), (0.1, 5e6), (0.004, 1.7e12)])
def test_stamps_in_milliseconds_are_refused_and_stay_refused(burst_s, origin):
    script, chunks = Script(), []
    for _ in range(3):
        script.arrivals.clear()
        script.source.open()
        times_s = script.now_s + TIMES[:500]
        script.send(DATA[:, :500], bursts(times_s, burst_s), origin + 1000 * times_s)
        with pytest.raises(InputError, match="milliseconds"):
            while True:
                chunks += script.source.read(0.1)
    assert len(segments(chunks)) <= 1


@pytest.mark.parametrize("lost", [1, 2, 10])
def test_the_packets_that_muse_lsl_loses_are_counted_not_the_ones_that_it_skips(lost):
    numbers = np.arange(600) + 12 * (lost + 2) * (np.arange(600) >= 240)
    counter = MuseStamps()
    missing = np.hstack([counter.missing(part) for part in np.split(1e9 + numbers / 256.1, 50)])
    assert (missing[240], missing.sum()) == (12 * lost, 12 * lost)


def test_another_device_is_refused_until_the_beds_own_is_back():
    script = Script()
    script.description = own = replace(script.description, identity="serial number 1")
    script.source.open()
    for other in "serial number 2", "":
        script.description = replace(own, identity=other)
        with pytest.raises(InputError, match="another device"):
            script.source.open()
    script.description = own
    script.source.open()
    script.send(DATA[:, :5], bursts(TIMES[:5]))
    assert joined(script.read_all()).shape[1] == 5
