import numpy as np

from preictal.replay.playback import Playback
from preictal.replay.player import Faults, Player
from tests.support.devices import noise, recording_of


class Listener:
    """An outlet whose receiver turns up after some looks, or never."""

    def __init__(self, looks_before):
        self.looks_before, self.sent, self.unheard = looks_before, [], 0

    def attend(self):
        self.looks_before -= 1
        return self.looks_before < 0 and sum(map(len, self.sent)) < 500

    def backlog(self):
        return False

    def send(self, data, times_s, kept):
        self.sent.append(times_s)
        self.unheard += len(times_s) * (self.looks_before >= 0)


def play(outlet, faults, wait=True):
    playback = Playback(recording_of((0, ("C3",), 100, noise(500, 1))), ("C3",), 100, True)
    Player(playback, outlet, 50, faults, wait).run()
    np.testing.assert_allclose(np.concatenate(outlet.sent), np.arange(500) / 100)


def test_playing_waits_for_a_receiver_unless_told_not_to():
    late, absent = Listener(looks_before=10), Listener(looks_before=np.inf)
    play(late, Faults())
    play(absent, Faults(), wait=False)
    assert (late.unheard, absent.unheard) == (0, 500)


def test_bursts_end_on_multiples_of_their_length():
    outlet = Listener(looks_before=0)
    play(outlet, Faults(burst_s=0.5))
    assert all(times_s[-1] % 0.5 == 0 for times_s in outlet.sent[:-1])
