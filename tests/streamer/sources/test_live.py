"""The checks that all live sources share, on a scripted device and clock."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from preictal.errors import InputError
from preictal.signal.inputs import Input
from preictal.streamer.sources.drivers.device import SourceFault
from tests.support.devices import RATE_HZ, Script, joined, noise, segments

DATA = noise(30 * RATE_HZ)
TIMES = np.arange(1, DATA.shape[1] + 1) / RATE_HZ


def in_bursts(times_s, burst_s=0.04):
    return np.ceil(times_s / burst_s - 1e-9) * burst_s


def delivery(kind, times_s):
    """Arrival times and stamps, as senders really produce them."""
    rng = np.random.default_rng(0)
    smooth, bursts = in_bursts(times_s), in_bursts(times_s, 0.5)
    late = rng.uniform(0, 0.2, 1000)[np.rint(bursts / 0.5).astype(int)]
    stalled = np.where((smooth > 5) & (smooth < 6.6), 6.6, smooth)
    return {
        "smooth": (smooth, times_s + 500),
        "bursts": (bursts, times_s + 500),
        "repeated stamps": (bursts, bursts + 500),
        "bursts stamped when sent": (bursts + late, times_s + late),
        "jittered stamps": (smooth, times_s + rng.normal(0, 0.03, len(times_s))),
        "stalled sender": (stalled, stalled),
        "no stamps": (bursts + late, None),
        "no stamps, stalled": (stalled, None),
    }[kind]


DELIVERIES = [
    *("smooth", "bursts", "repeated stamps", "bursts stamped when sent", "jittered stamps"),
    *("stalled sender", "no stamps", "no stamps, stalled"),
]


@pytest.mark.parametrize("kind", DELIVERIES)
def test_bursts_and_bad_stamps_give_the_same_samples_and_no_gap(kind):
    script = Script()
    script.send(DATA, *delivery(kind, TIMES))
    (samples,) = segments(script.read_all()).values()
    np.testing.assert_array_equal(samples, DATA)
    assert script.source.lost_samples == 0


@pytest.mark.parametrize("kind", DELIVERIES)
def test_a_long_loss_starts_a_segment_at_the_devices_time(kind):
    script, kept = Script(), (TIMES <= 15) | (TIMES > 16)
    arrivals, stamps = delivery(kind, TIMES[kept])
    script.send(DATA[:, kept], arrivals, stamps)
    (first_s, before), (second_s, after) = segments(script.read_all()).items()
    np.testing.assert_array_equal(np.hstack([before, after]), DATA[:, kept])
    assert before.shape[1] == 15 * RATE_HZ
    assert second_s - first_s == pytest.approx(TIMES[kept][15 * RATE_HZ], abs=0.15)


@pytest.mark.parametrize("told_by", ["counter", "stamps"])
def test_a_short_loss_is_bridged_and_counted(told_by):
    script, lost = Script(), [1000, 2000, 2001, 2002, 2005]
    kept = np.delete(np.arange(len(TIMES)), lost)
    evidence = {"stamps_s": TIMES[kept]}
    if told_by == "counter":
        evidence = {"missing": np.diff(kept, prepend=-1) - 1.0}
    script.send(DATA[:, kept], in_bursts(TIMES[kept]), **evidence)
    (samples,) = segments(script.read_all()).values()
    np.testing.assert_array_equal(samples[:, kept], DATA[:, kept])
    np.testing.assert_allclose(samples[:, 1000], (DATA[:, 999] + DATA[:, 1001]) / 2, rtol=1e-5)
    assert script.source.lost_samples == len(lost)


def test_a_loss_of_a_whole_counter_cycle_shows_in_the_arrival_times():
    script, kept = Script(), np.r_[:2500, 2500 + 256 : len(TIMES)]
    script.send(DATA[:, kept], in_bursts(TIMES[kept]), missing=np.zeros(len(kept)))
    assert len(segments(script.read_all())) == 2
    assert script.source.lost_samples == pytest.approx(256, abs=10)


@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), min_size=1, max_size=30))
def test_whatever_the_stamps_segments_never_overlap(stamps):
    script, stamps = Script(speed=2), np.repeat(stamps, 20)
    script.send(DATA[:, : len(stamps)], in_bursts(TIMES[: len(stamps)]), stamps)
    assert segments(script.read_all())


@pytest.mark.parametrize(("away_s", "expected_s"), [(60, 61.0), (0, 10.0)])
def test_a_new_connection_starts_at_the_clock_but_never_before_the_last_end(away_s, expected_s):
    script = Script(speed=10)
    script.send(DATA[:, :2500], in_bursts(TIMES[:2500]) / 10)
    chunks = script.read_all()
    script.source.close()
    script.now_s += away_s
    script.source.open()
    script.send(DATA[:, :1], [script.now_s])
    assert list(segments(chunks + script.read_all())) == pytest.approx([0, expected_s], abs=0.01)


def test_silence_is_a_fault_within_two_seconds():
    script = Script()
    script.send(DATA[:, :250], in_bursts(TIMES[:250]))
    script.read_all()
    with pytest.raises(SourceFault, match="no data from the device"):
        script.source.read(10)
    assert 2.5 < script.now_s <= 3


def test_our_own_stall_is_neither_silence_nor_a_gap_nor_a_wrong_rate():
    script = Script()
    script.send(DATA[:, :1250], in_bursts(TIMES[:1250]))
    chunks = script.read_all()
    script.now_s = 20.0  # we were stopped, and the driver needs a moment to catch up too
    script.send(DATA[:, 1250:], np.maximum(in_bursts(TIMES[1250:]), 20.3))
    (samples,) = segments(chunks + script.read_all()).values()
    np.testing.assert_array_equal(samples, DATA)


def test_two_stalls_in_a_row_are_no_gap():
    script, arrivals = Script(), in_bursts(TIMES)
    arrivals[1250:1300], arrivals[1300:2500] = 8.0, 10.0  # at 8 s the driver was still behind
    script.send(DATA, arrivals)
    chunks = []
    for resume_s in (8.0, 10.0):
        while script.arrivals[0][0] < resume_s:
            chunks += script.source.read(0.001)
        script.now_s = resume_s
    assert len(segments(chunks + script.read_all())) == 1


@pytest.mark.parametrize("period", [1, 10, 250, 512])
def test_repeated_samples_are_a_frozen_signal(period):
    script, data = Script(), DATA.copy()
    data[:, 2500:] = np.tile(DATA[:, 2500 - period : 2500], 5000)[:, :5000]
    script.send(data, in_bursts(TIMES))
    with pytest.raises(SourceFault, match="frozen signal"):
        script.read_all()
    assert 10 < script.now_s < 12.5


def test_a_stuck_packet_number_is_a_frozen_signal():
    script = Script()
    script.send(DATA, in_bursts(TIMES), missing=np.where(TIMES > 1, np.nan, 0))
    with pytest.raises(SourceFault, match="frozen signal"):
        script.read_all()
    assert script.now_s <= 3


@pytest.mark.parametrize(
    "levels", [(0, 0, 0), (187_500, -187_500.02, 0), (np.nan, np.inf, 0), (7e4, 7e4, 7e4)]
)
def test_flat_railed_and_nan_inputs_pass_on_to_the_quality_check(levels):
    script, data = Script(), np.repeat(np.float32(levels)[:, np.newaxis], 2500, axis=1)
    script.send(data, in_bursts(TIMES[:2500]))
    np.testing.assert_array_equal(joined(script.read_all()), data)


@pytest.mark.parametrize("kind", ["smooth", "bursts stamped when sent", "no stamps"])
@pytest.mark.parametrize("true_hz", [125, 200, 256, 500])
def test_a_wrong_rate_is_a_fault_that_names_both(kind, true_hz):
    script, times_s = Script(), np.arange(1, 130 * true_hz) / true_hz
    arrivals, stamps = delivery(kind, times_s)
    script.send(noise(len(times_s)), in_bursts(arrivals, 0.1), stamps)
    with pytest.raises(SourceFault, match="declares 250 Hz but delivers") as fault:
        script.read_all()
    named_hz = float(str(fault.value).split("delivers ")[1].split()[0])
    assert named_hz == pytest.approx(true_hz, rel=0.03)
    assert script.now_s < (110 if true_hz == 256 else 15)


@pytest.mark.parametrize("true_hz", [248, 252])
def test_a_drifting_clock_is_neither_a_fault_nor_a_loss(true_hz):
    script, times_s = Script(), np.arange(1, 130 * true_hz) / true_hz
    script.send(noise(len(times_s)), in_bursts(times_s, 0.2), times_s)
    assert len(segments(script.read_all())) == 1
    assert script.source.lost_samples == 0


def test_a_source_at_the_wrong_rate_gives_nothing_until_it_is_mended():
    script = Script()

    def reconnect(true_hz):
        script.arrivals.clear()
        script.source.open()
        script.send(DATA, script.now_s + in_bursts(TIMES * RATE_HZ / true_hz))

    reconnect(125)
    with pytest.raises(SourceFault):
        script.read_all()
    reconnect(125)
    with pytest.raises(SourceFault, match="125 Hz"):
        script.source.read(60)  # would return at the first chunk
    reconnect(250)
    assert joined(script.read_all()).shape[1] > 25 * RATE_HZ


@pytest.mark.parametrize(
    ("labels", "rate_hz", "named"),
    [
        ("C3 C4", 250, "2 channels instead of 3, without CZ"),
        ("C3 C4 Pz", 250, "without CZ, with PZ added"),
        ("C4 C3 CZ", 250, "order C4 C3 CZ instead of C3 C4 CZ"),
        ("C3 C4 CZ", 500, "500 Hz instead of 250 Hz"),
    ],
)
def test_a_device_that_returns_changed_is_refused_until_it_is_restored(labels, rate_hz, named):
    script = Script()
    original, inputs = script.description, tuple(Input(name, "uV") for name in labels.split())
    script.description = replace(original, inputs=inputs, rate_hz=rate_hz)
    with pytest.raises(InputError, match=named):
        script.source.open()
    script.description = original
    script.source.open()
