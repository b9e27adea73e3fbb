"""Runs every configured output, each in its own thread."""

import hashlib
import socket
import threading
import time
from pathlib import Path

from preictal.alarms.client import Subscriber, current_status
from preictal.alarms.events import Alarm, AnyEvent, Score, Status
from preictal.alarms.heartbeat import is_local, silence_fault
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.outputs.base import Output
from preictal.alarms.outputs.cursors import Cursors
from preictal.alarms.outputs.delivery import Courier, Report
from preictal.alarms.outputs.monitor_state import Board
from preictal.alarms.security.access import Keys
from preictal.alarms.sockets import NoAnswer
from preictal.config.outputs import OutputSettings

_FLUSH_S = 1.0
_FIRST_STATUS_S = 1.0
_KILLED = "the monitor has ended without warning"


def check_outputs(settings: OutputSettings) -> None:
    """Refuse a bad address, a missing secret or a bad certificate. Nothing is contacted."""
    _make_outputs(settings, "")


def run_outputs(
    settings: OutputSettings,
    endpoint: str,
    keys: Keys | None,
    state_dir: str | Path,
    report: Report,
    stop: threading.Event,
) -> None:
    """Deliver until `stop` is set, then for at most a second more.

    `report(name, cause)` is called with each output's first state and at every change; a cause of
    None means that all is well.
    """
    outputs = _make_outputs(settings, _identity(Path(state_dir)))
    with JournalReader(state_dir) as journal, Subscriber(endpoint, keys) as subscriber:
        cursors = Cursors(state_dir)
        cursors.enrol(outputs, journal.first_seq())
        board = Board(journal.first_seq())
        couriers = [
            Courier(name, output, journal, cursors, board, report)
            for name, output in outputs.items()
        ]
        # Whether an alarm has expired, and what state to show, follow from a status.
        deadline = time.monotonic() + _FIRST_STATUS_S
        while not (board.beds() or stop.is_set() or time.monotonic() > deadline):
            _announce(subscriber.receive(0.05), board, couriers)
        for courier in couriers:
            courier.start()
        while not stop.is_set():
            _announce(subscriber.receive(0.1), board, couriers)
            for courier in couriers:
                courier.check_pace()

        deadline = time.monotonic() + _FLUSH_S
        answers = not _watched(board) or _answers(endpoint, keys)
        while time.monotonic() < deadline - _FLUSH_S / 2 and (event := subscriber.receive(0)):
            _announce(event, board, couriers)
        # A monitor that is killed takes this process with it, sooner than its silence would tell.
        for bed in () if answers else _watched(board):
            _announce(silence_fault(bed, bed.seq, _KILLED), board, couriers)
        for courier in couriers:
            courier.finish()
        for courier in couriers:
            courier.join(max(deadline - time.monotonic(), 0))


def _watched(board: Board) -> list[Status]:
    return [bed for bed in board.beds() if bed.live and not bed.ended]


def _answers(endpoint: str, keys: Keys | None) -> bool:
    try:
        current_status(endpoint, keys, _FLUSH_S / 4)
    except NoAnswer:
        return False
    return True


def _announce(event: AnyEvent | None, board: Board, couriers: list[Courier]) -> None:
    if event is None:
        return
    board.post(event)
    if isinstance(event, Score):
        return
    for courier in couriers:
        if is_local(event) and event.stream:
            courier.carry(event)
        else:
            courier.nudge(urgent=isinstance(event, Alarm))


def _make_outputs(settings: OutputSettings, identity: str) -> dict[str, Output]:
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
    return outputs


def _identity(state_dir: Path) -> str:
    """Names this monitor across restarts, in the 23 letters and digits that any broker takes."""
    place = repr((socket.gethostname(), state_dir.resolve())).encode()
    return f"preictal{hashlib.sha256(place).hexdigest()[:15]}"
