"""A test alarm, followed through every output."""

import time

from msgspec import Struct

from preictal.alarms.client import Subscriber, current_status, request
from preictal.alarms.events import Alarm, Fault, Status
from preictal.alarms.messages import FetchRequest, TestAlarmRequest
from preictal.alarms.outputs.base import fault_id
from preictal.alarms.security.access import Keys


class DeliveryResult(Struct):
    output: str
    delivered: bool
    cause: str | None = None


def send_test_alarm(
    endpoint: str, keys: Keys | None, stream: str | None, timeout_s: float
) -> tuple[Alarm, list[DeliveryResult]]:
    """Returns as soon as every output has delivered the alarm, or after `timeout_s`."""
    if stream is None:
        stream = current_status(endpoint, keys).stream  # Every bed has the same outputs.
    alarm = next(
        event
        for event in request(endpoint, TestAlarmRequest(stream=stream), keys)
        if isinstance(event, Alarm)
    )
    deadline = time.monotonic() + timeout_s
    progress = current_status(endpoint, keys).outputs
    with Subscriber(endpoint, keys) as events:
        while any(seq < alarm.seq for seq in progress.values()) and time.monotonic() < deadline:
            if isinstance(status := events.receive(0.1), Status):
                progress = status.outputs
    results = [DeliveryResult(name, seq >= alarm.seq) for name, seq in progress.items()]
    for result in results:
        if not result.delivered:
            cause = _cause(endpoint, keys, result.output, progress[result.output])
            result.cause = cause or f"not in {timeout_s:g} s"
    return alarm, results


def _cause(endpoint: str, keys: Keys | None, name: str, after_seq: int) -> str | None:
    """The newest fault of an output since its last delivery."""
    cause = None
    while page := request(endpoint, FetchRequest(after_seq=after_seq, types=("fault",)), keys):
        for fault in page:
            if isinstance(fault, Fault) and fault.id == fault_id(name):
                cause = fault.cause
        after_seq = page[-1].seq
    return cause
