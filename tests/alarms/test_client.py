import json
import subprocess
import sys
from contextlib import closing

import msgspec
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

import preictal
from preictal import InputError
from preictal.alarms import sockets
from preictal.alarms.client import TraceSubscriber, request
from preictal.alarms.events import encode_event
from preictal.alarms.heartbeat import Heartbeat, is_local
from preictal.alarms.messages import AckRequest, Trace
from preictal.limits import MAX_EVENT_BYTES
from tests.support.alarms import Publisher, make, take
from tests.support.common import free_port, wait_until


def is_status(event):
    return event.type == "status"


def until(subscriber, last):
    """The monitor's events, other than status, up to `last`."""
    taken = take(subscriber, lambda event: event == last)
    return [event for event in taken if not is_status(event) and not is_local(event)]


@pytest.fixture
def monitor(tmp_path):
    with Publisher(tmp_path) as publisher:
        yield publisher


@pytest.fixture
def subscriber(monitor):
    with preictal.subscribe(monitor.endpoint) as events:
        take(events, is_status)
        yield events


def test_the_client_and_the_journal_load_nothing_heavy():
    script = (
        "import sys, preictal, preictal.alarms.journal.database; preictal.subscribe;"
        "assert not {'numpy', 'numba', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_gap_is_filled_in_order_without_repeats(monitor, subscriber):
    sent = [monitor.publish("score", send=index % 600 == 0) for index in range(1_300)]
    sent += [monitor.publish("alarm", send=False), monitor.publish("clear")]
    assert until(subscriber, sent[-1]) == sent
    assert subscriber.unfilled_gaps == 0


def test_after_seq_begins_in_the_journal(monitor):
    sent = [monitor.publish(kind) for kind in ("score", "alarm", "ack")]
    for after_seq, expected in ((0, sent), (sent[0].seq, sent[1:])):
        with preictal.subscribe(monitor.endpoint, after_seq=after_seq) as events:
            assert until(events, sent[-1]) == expected


def test_a_gap_that_cannot_be_filled_is_told_and_holds_nothing_back(monitor, subscriber, caplog):
    monitor.answering = False
    monitor.publish("score", send=False)
    alarm = monitor.publish("alarm")
    assert until(subscriber, alarm) == [alarm]
    assert subscriber.unfilled_gaps == 1
    assert "were missed" in caplog.text


def test_damaged_messages_are_counted_and_dropped(monitor, subscriber):
    good = encode_event(make("alarm"))
    wrong = st.sampled_from([None, [], {}, True])
    damaged = st.one_of(
        st.lists(st.binary(max_size=40), min_size=1, max_size=4),
        st.integers(0, len(good) - 1).map(lambda size: [b"alarm", good[:size]]),
        st.integers(0, len(good) - 1).map(lambda cut: [b"alarm", good[:cut] + b"\xff" + good[cut:]])
        .filter(lambda frames: sockets.parse(frames[1]) is None),
        st.builds(
            lambda key, value: [b"alarm", json.dumps(json.loads(good) | {key: value}).encode()],
            st.sampled_from(["type", "seq", "time", "id", "due_until_s"]),
            wrong,
        ),
        st.sampled_from([
            [b"score", good],
            [b"alarm", good, b""],
            [b"alarm", b'{"x":' + b"[" * 100_000],
            [b"alarm", encode_event(make("alarm", seq=-1))],
        ]),
    )  # fmt: skip

    @given(st.lists(damaged, min_size=1, max_size=8))
    def check(messages):
        before = subscriber.dropped
        for frames in messages:
            monitor.send(*frames)
        after = monitor.publish("score")
        assert until(subscriber, after) == [after]
        assert subscriber.dropped == before + len(messages)

    check()


def test_unknown_types_and_fields_are_ignored(monitor, subscriber):
    monitor.answering = False  # An unknown type must not look like a gap.
    with monitor._lock:
        monitor.send(b"sleep", b'{"type":"sleep","seq":%d}' % monitor.journal.next_seq())
        alarm = monitor.publish("alarm", send=False)
        monitor.send(b"alarm", encode_event(alarm)[:-1] + b',"later":{"field":1}}')
    assert until(subscriber, alarm) == [alarm]
    assert (subscriber.dropped, subscriber.unfilled_gaps) == (0, 0)


def test_an_oversized_frame_loses_nothing(monitor, subscriber):
    monitor.send(b"alarm", b" " * (MAX_EVENT_BYTES + 1))
    alarm = monitor.publish("alarm")
    assert until(subscriber, alarm) == [alarm]


@pytest.mark.parametrize("same_journal", [True, False])
def test_a_dead_monitor_is_a_fault_until_it_is_back(tmp_path, same_journal):
    port = free_port()
    with preictal.subscribe(f"tcp://127.0.0.1:{port}") as events:
        with Publisher(tmp_path / "a", port) as monitor:
            take(events, is_status)
            for _ in range(1_000):
                monitor.journal.next_seq()
            until(events, monitor.publish("score"))
            monitor.beating = False
            unsent = monitor.publish("mark", send=False)
        fault = take(events, lambda event: event.type == "fault")[-1]
        assert (fault.id, fault.stream) == ("monitor", "bed")
        with Publisher(tmp_path / ("a" if same_journal else "b"), port) as monitor:
            recovered = next(events)
            assert (recovered.type, recovered.id) == ("recovered", "monitor")
            alarm = monitor.publish("alarm")
            got = until(events, alarm)
            assert got[-1] == alarm and got[:-1] in ([], [unsent])
            assert same_journal <= (got == [unsent, alarm])


def test_silence_is_a_fault_within_3_s_unless_every_bed_has_ended():
    heartbeat = Heartbeat("tcp://127.0.0.1:5570", now=0)
    for stream in ("bed", "cot"):
        heartbeat.heard(make("status", stream=stream, ended=stream == "cot"), 10, 5)
    assert 12 < heartbeat.deadline < 13
    assert [(fault.stream, fault.seq) for fault in heartbeat.lost(5)] == [("bed", 5)]
    assert heartbeat.deadline == float("inf")
    assert len(heartbeat.heard(make("status", ended=True), 20, 5)) == 1
    assert heartbeat.deadline == float("inf")


def test_a_refusal_and_an_absent_monitor_are_input_errors(monitor):
    with pytest.raises(InputError, match="not now"):
        request(monitor.endpoint, AckRequest(), timeout_s=30)
    with pytest.raises(InputError, match="no monitor answers"):
        request(f"tcp://127.0.0.1:{free_port()}", AckRequest(), timeout_s=0.1)


def test_traces_follow_the_signal_port_and_damaged_ones_are_dropped(monitor):
    trace = Trace(stream="bed", channels=("C3",), rate_hz=256, end_s=1, data=bytes(8))
    cut = msgspec.structs.replace(trace, data=bytes(7))
    with closing(TraceSubscriber(monitor.endpoint)) as traces:
        for round_number in (1, 2):
            with zmq.Context() as context, context.socket(zmq.XPUB) as signal:
                monitor.status = {"signal_port": signal.bind_to_random_port("tcp://127.0.0.1")}
                wait_until(lambda: traces.receive(0) or signal.poll(0))
                for body in (b"\xc1", msgspec.msgpack.encode(cut), msgspec.msgpack.encode(trace)):
                    signal.send_multipart([b"trace", body])
                assert traces.receive(30) == trace
                assert traces.dropped == 2 * round_number
