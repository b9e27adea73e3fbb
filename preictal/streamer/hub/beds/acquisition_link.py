"""The hub's side of one bed's acquisition: what it has received, and what it still owes."""

from preictal.alarms.events import Alarm, AnyEvent, Detection, Fault, Mark, Withdrawal
from preictal.streamer import wire
from preictal.streamer.hub.beds.bed import Bed
from preictal.streamer.overlap import PieceStore

_PENDING_NOTES = 1000


class AcquisitionLink:
    def __init__(self, bed: Bed) -> None:
        self.bed = bed
        self.window_s, self.seizures = bed.state.window_s, bed.state.seizures
        self.signal_s = max(0.0, self.window_s)
        self.store = PieceStore()
        self.credit_owed = 0
        self.unwritten = [wire.Annotation(bed.stream, *each) for each in bed.state.annotations]
        """Annotations that the recorder has not confirmed. A new process gets them again."""
        self.unsent = 0
        """How many of those, at the end, the current process has not been sent."""

    def resume(self) -> wire.Resume:
        signal_s = max(self.signal_s, self.bed.clock_s) if self.bed.live else self.signal_s
        return wire.Resume(
            self.bed.state.start, self.window_s, signal_s, self.seizures, self.bed.device
        )

    def annotate(self, event: AnyEvent) -> None:
        """Keep the annotation that belongs to an event, if there is one."""
        if self.bed.plan.spec.record_folder is None:
            return
        match event:
            case Mark():
                text = f"seizure: {event.note}" if event.note else "seizure"
                note = wire.Annotation(event.stream, event.onset_s, event.duration_s, text)
            case Withdrawal():
                note = wire.Annotation(event.stream, event.onset_s, 0.0, "withdrawn")
            case Alarm(test=False, continues=None):
                note = wire.Annotation(event.stream, event.elapsed_s, 0.0, f"alarm {event.id}")
            case Detection(ended=True):
                text = f"detection {event.id} ended"
                note = wire.Annotation(event.stream, event.onset_s, event.duration_s, text)
            case Detection():
                note = wire.Annotation(event.stream, event.onset_s, 0.0, f"detection {event.id}")
            case Fault(health="fault") if len(self.unwritten) < _PENDING_NOTES:
                note = wire.Annotation(event.stream, event.elapsed_s, 0.0, f"fault: {event.cause}")
            case _:
                return
        self.unwritten.append(note)
        self.unsent += 1
        self._remember()

    def confirm(self, note: wire.Annotation) -> None:
        if note in self.unwritten[: len(self.unwritten) - self.unsent]:
            self.unwritten.remove(note)
            self._remember()

    def _remember(self) -> None:
        self.bed.state.annotations = [
            (note.onset_s, note.duration_s, note.text)
            for note in self.unwritten
            if not note.text.startswith("fault")
        ]

    def take_messages(self, grant_credit: bool) -> list[wire.Message]:
        """What is due to be sent to a ready acquisition process."""
        due: list[wire.Message] = [*self.unwritten[len(self.unwritten) - self.unsent :]]
        self.unsent = 0
        if grant_credit and self.credit_owed > 0 and not self.bed.live:
            due.append(wire.Credit(self.bed.stream, self.credit_owed))
            self.credit_owed = 0
        return due
