"""Answering acknowledge, mute, mark, withdraw, test-alarm, model and fetch requests."""

from collections.abc import Callable, Mapping
from datetime import datetime

import msgspec

from preictal.alarms import events, messages
from preictal.alarms.events import AnyEvent
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.history import MARK_TYPES, standing_marks
from preictal.errors import InputError, unknown_name
from preictal.streamer.hub.beds.bed import Bed

_LONGEST_AGO_S = 366 * 86_400
_decode = msgspec.json.Decoder(messages.AnyRequest).decode


def answer(
    body: bytes,
    beds: Mapping[str, Bed],
    journal: JournalReader,
    now: float,
    switch: Callable[[Bed, str], None] | None = None,
) -> messages.Reply | None:
    """None if a change of model has begun, which `switch` will answer."""
    try:
        request = _decode(body)
        if isinstance(request, messages.FetchRequest):
            found = journal.read(request.after_seq, request.types, request.stream, request.limit)
            return messages.Reply(events=tuple(found))
        if isinstance(request, messages.ModelRequest):
            assert switch is not None
            return switch(_bed(request.stream, beds), request.path)
        bed = _bed(request.stream, beds)
        if isinstance(request, messages.AckRequest):
            return messages.Reply(events=_acknowledge(request.id, bed))
        return messages.Reply(events=(_act(request, bed, journal, now),))
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        return messages.Reply(error=f"the request is not valid: {error}")
    except (InputError, OSError) as error:
        return messages.Reply(error=str(error))


def _bed(stream: str | None, beds: Mapping[str, Bed]) -> Bed:
    if stream is None:
        if len(beds) > 1:
            raise InputError(f"name the bed with --stream: {', '.join(beds)}.")
        return next(iter(beds.values()))
    if stream not in beds:
        raise unknown_name("stream", stream, beds)
    return beds[stream]


def _acknowledge(id: str | None, bed: Bed) -> tuple[AnyEvent, ...]:
    alarm, detection, acks = bed.state.alarm, bed.state.detection, []
    if alarm and id in (None, alarm.id, alarm.continues):
        bed.state.acknowledged = True
        acks.append(bed.emit(events.Ack, id=alarm.id))
    if detection and id in (None, detection.id):
        bed.detections.acknowledge()
        acks.append(bed.emit(events.Ack, id=detection.id, of="detection"))
    if acks:
        return tuple(acks)
    if standing := alarm or detection:
        raise InputError(f"{standing.type} {id} is not standing; {standing.id} is.")
    raise InputError(f"no alarm is standing on {bed.stream}, and no detection.")


def _act(request: messages.Request, bed: Bed, journal: JournalReader, now: float) -> AnyEvent:
    state = bed.state
    match request:
        case messages.MuteRequest():
            state.muted_until = now + request.duration_s
            return bed.emit(events.Mute, duration_s=request.duration_s)
        case messages.WithdrawRequest():
            mark, onset_s = _standing_mark(request.id, bed, journal)
            return bed.emit(events.Withdrawal, id=mark.id, onset=mark.onset, onset_s=onset_s)
        case messages.MarkRequest(id=str(marked)):
            mark, onset_s = _standing_mark(marked, bed, journal)
            if mark.duration_s and request.duration_s <= mark.duration_s:
                raise InputError(f"that seizure has ended already, after {mark.duration_s:.0f} s.")
            duration_s = request.duration_s or round(max(0.0, bed.clock_s - onset_s), 3)
            facts = {"onset": mark.onset, "onset_s": onset_s, "note": request.note or mark.note}
            return bed.emit(events.Mark, None, id=mark.id, duration_s=duration_s, **facts)
        case messages.MarkRequest():
            return bed.mark(_onset_s(request, bed), request.duration_s, note=request.note)
    return bed.raise_alarm(bed.clock_s, salt=f"test {now}", test=True)


def _standing_mark(id: str, bed: Bed, journal: JournalReader) -> tuple[events.Mark, float]:
    """With its onset on the bed's present clock, which may have begun anew since."""
    mark = standing_marks(journal.latest(bed.stream, MARK_TYPES)).get(id)
    if mark is None:
        raise InputError(f"{bed.stream} has no mark {id}. It may have been withdrawn already.")
    return mark, bed.elapsed_at(datetime.fromisoformat(mark.onset))


def _onset_s(request: messages.MarkRequest, bed: Bed) -> float:
    if request.at is None:
        return bed.clock_s - request.ago_s
    try:
        onset_s = bed.elapsed_at(datetime.fromisoformat(request.at))
    except (ValueError, OverflowError, OSError) as error:
        raise InputError(f"{request.at!r} is not a time such as 2026-03-01T02:15.") from error
    # A clock that counts samples may be a little behind the one on the wall.
    if not -_LONGEST_AGO_S <= onset_s - bed.clock_s <= 60:
        raise InputError(
            f"{request.at} is not in the past year: it is {bed.time(bed.clock_s)} on {bed.stream}."
        )
    return onset_s
