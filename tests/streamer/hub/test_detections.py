"""What the hub makes of the seizure detector's findings, with the test as detector and clock."""

from datetime import UTC, datetime, timedelta
from itertools import count

import msgspec
import pytest

from preictal.detectors.ictal.trigger import Finding
from preictal.signal.types import Quality
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.hub.beds.bed_state import restore_state
from preictal.streamer.hub.beds.status import emit_status
from preictal.streamer.hub.control import answer
from preictal.streamer.plan import BedPlan

START = datetime(2026, 1, 1, tzinfo=UTC)
PLAN = BedPlan(wire.BedSpec("bed", "lsl", live=True, detects=True), None, "acquisition")
CHANNELS = ("C3", "C4", "O1")


class Night:
    def __init__(self, before=None, at_s=0):
        stored = before and msgspec.json.encode(before.bed.state)
        state, _ = restore_state(stored, PLAN, START + timedelta(seconds=at_s))
        self.events = []
        self.bed = Bed(PLAN, state, 0.5, count().__next__, lambda _, e: self.events.append(e))

    def window(self, at_s, seen_s=None):
        """`seen_s`: the detector has seen a seizure from 100 s up to then."""
        self.progress(at_s)
        window = wire.WindowMessage("bed", CHANNELS, 1.0, 0.0, at_s, 1, 1, bytes(3))
        findings = [Finding(100.0, seen_s, 110.0, 0.9)] if seen_s else []
        report = wire.DetectorReport(findings, True, b"", {})
        self.bed.on_window(window, wire.Vote("bed", 0, report=report))

    def progress(self, at_s, *grades):
        progress = wire.Progress("bed", at_s, CHANNELS, bytes(grades or 3), 0)
        self.bed.on_progress(progress, START.timestamp() + at_s, idle=True)

    def ack(self, **fields):
        return answer(msgspec.json.encode({"type": "ack"} | fields), {"bed": self.bed}, None, 0)

    def of(self, kind):
        return [event for event in self.events if event.type == kind]

    @property
    def status(self):
        return emit_status(self.bed, 0, None)


@pytest.fixture
def night():
    night = Night()
    night.window(110, 110)
    night.window(140, 138)
    return night


def test_a_detection_has_one_start_and_one_end_and_is_no_warning(night):
    night.window(225)
    assert night.status.detection.duration_s == 38 and len(night.of("detection")) == 1
    night.window(230)
    start, end = night.of("detection")
    assert (start.elapsed_s, start.duration_s, start.ended) == (110, 10, False)
    assert (end.elapsed_s, end.duration_s, end.ended, end.id) == (228, 38, True, start.id)
    status = night.status
    assert (status.risk, status.alarm, status.detecting) == ("unknown", None, True)
    assert not night.of("score") and not night.of("mark")


def test_it_stands_for_half_an_hour_if_nobody_answers(night):
    night.window(138 + 1799)
    assert night.status.detection.ended
    night.window(138 + 1800)
    assert night.status.detection is None


def test_once_acknowledged_it_stands_only_until_its_end(night):
    assert "detection other is not standing" in night.ack(id="other").error
    (ack,) = night.ack().events
    status = night.status
    assert (ack.id, ack.of) == (status.detection.id, "detection")
    assert status.detection_acknowledged and not status.acknowledged
    night.window(230)
    assert night.status.detection is None and "no alarm is standing" in night.ack().error


def test_an_id_acknowledges_the_alarm_or_the_detection_and_none_both(night):
    alarm = night.bed.state.alarm = night.bed.raise_alarm(120)
    night.ack(id=alarm.id)
    assert night.status.acknowledged and not night.status.detection_acknowledged
    assert [ack.of for ack in night.ack().events] == ["alarm", "detection"]


def test_losing_the_signal_ends_it_and_does_not_clear_it(night):
    night.bed.tick(START.timestamp() + 300)
    status = night.status
    assert (status.health, status.detecting, status.detection.ended) == ("fault", False, True)


@pytest.mark.parametrize(("down_until_s", "stands"), [(1000, True), (9000, False)])
def test_a_detection_that_a_crash_cut_off_gets_its_end(night, down_until_s, stands):
    later = Night(night, down_until_s)
    later.bed.tick(START.timestamp() + down_until_s)
    (start,), (end,) = night.of("detection"), later.of("detection")
    assert (end.id, end.onset, end.duration_s, end.ended) == (start.id, start.onset, 38, True)
    assert (later.status.detection is not None) == stands


@pytest.mark.parametrize(
    ("grade", "was_good", "person_first"),
    [
        (Quality.MUSCLE, False, True),
        (Quality.RAILED, True, True),
        (Quality.RAILED, False, False),
        (Quality.FLAT, True, False),
    ],
)
def test_channels_that_turn_loud_together_point_to_the_person(grade, was_good, person_first):
    night = Night()
    if was_good:
        night.window(30)
    for at_s in (31, 36):
        night.progress(at_s, grade, grade, Quality.GOOD)
    (fault,) = night.of("fault")
    assert ("Check the person first" in fault.cause) == person_first
    assert "the electrodes" in fault.cause
    assert night.status.detecting == was_good
