"""What a bed's journal says of a recording's time."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime

import numpy as np
from msgspec import Struct

from preictal.alarms.events import Alarm, AnyEvent, Score
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.history import all_events
from preictal.detectors.model.model import Model
from preictal.extraction.timeline import Recorded, Span
from preictal.recordings.recording import Recording
from preictal.training.series import Alarms


class Votes(Struct):
    """For drawing. A place with no vote holds null."""

    shares: list[float | None]
    """The highest in each place, so that no peak is lost."""
    thresholds: list[float | None]
    warnings: list[Span]

    @classmethod
    def of(
        cls,
        steps: Iterator[tuple[float, float, float]],
        view: Span,
        width: int,
        warnings: list[Span],
    ) -> "Votes":
        """Each step is a time, a share and a threshold."""
        votes = cls([None] * width, [None] * width, warnings)
        for at_s, share, threshold in steps:
            place = int((at_s - view[0]) / (view[1] - view[0]) * width // 1)
            if 0 <= place < width and share >= (votes.shares[place] or 0):
                votes.shares[place], votes.thresholds[place] = share, threshold
        return votes


class Watch:
    """When one model watched a bed, and when it warned. It reads each event only once."""

    def __init__(self, stream: str, start: datetime, model_id: str, model: Model) -> None:
        self.key = stream, start, model_id
        self._reach_s = max(model.conditions.length_s, model.conditions.hop_s)
        self._seq = 0
        self._spans: list[Span] = []
        self._alarms: list[tuple[float, str, str | None]] = []

    def read(self, journal: JournalReader) -> None:
        stream, start, model_id = self.key
        while events := journal.read(self._seq, ("score", "alarm"), stream):
            self._seq = events[-1].seq
            for event in events:
                if isinstance(event, Score) and event.model == model_id:
                    self._scored(elapsed_s(event.time, start))
                elif isinstance(event, Alarm) and event.model and not event.test:
                    noted = elapsed_s(event.time, start), event.id, event.continues
                    self._alarms += [noted] * (event.model.id == model_id)

    def since(self, start_s: float) -> tuple[Recorded, Alarms]:
        kept = [alarm for alarm in self._alarms if alarm[0] >= start_s]
        # A warning that another model began, or that began too early, starts here.
        chains = [continues or own for _, own, continues in kept]
        continues = [index > 0 and chains[index - 1] == chain for index, chain in enumerate(chains)]
        times_s = np.array([at_s for at_s, _, _ in kept], float)
        return Recorded(self._spans).after(start_s), Alarms(times_s, np.array(continues, bool))

    def _scored(self, at_s: float) -> None:
        spans, since_s = self._spans, at_s - self._reach_s
        if spans and at_s <= spans[-1][1]:  # The same time is played again, and that run counts.
            spans[:] = [(first, min(last, at_s)) for first, last in spans if first < at_s]
            del self._alarms[bisect_left(self._alarms, (at_s,)) :]
        if spans and since_s <= spans[-1][1] + 0.01:
            spans[-1] = spans[-1][0], at_s
        else:
            spans.append((since_s, at_s))


def beds_during(journal: JournalReader, recording: Recording) -> list[str]:
    """Those with an event at a time that the recording spans."""
    since, until = recording.start, recording.time(recording.records[-1].end_s)
    streams = journal.streams()
    return [bed for bed in streams if journal.read(0, (), bed, 1, since=since, until=until)]


def journalled_votes(
    journal: JournalReader, stream: str, recording: Recording, view: Span, width: int
) -> Votes:
    start = recording.start
    warnings: dict[str, Span] = {}

    def events(kind: str, earlier_s: float) -> Iterator[AnyEvent]:
        since, until = recording.time(view[0] - earlier_s), recording.time(view[1])
        return all_events(journal, [kind], stream, since, until)

    for alarm in events("alarm", 86_400):
        if isinstance(alarm, Alarm) and not alarm.test:
            chain = alarm.continues or alarm.id
            first_s, _ = warnings.get(chain, (elapsed_s(alarm.time, start), 0.0))
            warnings[chain] = first_s, elapsed_s(alarm.due_until, start)
    steps = (
        (elapsed_s(score.time, start), score.share, score.threshold)
        for score in events("score", 0)
        if isinstance(score, Score) and score.share is not None
    )
    return Votes.of(steps, view, width, list(warnings.values()))


def unwatched(
    journal: JournalReader, stream: str, recording: Recording, view: Span
) -> list[tuple[float, float, str]]:
    """Each stretch in which a live bed was not watched, with the cause."""
    if recording.start.tzinfo is None:
        return []
    zero = recording.start.timestamp()
    spans = journal.coverage(stream, zero + view[0]).get(stream, [])
    return [
        (span.since - zero, span.until - zero, span.cause)
        for span in spans
        if span.cause and span.since - zero < view[1] and span.until - zero > view[0]
    ]


def elapsed_s(time: str, start: datetime) -> float:
    moment = datetime.fromisoformat(time)
    if moment.tzinfo is None or start.tzinfo is None:
        moment = moment.replace(tzinfo=start.tzinfo)
    return (moment - start).total_seconds()
