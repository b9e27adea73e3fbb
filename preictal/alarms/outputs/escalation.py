"""Which events are worth a message to a person, and when. It reads no clock."""

from collections.abc import Collection, Iterable

from preictal.alarms.events import Ack, Alarm, AnyEvent, Clear, Detection, Fault, Recovered
from preictal.alarms.heartbeat import is_local
from preictal.config.outputs import NotificationSettings

Raised = tuple[AnyEvent, float]
"""An event, and the Unix time at which it was raised."""
_URGENCY = ("detection", "alarm", "fault")


class Escalation:
    """Holds back an alarm or a detection until it has gone unacknowledged, and a fault until it
    has lasted. The end of something is told only to those who heard of its start."""

    def __init__(self, settings: NotificationSettings, held: Iterable[Raised] = ()) -> None:
        self._settings = settings
        self._held = {_subject(event): (event, raised_at) for event, raised_at in held}
        self._told: set[tuple[str, ...]] = set()

    @property
    def held(self) -> list[Raised]:
        return list(self._held.values())

    def passes(self, event: AnyEvent, raised_at: float, wanted: bool) -> bool:
        """Whether to send it now. Every event comes here, `wanted` or not."""
        subject, at_once = _subject(event), not self._settings.unacknowledged_s
        told = subject in self._told
        match event:
            case Alarm(test=True):
                return wanted
            case Alarm(continues=str()) | Clear(continued=True):
                if isinstance(event, Alarm) and subject in self._held:
                    self._held[subject] = (event, self._held[subject][1])
                return False
            case Alarm() | Detection(ended=False) if at_once:
                return wanted
            case Alarm() | Detection(ended=False) | Fault(health="fault"):
                if wanted and not (told and isinstance(event, Fault)):
                    self._held[subject] = (event, self._held.get(subject, (event, raised_at))[1])
                    self._told.discard(subject)
                return False
            case Detection():
                return wanted and (told or at_once)
            case Ack() | Clear():
                self._held.pop(subject, None)
                return wanted and (told or at_once)
            case Fault() | Recovered():
                self._held.pop(subject, None)
                if isinstance(event, Recovered) and wanted and told:
                    return True
                self._told.discard(subject)
                return False
        return wanted

    def due(self, now: float, well: Collection[str], last: bool = False) -> list[Raised]:
        """The most urgent first. `well` names the beds whose status shows no fault.

        `last`: there will be no later chance. If the monitor is gone, nobody can acknowledge.
        """
        for subject, (event, raised_at) in list(self._held.items()):
            # A fault also ends with its monitor, and no event says so.
            overdue = now >= raised_at + self._wait_s(event)
            if overdue and isinstance(event, Fault) and event.stream in well:
                del self._held[subject]
        flush = last and any(is_local(event) for event, _ in self.held)
        due = [(event, at) for event, at in self.held if flush or now >= at + self._wait_s(event)]
        return sorted(due, key=lambda each: _URGENCY.index(each[0].type))

    def sent(self, event: AnyEvent) -> None:
        subject = _subject(event)
        if isinstance(event, Recovered):
            self._told.discard(subject)
        elif self._held.get(subject, (None,))[0] is event:
            del self._held[subject]
            self._told.add(subject)

    def _wait_s(self, event: AnyEvent) -> float:
        settings = self._settings
        return settings.fault_s if isinstance(event, Fault) else settings.unacknowledged_s


def _subject(event: AnyEvent) -> tuple[str, ...]:
    """A bed has one warning and one detection at a time, and any number of faults."""
    match event:
        case Fault() | Recovered():
            return event.stream, "fault", event.id
        case Ack():
            return event.stream, event.of
        case Clear():
            return event.stream, "alarm"
    return event.stream, event.type
