import numpy as np
import pytest

from preictal.streamer.sources.drivers.packet_counters import CYTON, DAISY, GANGLION, PacketCounter

PAIRS = np.repeat(np.arange(100), 2)
CYCLES = {
    "cyton": (CYTON, np.arange(256)),
    "daisy": (DAISY, np.arange(0, 256, 2)),
    "ganglion 3, 18 bit": (GANGLION, PAIRS),
    "ganglion 3, 19 bit": (GANGLION, PAIRS + 100),
    "ganglion 2, 18 bit": (GANGLION, np.append(0, PAIRS + 1)),
    "ganglion 2, 19 bit": (GANGLION, np.append(0, PAIRS + 101)),
}


def missing(numbering, numbers, parts=1):
    counter = PacketCounter(numbering)
    return np.concatenate([counter.missing(x) for x in np.array_split(np.array(numbers), parts)])


@pytest.mark.parametrize("board", CYCLES)
@pytest.mark.parametrize("parts", [1, 333, 2000])
def test_a_counter_that_wraps_steps_or_repeats_shows_no_false_loss(board, parts):
    numbering, cycle = CYCLES[board]
    assert not missing(numbering, np.tile(cycle, 5)[37:], parts).any()


@pytest.mark.parametrize("board", CYCLES)
def test_lost_packets_are_counted_where_they_were_lost(board):
    numbering, cycle = CYCLES[board]
    numbers = np.tile(cycle, 12)
    packet = np.cumsum(np.diff(numbers, prepend=-1) != 0)
    lost = np.random.default_rng(1).random(packet.max() + 1) < 0.3
    lost[:110] = False  # a Ganglion's firmware shows at its first wrap
    kept = np.flatnonzero(~lost[packet])
    expected = np.diff(kept, prepend=-1) - 1
    np.testing.assert_array_equal(missing(numbering, numbers[kept], 50), expected)


def test_a_daisy_row_with_a_stale_half_is_dropped_and_counted_once():
    np.testing.assert_array_equal(missing(DAISY, [252, 254, 254, 2, 4]), [0, 0, np.nan, 1, 0])


def test_ganglion_impedance_rows_are_no_samples():
    found = missing(GANGLION, [7, 7, 201, 205, 8, 8])
    np.testing.assert_array_equal(found, [0, 0, np.nan, np.nan, 0, 0])
