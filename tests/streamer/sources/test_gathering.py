"""A source that is read once a second, as in a ward, is judged like one that is read at once."""

import numpy as np
import pytest

from preictal.streamer.sources.drivers.device import Batch, SourceFault
from tests.streamer.sources.test_live import DATA, DELIVERIES, TIMES, delivery, in_bursts
from tests.support.devices import RATE_HZ, Script, noise, segments

STAMPED = [kind for kind in DELIVERIES if "no stamps" not in kind]


class Inlet(Script):
    """Like an LSL inlet, it gives all that has come in one batch."""

    passes = 0

    def pull(self, timeout_s):
        return self.pull_many(1, timeout_s)

    def pull_many(self, count, timeout_s):
        batches, deadline_s = [], self.now_s + timeout_s
        while batch := super().pull(max(0, deadline_s - self.now_s) if count > 0 else 0):
            batches.append(batch)
            count -= batch.data.shape[1]
        if not batches:
            return None
        self.passes += 1
        return Batch(np.hstack([b.data for b in batches]), np.hstack([b.stamps_s for b in batches]))

    def rest(self, seconds):
        self.now_s += max(0, seconds)

    def gather_all(self, until_s=0):
        chunks = []
        while self.arrivals or self.now_s < until_s:
            chunks += self.source.gather(RATE_HZ, self.rest)
        return chunks


@pytest.mark.parametrize("kind", STAMPED)
@pytest.mark.parametrize("lost_s", [0, 1])
def test_the_same_samples_fall_in_the_same_segments(kind, lost_s):
    kept = (TIMES <= 15.3) | (15.3 + lost_s < TIMES)
    prompt, gathering = Inlet(), Inlet()
    for inlet in prompt, gathering:
        inlet.send(DATA[:, kept], *delivery(kind, TIMES[kept]))
    expected, found = segments(prompt.read_all()), segments(gathering.gather_all())
    assert list(found) == pytest.approx(list(expected), abs=0.05)
    assert len(found) == 1 + lost_s
    for one, other in zip(found.values(), expected.values(), strict=True):
        np.testing.assert_array_equal(one, other)


def test_a_steady_stream_takes_one_pass_a_second_and_ends_on_the_last_arrival():
    inlet = Inlet()
    inlet.send(DATA, *delivery("smooth", TIMES))
    for _ in range(25):
        (chunk,) = inlet.source.gather(RATE_HZ, inlet.rest)
        assert inlet.now_s == pytest.approx(chunk.end_s, abs=1e-6)
    assert inlet.passes == 25
    assert inlet.now_s > 24


@pytest.mark.parametrize("last_s", [5.04, 5.2, 5.6, 6.0])
def test_silence_is_a_fault_within_two_seconds_wherever_in_a_step_it_begins(last_s):
    inlet, sent = Inlet(), last_s >= TIMES
    inlet.send(DATA[:, sent], *delivery("smooth", TIMES[sent]))
    with pytest.raises(SourceFault, match="no data"):
        inlet.gather_all(until_s=20)
    assert 1.7 < inlet.now_s - last_s <= 2.05


@pytest.mark.parametrize("true_hz", [125, 256, 500])
def test_a_wrong_rate_is_still_a_fault(true_hz):
    inlet, times_s = Inlet(), np.arange(1, 130 * true_hz) / true_hz
    inlet.send(noise(len(times_s)), in_bursts(times_s, 0.1), times_s)
    with pytest.raises(SourceFault, match="declares 250 Hz but delivers"):
        inlet.gather_all()


@pytest.mark.parametrize("true_hz", [248, 252])
def test_a_drifting_clock_is_still_followed(true_hz):
    inlet, times_s = Inlet(), np.arange(1, 130 * true_hz) / true_hz
    inlet.send(noise(len(times_s)), in_bursts(times_s, 0.1), times_s)
    chunks = inlet.gather_all()
    assert len(segments(chunks)) == 1
    assert chunks[-1].end_s == pytest.approx(130, abs=0.25)
