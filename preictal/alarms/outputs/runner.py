"""Runs every configured output, each in its own thread."""

import hashlib
import socket
import threading
import time
from pathlib import Path

from preictal.alarms.client import LocalMonitor, Subscriber, current_status
from preictal.alarms.events import Alarm, AnyEvent, Detection, Score, Status
from preictal.alarms.heartbeat import is_local, silence_fault
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.outputs.base import Output
from preictal.alarms.outputs.cursors import Cursors
from preictal.alarms.outputs.delivery import DeliveryThread, Report
from preictal.alarms.outputs.escalation import Escalation
from preictal.alarms.outputs.monitor_state import MonitorState
from preictal.alarms.security.access import Keys
from preictal.alarms.sockets import NoAnswer
from preictal.config.outputs import OutputSettings

_FLUSH_S = 1.0
_FIRST_STATUS_S = 1.0
_KILLED = "the monitor has ended without warning"


def run_outputs(
    settings: OutputSettings, monitor: LocalMonitor, report: Report, stop: threading.Event
) -> None:
    """Deliver until `stop` is set, then for at most a second more.

    `report(name, cause)` is called with each output's first state and at every change; a cause of
    None means that all is well.
    """
    endpoint, keys, state_dir = monitor
    outputs = make_outputs(settings, _identity(state_dir))
    with (
        JournalReader(state_dir, required=False) as journal,
        Subscriber(endpoint, keys) as subscriber,
    ):
        cursors = Cursors(state_dir)
        cursors.enrol(outputs, journal.first_seq())
        state = MonitorState(journal.first_seq())
        escalations = {
            each.name: Escalation(each, cursors.held.get(each.name, ()))
            for each in settings.notifications
        }
        threads = [
            DeliveryThread(name, output, journal, cursors, state, report, escalations.get(name))
            for name, output in outputs.items()
        ]
        # Whether an alarm has expired, and what state to show, follow from a status.
        deadline = time.monotonic() + _FIRST_STATUS_S
        while not (state.beds() or stop.is_set() or time.monotonic() > deadline):
            _announce(subscriber.receive(0.05), state, threads)
        for thread in threads:
            thread.start()
        while not stop.is_set():
            _announce(subscriber.receive(0.1), state, threads)
            for thread in threads:
                thread.check_pace()

        deadline = time.monotonic() + _FLUSH_S
        answers = not _watched(state) or _answers(endpoint, keys)
        while time.monotonic() < deadline - _FLUSH_S / 2 and (event := subscriber.receive(0)):
            _announce(event, state, threads)
        # A monitor that is killed takes this process with it, sooner than its silence would tell.
        for bed in () if answers else _watched(state):
            _announce(silence_fault(bed, bed.seq, _KILLED), state, threads)
        for thread in threads:
            thread.finish()
        for thread in threads:
            thread.join(max(deadline - time.monotonic(), 0))


def _watched(state: MonitorState) -> list[Status]:
    return [bed for bed in state.beds() if bed.live and not bed.ended]


def _answers(endpoint: str, keys: Keys | None) -> bool:
    try:
        current_status(endpoint, keys, _FLUSH_S / 4)
    except NoAnswer:
        return False
    return True


def _announce(event: AnyEvent | None, state: MonitorState, threads: list[DeliveryThread]) -> None:
    if event is None:
        return
    state.post(event)
    if isinstance(event, Score):
        return
    for thread in threads:
        if is_local(event) and event.stream:
            thread.carry(event)
        else:
            thread.nudge(urgent=isinstance(event, Alarm | Detection))


def make_outputs(settings: OutputSettings, identity: str = "") -> dict[str, Output]:
    """Refuses a bad address, a missing secret or a bad certificate. Nothing is contacted."""
    outputs: dict[str, Output] = {}
    if settings.lsl is not None:
        from preictal.alarms.outputs.lsl import LslMarkers

        outputs["lsl"] = LslMarkers(settings.lsl, identity)
    if settings.mqtt is not None:
        from preictal.alarms.outputs.mqtt import Mqtt

        outputs["mqtt"] = Mqtt(settings.mqtt, identity)
    for webhook in settings.webhooks:
        from preictal.alarms.outputs.webhook import Webhook

        outputs[webhook.name] = Webhook(webhook)
    for notification in settings.notifications:
        from preictal.alarms.outputs.notification import Notification

        outputs[notification.name] = Notification(notification)
    return outputs


def _identity(state_dir: Path) -> str:
    """Names this monitor across restarts, in the 23 letters and digits that any broker takes."""
    place = repr((socket.gethostname(), state_dir.resolve())).encode()
    return f"preictal{hashlib.sha256(place).hexdigest()[:15]}"
