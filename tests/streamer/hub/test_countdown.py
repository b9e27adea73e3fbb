"""The countdown to the first vote, against the policy that decides when the risk is known."""

from dataclasses import replace

import pytest

from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.detectors.policy import AlarmPolicy
from preictal.streamer import wire
from preictal.streamer.hub.beds.status import emit_status
from tests.streamer.hub.test_dispatch import GOOD, START, Ward


@pytest.mark.parametrize("speed", [1, 10])
def test_both_countdowns_end_when_they_said(speed):
    bed, policy = Ward().bed, AlarmPolicy(AlarmSettings(), TimingSettings(), 5)
    spec = wire.BedSpec("bed", "lsl", True, speed)
    bed.plan, votes, risks = replace(bed.plan, spec=spec), set(), set()
    for at_s in range(1, 200):
        if at_s >= 30 and at_s % 5 == 0:
            share = policy.step(at_s, False)[0]
            window = wire.WindowMessage("bed", ("C3", "C4"), 1.0, 0.0, at_s, 1, 1, GOOD)
            bed.on_window(window, wire.Vote("bed", 0, {"v": False}, {}, False, share, False, b""))
        next_s = max(30, at_s // 5 * 5 + 5)
        progress = wire.Progress("bed", at_s, ("C3", "C4"), GOOD, 0, next_window_s=next_s)
        bed.on_progress(progress, START.timestamp() + at_s, idle=True)
        status = emit_status(bed, 0, None)
        assert (status.first_vote_in_s is not None) == (at_s < 30)
        assert (status.risk_known_in_s is not None) == (status.risk == "unknown") == (at_s < 175)
        votes |= {round(at_s + speed * (status.first_vote_in_s or 0))} if at_s < 30 else set()
        risks |= {round(at_s + speed * (status.risk_known_in_s or 0))} if at_s < 175 else set()
    assert (votes, risks) == ({30}, {175})
