import random
import subprocess
import sys
from contextlib import suppress

import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from preictal.alarms.messages import Reply
from preictal.config import Config
from preictal.streamer import wire
from tests.support.common import free_port, wait_until
from tests.support.live import Monitor

WINDOW = wire.WindowMessage("bed", ("C3", "C4"), 256.0, 0.0, 512, 4, 2, bytes(2), 4)
MESSAGES = [
    (WINDOW, [bytes(32)]),
    (wire.FeatureJob(1, (0, 1), WINDOW), [bytes(32)]),
    (wire.Features("bed", 1, (0,), (2,)), [bytes(24)]),
    (wire.Progress("bed", 1.0, ("C3",), bytes(1), 0), []),
    (wire.Vote("bed", 1, {"v": True}, {"v": 1.0}, True, None, False, b"{}"), []),
    (wire.Setup(Config(), (wire.BedSpec("bed", "lsl", True),), ("m",), {}, "", ""), [b"model"]),
]


@pytest.mark.parametrize(("message", "frames"), MESSAGES)
def test_a_message_survives_the_wire_only_with_its_own_frames(message, frames):
    assert wire.decode([wire.encode(7, message), *frames]) == (7, message)
    with pytest.raises(wire.DamagedMessage):
        wire.decode([wire.encode(7, message), *frames, b"more"])


@settings(max_examples=500)
@given(st.sampled_from(MESSAGES), st.integers(0, 2000), st.integers(0, 4), st.binary(max_size=4))
def test_damage_gives_a_sound_message_or_the_one_error(sample, place, removed, inserted):
    message, frames = sample
    body = wire.encode(1, message)
    place %= len(body)
    with suppress(wire.DamagedMessage):
        _, got = wire.decode([body[:place] + inserted + body[place + removed :], *frames])
        assert wire.decode([wire.encode(1, got), *frames])[0] == 1
        if isinstance(got, wire.WindowMessage):
            assert 4 * len(got.channels) * got.new == len(frames[0])


def test_a_running_monitor_counts_damaged_messages_and_goes_on(tmp_path):
    port, rng = free_port(), random.Random(0)
    arguments = ("--config", "synthetic", "--set", f"monitor.node_port={port}")
    with (
        Monitor(tmp_path, *arguments) as monitor,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as node,
        context.socket(zmq.REQ) as control,
    ):
        status = monitor.wait_for("status", health="ok")
        node.connect(f"tcp://127.0.0.1:{port}")
        control.connect(f"tcp://127.0.0.1:{status['control_port']}")
        control.rcvtimeo = 60_000
        for _ in range(50):
            body = wire.encode(1, WINDOW)
            node.send_multipart([body[: rng.randrange(len(body))], bytes(32)])
            control.send(rng.randbytes(rng.randrange(40)))
            assert "not valid" in Reply(**control.recv_json()).error
        wait_until(lambda: monitor.of("status", dropped_messages=50, health="ok"))
    assert not monitor.of("fault")


def test_a_node_that_computes_nothing_loads_no_numpy():
    modules = "preictal.streamer.nodes.main, preictal.streamer.nodes.services"
    code = f"import sys, {modules}, preictal.dashboard.server; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
