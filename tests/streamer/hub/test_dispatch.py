"""The hub's bookkeeping, with the test playing the nodes and the clock."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import count

import msgspec
import pytest

from preictal.alarms.events import ModelInfo
from preictal.errors import InputError
from preictal.signal.types import Quality
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.hub.beds.bed_state import BedState, StoredHistory, restore_state
from preictal.streamer.hub.beds.status import assess, emit_status
from preictal.streamer.hub.control import answer
from preictal.streamer.hub.dispatch import Dispatcher
from preictal.streamer.plan import BedPlan, LoadedModel

START = datetime(2026, 1, 1, tzinfo=UTC)
INFO = ModelInfo(name="m", verdict="too_few_seizures", summary="")
MODEL = LoadedModel(b"", "", INFO, 1, 5.0, 300.0, 1800.0, 0.7, 0.5)
GOOD, RAILED = bytes(2), bytes([Quality.RAILED] * 2)


class Ward:
    def __init__(self, live=True):
        self.plan = BedPlan(wire.BedSpec("bed", "lsl", live), MODEL, "acquisition")
        self.events, self.sent = [], {"worker": [], "detector": []}
        state = BedState(identity=self.plan.identity, start=START)
        self.bed = Bed(self.plan, state, 0.5, count().__next__, lambda _, e: self.events.append(e))
        self.dispatcher = Dispatcher(
            [self.bed], ["worker"], lambda name, message, *_: self.sent[name].append(message)
        )
        self.dispatcher.join("worker", "worker", 0)
        self.dispatcher.join("detector", "detector", 0)

    def window(self, at_s, quality=GOOD):
        self.progress(at_s, quality)
        window = wire.WindowMessage("bed", ("C3", "C4"), 1.0, 0.0, at_s, 1, 1, quality)
        self.dispatcher.add("bed", window, (b"",), at_s)
        self.tick(at_s)

    def progress(self, at_s, quality=GOOD):
        progress = wire.Progress("bed", at_s, ("C3", "C4"), quality, 0)
        self.bed.on_progress(progress, START.timestamp() + at_s, idle=False)

    def tick(self, at_s):
        self.dispatcher.tick(at_s, max_lag_s=10)
        self.bed.tick(START.timestamp() + at_s)

    def work(self, alarm=False, **more):
        while self.sent["worker"]:
            job = self.sent["worker"].pop(0)
            features = wire.Features("bed", job.number, (0,), (1,))
            assert self.dispatcher.take_features("worker", features, [b""])
        while self.sent["detector"]:
            number = self.sent["detector"].pop(0).number
            vote = wire.Vote(
                "bed", number, {"v": alarm}, {}, alarm, float(alarm), alarm, b"{}", **more
            )
            assert self.dispatcher.take_vote(vote)

    def kinds(self, kind):
        return [event for event in self.events if event.type == kind]

    def ask(self, **request):
        return answer(msgspec.json.encode(request), {"bed": self.bed}, None, START.timestamp())


def test_a_stalled_worker_shows_as_lag_and_skips_are_counted():
    ward = Ward()
    ward.window(30)
    ward.work()
    assert assess(ward.bed, None) == ("low", "ok", None)
    for at_s in range(35, 135, 5):
        ward.window(at_s)
    status = emit_status(ward.bed, 0, None)
    assert (status.risk, status.health, status.share, status.lag_s) == (
        "unknown",
        "fault",
        None,
        95,
    )
    ward.work()
    ward.tick(130)
    assert ward.bed.skipped_windows > 0
    assert len(ward.kinds("score")) + ward.bed.skipped_windows == 21
    assert assess(ward.bed, None)[:2] == ("low", "ok")


def test_a_recording_waits_and_skips_nothing():
    ward = Ward(live=False)
    for at_s in range(30, 130, 5):
        ward.window(at_s)
    ward.work()
    assert [score.elapsed_s for score in ward.kinds("score")] == list(range(30, 130, 5))


def test_a_window_that_kills_every_worker_is_given_up_aloud():
    ward = Ward(live=False)
    ward.window(30)
    for _ in range(4):
        ward.dispatcher.leave("worker")
        ward.dispatcher.join("worker", "worker", 0)
    assert ward.bed.skipped_windows == 1
    assert [fault.id for fault in ward.kinds("fault")] == ["features"]


def test_silence_is_a_fault_and_the_alarm_stands_until_its_span_has_passed():
    ward = Ward()
    ward.window(30)
    ward.work(alarm=True)
    assert assess(ward.bed, None)[0] == "high"
    ward.tick(33)
    status = emit_status(ward.bed, 0, None)
    assert (status.risk, status.health, status.alarm) == ("unknown", "fault", *ward.kinds("alarm"))
    ward.tick(2129)
    assert not ward.kinds("clear")
    ward.tick(2130)
    assert [clear.id for clear in ward.kinds("clear")] == [status.alarm.id]


def test_a_chain_is_one_warning_with_no_lull_and_no_second_acknowledgement():
    ward = Ward()
    ward.window(30)
    ward.work(alarm=True)
    ward.ask(type="ack")
    for lapse_s in (2130, 4232):
        ward.bed.state.over_at_s = lapse_s - 3
        ward.window(lapse_s + 2)
        assert ward.bed.state.alarm is not None
        ward.work(alarm=True, continues=True)
    first, *later = ward.kinds("alarm")
    assert [(each.continues, each.due_from_s) for each in later] == [
        (first.id, 2132),
        (first.id, 4234),
    ]
    assert [clear.continued for clear in ward.kinds("clear")] == [True, True]
    assert ward.bed.state.acknowledged

    ward.bed.state.over_at_s = 6331
    ward.window(6336)
    ward.work()
    assert not ward.kinds("clear")[-1].continued and not ward.bed.state.acknowledged


def test_history_outlasts_a_long_stop_but_not_a_change_of_model():
    ward = Ward()
    ward.bed.state.model = MODEL.digest
    ward.window(30)
    ward.work(history={"latest": b"x"})
    stored, next_day = msgspec.json.encode(ward.bed.state), START.replace(day=2)
    state, _ = restore_state(stored, ward.plan, next_day)
    history = StoredHistory("bed", state.history)
    history.load(ward.bed.history.unstored.get)
    assert (history.parts, state.history_s, state.start) == ({"latest": b"x"}, 86_400, next_day)
    other = replace(ward.plan, model=replace(MODEL, data=b"retrained"))
    assert restore_state(stored, other, next_day)[0].history == []


def test_too_many_bad_electrodes_make_risk_unknown_at_once_and_a_fault_if_it_lasts():
    ward = Ward()
    ward.window(30)
    ward.work()
    ward.progress(31, bytes([Quality.FLAT, 0]))
    assert assess(ward.bed, None) == ("low", "degraded", "bad channels: C3 (flat)")
    ward.progress(31, RAILED)
    assert assess(ward.bed, None)[:2] == ("unknown", "degraded")
    ward.progress(35, RAILED)
    assert "C3 (railed), C4 (railed)" in ward.kinds("fault")[0].cause
    ward.progress(35.5)
    assert assess(ward.bed, None) == ("low", "ok", None)


def test_a_result_from_before_a_gap_is_not_shown_as_fresh():
    ward = Ward()
    ward.window(30)
    ward.work()
    ward.tick(30)
    ward.progress(50)
    assert assess(ward.bed, None)[0] == "unknown"


def test_a_restart_keeps_a_standing_alarm_and_clears_one_that_has_lapsed():
    ward = Ward()
    ward.window(30)
    ward.work(alarm=True)
    stored, (alarm,) = msgspec.json.encode(ward.bed.state), ward.kinds("alarm")
    state, lapsed = restore_state(stored, ward.plan, START.replace(minute=30))
    assert (state.alarm, state.start, state.policy, lapsed) == (alarm, START, b"{}", None)
    state, lapsed = restore_state(stored, ward.plan, START.replace(hour=1))
    assert (state.alarm, state.policy, lapsed) == (None, None, alarm)


def test_version_1_of_the_stored_state_opens_and_a_later_one_is_refused():
    stored = b'{"version":1,"identity":"live","start":"2026-01-01T00:00:00Z","window_s":30.0,'
    stored += b'"policy":"e30=","muted_until":5.0,"saved_at":1767225630.0}'
    state, _ = restore_state(stored, Ward().plan, START.replace(minute=1))
    assert (state.window_s, state.policy, state.muted_until) == (30, b"{}", 5)
    with pytest.raises(InputError, match="later release"):
        restore_state(stored.replace(b'"version":1', b'"version":3'), Ward().plan, START)


def test_a_test_alarm_never_stands():
    ward = Ward()
    assert ward.ask(type="test-alarm").events[0].test
    assert ward.bed.state.alarm is None


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"type": "ack"}, "no alarm is standing"),
        ({"type": "mute", "duration_s": -1}, "not valid"),
        ({"type": "mute", "duration_s": 1, "stream": "bad"}, "Did you mean bed"),
        ({"type": "mark", "at": "yesterday"}, "is not a time"),
        ({"type": "mark", "at": "2030-01-01T00:00"}, "not in the past year"),
        ({"type": "reboot"}, "not valid"),
    ],
)
def test_a_bad_request_is_answered_with_its_cause(request_, words):
    ward = Ward()
    assert words in ward.ask(**request_).error
    assert not ward.events
