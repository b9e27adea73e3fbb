"""Why a seizure had, or did not have, a warning."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median

from msgspec.structs import replace

from preictal.alarms.events import NOTICES, Alarm, AnyEvent, Fault, Mark, Mute, Recovered, Score
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.history import all_events, journal_now
from preictal.alarms.text import clock, harmless, span, verdict_words
from preictal.errors import InputError
from preictal.times import moment_option

_LEAST_GAP_S = 30.0


def find_seizure(journal: JournalReader, stream: str | None, when: str) -> tuple[str, datetime]:
    """The bed and the onset that `when` means: a moment, or `last` for the last one marked."""
    if when == "last":
        for mark in journal.latest(stream, ["mark"], limit=1):
            if isinstance(mark, Mark):
                return mark.stream, datetime.fromisoformat(mark.onset)
        raise InputError("no seizure is marked in the journal. Give its time, as in --why 03:12.")
    beds = [stream] if stream else journal.streams()
    if not beds:
        raise InputError(f"{journal.path} holds no events. Check --state-dir.")
    if len(beds) > 1:
        raise InputError(f"choose a bed with --stream: {harmless(', '.join(beds))}.")
    return beds[0], moment_option(when, "--why", journal_now(journal, beds[0]))


def explain(journal: JournalReader, stream: str, since: datetime, onset: datetime) -> list[str]:
    """Sentences on what one bed's monitor saw and did from `since` to a seizure's `onset`."""
    notices = list(all_events(journal, NOTICES, stream, until=onset))
    scores = [
        e for e in all_events(journal, ["score"], stream, since, onset) if isinstance(e, Score)
    ]
    scores.sort(key=_unix)  # A recording that was played twice is in the journal twice.
    lines = [
        f"The {span((onset - since).total_seconds())} before {onset:%Y-%m-%d %H:%M:%S}, {stream}:",
        *_alarms(notices, since, onset),
        *_votes(scores),
        *_gaps(scores, since, onset),
        *_faults(notices, scores, since, journal.run_starts()),
    ]
    return [harmless(line) for line in lines]


def _unix(event: AnyEvent, field: str = "time") -> float:
    return datetime.fromisoformat(getattr(event, field)).timestamp()


def _alarms(notices: Sequence[AnyEvent], since: datetime, onset: datetime) -> Iterator[str]:
    warnings: dict[str, Alarm] = {}
    for event in notices:
        if isinstance(event, Alarm) and not event.test:
            first = warnings.get(event.continues or "", event)
            warnings[event.continues or event.id] = replace(first, due_until=event.due_until)
    alarms = [each for each in warnings.values() if _unix(each, "due_until") >= since.timestamp()]
    if not alarms:
        yield "No alarm stood."
    for alarm in alarms:
        ahead = f"The alarm at {clock(alarm.time)} came {span(onset.timestamp() - _unix(alarm))}"
        if onset.timestamp() < _unix(alarm, "due_from"):
            yield f"{ahead} before the seizure: too late to count as a prediction."
        elif onset.timestamp() <= _unix(alarm, "due_until"):
            yield f"{ahead} before the seizure, and predicted it."
        else:
            yield f"{ahead} before the seizure, but its span ended at {clock(alarm.due_until)}."
        if alarm.model:
            yield f"Its model, {alarm.model.name}: {verdict_words(alarm.model)}."
        mutes = [each for each in notices if isinstance(each, Mute) and each.seq < alarm.seq]
        if mutes and 0 <= _unix(alarm) - _unix(mutes[-1]) < mutes[-1].duration_s:
            yield f"Sound was muted at {clock(mutes[-1].time)} for {span(mutes[-1].duration_s)}."


def _votes(scores: Sequence[Score]) -> Iterator[str]:
    if not scores:
        yield "No window was scored: the monitor was off, had no model, or had no signal."
        return
    shares = [score for score in scores if score.share is not None]
    if shares:
        top = max(shares, key=lambda score: score.share or 0.0)
        yield (
            f"The share of preictal votes peaked at {top.share:.2f} at {clock(top.time)}; "
            f"the threshold was {top.threshold:g}."
        )
    else:
        yield "There were never enough votes to give a risk."
    voted = [score for score in scores if score.voters]
    if voted:
        names = dict.fromkeys(name for score in voted for name in score.voters)
        yes = Counter(name for score in voted for name, vote in score.voters.items() if vote)
        tally = ", ".join(f"{name} {yes[name]}" for name in names)
        yield f"Of {len(voted)} windows with a vote, these said preictal: {tally}."
    if len(voted) < len(scores):
        yield f"{len(scores) - len(voted)} windows had too many bad channels for a vote."
    if bad := Counter(channel for score in scores for channel in score.bad_channels):
        tally = ", ".join(f"{channel} {count}" for channel, count in bad.most_common())
        yield f"Windows in which a channel was bad: {tally}."


def _gaps(scores: Sequence[Score], since: datetime, onset: datetime) -> Iterator[str]:
    if not scores:
        return
    times = [_unix(score) for score in scores]
    steps = [later - earlier for earlier, later in pairwise(times)]
    least_s = max(_LEAST_GAP_S, 3 * median(steps or [0]))
    for earlier, later in pairwise([since.timestamp(), *times, onset.timestamp()]):
        if later - earlier > least_s:
            start = since + timedelta(seconds=earlier - since.timestamp())
            yield f"Nothing was scored for {span(later - earlier)} from {start:%H:%M:%S}."


def _faults(
    notices: Sequence[AnyEvent], scores: Sequence[Score], since: datetime, runs: Sequence[int]
) -> Iterator[str]:
    """Those that touch the span. A fault ends with its run, although no event says so."""
    standing: dict[tuple[int, str], Fault] = {}
    for event in notices:
        if isinstance(event, Fault | Recovered):
            key = (bisect(runs, event.seq), event.id)
            # A new cause under the same id ends the old one, as a recovery does.
            if (fault := standing.pop(key, None)) and _unix(event) >= since.timestamp():
                yield _fault(fault, f" to {clock(event.time)}")
            if isinstance(event, Fault):
                standing[key] = event
    recent = [*scores, *(event for event in notices if _unix(event) >= since.timestamp())]
    running = {bisect(runs, event.seq) for event in recent or notices[-1:]}
    for (run, _), fault in standing.items():
        if run in running:
            yield _fault(fault, ", with no recovery")


def _fault(fault: Fault, ending: str) -> str:
    return f"Fault from {clock(fault.time, '%Y-%m-%d %H:%M:%S')}{ending}: {fault.cause}"
