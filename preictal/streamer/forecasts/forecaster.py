"""The program that answers jobs until its standard input closes. It keeps nothing between them."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import msgspec
from dateutil.tz import tzlocal

from preictal.alarms.events import ForecastHour
from preictal.alarms.journal.coverage import STOPPED
from preictal.alarms.journal.database import JournalReader
from preictal.alarms.journal.history import MARK_TYPES, all_events, standing_marks
from preictal.errors import InputError
from preictal.forecasting.forecast import make_forecast
from preictal.forecasting.hours import SeizureTimes, Span
from preictal.forecasting.sources import bedside_times, recording_times
from preictal.platforms import host
from preictal.recordings.labels.diary import find_diary
from preictal.recordings.open import open_recording
from preictal.streamer.forecasts.job import ForecastAnswer, ForecastJob

_MOST_WARNINGS = 20


def main() -> None:
    host.wake_when_orphaned()
    if hasattr(os, "nice"):
        os.nice(5)  # Warnings come first.
    with suppress(OSError):
        for line in sys.stdin.buffer:
            result = answer(msgspec.json.decode(line, type=ForecastJob))
            sys.stdout.buffer.write(msgspec.json.encode(result) + b"\n")
            sys.stdout.buffer.flush()


def answer(job: ForecastJob) -> ForecastAnswer | None:
    """None if the bed turns out to have neither a diary nor a seizure."""
    try:
        if (known := _known(job)) is None:
            return None
        found = make_forecast(*known)
    except (InputError, OSError) as error:
        return ForecastAnswer.failed(error)
    return ForecastAnswer(
        found.summary,
        tuple(ForecastHour(hour.time, hour.probability, hour.level) for hour in found.hours),
        found.base_rate,
        found.verdict,
        found.better_than_time_of_day,
        tuple(found.warnings[:_MOST_WARNINGS]),
    )


def _known(job: ForecastJob) -> tuple[SeizureTimes, datetime] | None:
    live, diary = job.live, job.diary and Path(job.diary).expanduser()
    # The local zone knows of summer time, which a bare offset does not.
    start, hour = (t.astimezone(tzlocal()) if live else t for t in (job.start, job.hour))
    onsets, watched = _from_journal(job)
    if live and job.record_folder:
        folder = Path(job.record_folder).expanduser()
        diary = diary or find_diary(folder)
        if any(folder.glob("*.bdf")):
            # Where there is EEG its labels decide: they outlast the journal, and are reviewed.
            data = msgspec.structs.replace(job.data, diary=None)
            recorded = recording_times(open_recording(folder, data), data)
            onsets = [t for t in onsets if not any(a <= t <= b for a, b in recorded.kept)]
            onsets, watched = [*onsets, *recorded.onsets], [*watched, *recorded.kept]
    if diary:
        return bedside_times(diary, job.data, start, hour, onsets, live)
    if not onsets:
        return None
    # With no diary, a seizure would have been marked only while the monitor ran.
    times = SeizureTimes(job.stream, hour.tzinfo, [], [], [])
    local = [(a.astimezone(hour.tzinfo), b) for a, b in [*watched, (hour, hour)]]
    past = [onset.astimezone(hour.tzinfo) for onset in onsets if onset < hour]
    return replace(times, onsets=past, kept=local), hour


def _from_journal(job: ForecastJob) -> tuple[list[datetime], list[Span]]:
    """The marks that stand, and when the monitor ran."""
    with JournalReader(job.state_dir, required=False) as journal:
        marks = standing_marks(all_events(journal, MARK_TYPES, job.stream)).values()
        if job.live:
            own = [mark for mark in marks if mark.origin == "user"]
        else:  # An earlier run under this name may have played another recording.
            first_seq = journal.first_seq()
            own = [mark for mark in marks if mark.seq >= first_seq]
        spans = journal.coverage(job.stream).get(job.stream, [])
    ran = [
        (datetime.fromtimestamp(span.since, UTC), datetime.fromtimestamp(span.until, UTC))
        for span in spans
        if span.cause != STOPPED
    ]
    return [datetime.fromisoformat(mark.onset) for mark in own], ran


if __name__ == "__main__":
    main()
