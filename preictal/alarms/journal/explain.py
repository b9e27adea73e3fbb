"""Why a seizure had, or did not have, a warning."""

import math
import time
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise, starmap
from statistics import median

from msgspec.structs import replace

from preictal.alarms.events import NOTICES, Alarm, AnyEvent, Fault, Mute, Recovered, Score
from preictal.alarms.journal import coverage
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.history import MARK_TYPES, all_events, journal_now, standing_marks
from preictal.alarms.text import clock, harmless, span, verdict_words
from preictal.errors import InputError
from preictal.platforms import host
from preictal.times import moment_option

_LEAST_GAP_S = 30.0


def find_seizure(journal: JournalReader, stream: str | None, when: str) -> tuple[str, datetime]:
    """The bed and the onset that `when` means: a moment, or `last` for the last one marked."""
    if when == "last":
        for mark in reversed(standing_marks(journal.latest(stream, MARK_TYPES)).values()):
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
    faults = list(_faults(notices, scores, since, journal.run_starts()))
    unstored = [
        (_unix(fault), _unix(end) if end else math.inf)
        for fault, end in faults
        if fault.id == "journal"
    ]
    lines = [
        f"The {span((onset - since).total_seconds())} before {onset:%Y-%m-%d %H:%M:%S}, {stream}:",
        *_alarms(notices, since, onset),
        *_votes(scores, bool(unstored)),
        *_gaps(scores, since, onset, unstored),
        *_unwatched(journal, stream, since, onset),
        *starmap(_describe_fault, faults),
    ]
    return [harmless(line) for line in lines]


def _unix(event: AnyEvent, field: str = "time") -> float:
    return host.unix_time(datetime.fromisoformat(getattr(event, field)))


def _alarms(notices: Sequence[AnyEvent], since: datetime, onset: datetime) -> Iterator[str]:
    onset_s = host.unix_time(onset)
    warnings: dict[str, Alarm] = {}
    for event in notices:
        if isinstance(event, Alarm) and not event.test:
            first = warnings.get(event.continues or "", event)
            warnings[event.continues or event.id] = replace(first, due_until=event.due_until)
    alarms = [
        each for each in warnings.values() if _unix(each, "due_until") >= host.unix_time(since)
    ]
    if not alarms:
        yield "No alarm stood."
    for alarm in alarms:
        ahead = f"The alarm at {clock(alarm.time)} came {span(onset_s - _unix(alarm))}"
        if onset_s < _unix(alarm, "due_from"):
            yield f"{ahead} before the seizure: too late to count as a prediction."
        elif onset_s <= _unix(alarm, "due_until"):
            yield f"{ahead} before the seizure, and predicted it."
        else:
            yield f"{ahead} before the seizure, but its span ended at {clock(alarm.due_until)}."
        if alarm.model:
            yield f"Its model, {alarm.model.name}: {verdict_words(alarm.model)}."
        mutes = [each for each in notices if isinstance(each, Mute) and each.seq < alarm.seq]
        if mutes and 0 <= _unix(alarm) - _unix(mutes[-1]) < mutes[-1].duration_s:
            yield f"Sound was muted at {clock(mutes[-1].time)} for {span(mutes[-1].duration_s)}."


def _votes(scores: Sequence[Score], incomplete: bool) -> Iterator[str]:
    if incomplete:
        yield "Scores were not stored while the journal could not be written. They were still used."
    elif not scores:
        yield "No window was scored: the monitor was off, had no model, or had no signal."
    shares = [score for score in scores if score.share is not None]
    if shares:
        top = max(shares, key=lambda score: score.share or 0.0)
        yield (
            f"The share of preictal votes peaked at {top.share:.2f} at {clock(top.time)}; "
            f"the threshold was {top.threshold:g}."
        )
    elif scores and not incomplete:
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


def _gaps(
    scores: Sequence[Score],
    since: datetime,
    onset: datetime,
    unstored: Sequence[tuple[float, float]],
) -> Iterator[str]:
    if not scores:
        return
    times = [_unix(score) for score in scores]
    steps = [later - earlier for earlier, later in pairwise(times)]
    least_s = max(_LEAST_GAP_S, 3 * median(steps or [0]))
    for earlier, later in pairwise([host.unix_time(since), *times, host.unix_time(onset)]):
        if later - earlier > least_s:
            start = since + timedelta(seconds=earlier - host.unix_time(since))
            failing = any(first < later and earlier < last for first, last in unstored)
            what = "No score was stored" if failing else "Nothing was scored"
            yield f"{what} for {span(later - earlier)} from {start:%H:%M:%S}."


def _unwatched(
    journal: JournalReader, stream: str, since: datetime, onset: datetime
) -> Iterator[str]:
    ends = host.unix_time(since), host.unix_time(onset)
    spans = coverage.up_to_now(journal.coverage(stream, ends[0]).get(stream, []), time.time())
    return map(coverage.describe_unwatched, coverage.unwatched(coverage.within(spans, *ends)))


def _faults(
    notices: Sequence[AnyEvent], scores: Sequence[Score], since: datetime, runs: Sequence[int]
) -> Iterator[tuple[Fault, AnyEvent | None]]:
    """Those that touch the span, and what ended each. A fault also ends with its run."""
    standing: dict[tuple[int, str], Fault] = {}
    for event in notices:
        if isinstance(event, Fault | Recovered):
            key = (bisect(runs, event.seq), event.id)
            # A new cause under the same id ends the old one, as a recovery does.
            if (fault := standing.pop(key, None)) and _unix(event) >= host.unix_time(since):
                yield fault, event
            if isinstance(event, Fault):
                standing[key] = event
    recent = [*scores, *(event for event in notices if _unix(event) >= host.unix_time(since))]
    running = {bisect(runs, event.seq) for event in recent or notices[-1:]}
    for (run, _), fault in standing.items():
        if run in running:
            yield fault, None


def _describe_fault(fault: Fault, end: AnyEvent | None) -> str:
    ending = f" to {clock(end.time)}" if end else ", with no recovery"
    return f"Fault from {clock(fault.time, '%Y-%m-%d %H:%M:%S')}{ending}: {fault.cause}"
