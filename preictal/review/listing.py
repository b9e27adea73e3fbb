"""What the page lists of a recording: its nights, its clock, and the events to step through."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from datetime import timedelta
from itertools import pairwise
from typing import Literal

from msgspec import Struct

from preictal.extraction.timeline import Span
from preictal.recordings.assembly import UNDATED
from preictal.recordings.labels.reviews import DISMISSAL_REACH_S, Reviews
from preictal.recordings.labels.seizures import SAME_SEIZURE_S, recorded_spans, seizure_spans
from preictal.recordings.marks.editing import list_marks
from preictal.recordings.recording import Recording, Seizure
from preictal.review.overview import Found
from preictal.times import DAY_S


class Item(Struct):
    status: Literal["unconfirmed", "seizure", "dismissed"]
    onset_s: float
    duration_s: float
    note: str = ""
    source: str = ""
    detected: bool = True
    confidence: float | None = None


def items_of(recording: Recording, found: Iterable[Found]) -> tuple[list[Item], list[Span]]:
    """The marks with the detections that await one, and all the detections."""
    reviews, eeg = Reviews(recording), recorded_spans(recording)
    noted = [one for one in reviews.candidates if eeg.near(one, 0)]
    detections: dict[Seizure, float | None] = dict.fromkeys(noted)
    known = seizure_spans(noted)
    for one in found:
        if not known.near(span := Seizure(one.onset_s, one.duration_s), DISMISSAL_REACH_S):
            detections[span] = one.confidence
    detected = seizure_spans(detections)
    items = [
        Item("unconfirmed", one.onset_s, one.duration_s, confidence=confidence)
        for one, confidence in detections.items()
        if reviews.status(one) == "unconfirmed"
    ]
    for mark in list_marks(recording):
        if mark.kind == "seizure" or reviews.status(mark.span) != "seizure":
            seen = detected.near(mark.span, SAME_SEIZURE_S)
            items.append(
                Item(mark.kind, mark.onset_s, mark.duration_s, mark.note, mark.source, seen)
            )
    return sorted(items, key=lambda item: item.onset_s), [(s.onset_s, s.end_s) for s in detections]


def noted_alarms(recording: Recording) -> list[float]:
    """When the recorder noted that a warning began."""
    labels = (one for one in recording.account if re.fullmatch(r"alarm \w+", one.text))
    return [label.onset_s for label in labels if label.onset_s is not None]


def nights_of(recording: Recording) -> list[tuple[str, float, float]]:
    """The EEG from each noon to the next: the first day's date, and where it begins and ends."""
    if recording.start is UNDATED:
        return []
    nights: dict[str, Span] = {}
    for record in recording.records:
        at_s = record.start_s
        while at_s < record.end_s:
            shifted = recording.time(at_s + 0.001).replace(tzinfo=None) - timedelta(hours=12)
            since_noon = shifted - shifted.replace(hour=0, minute=0, second=0, microsecond=0)
            until_s = min(record.end_s, at_s + 0.001 + DAY_S - since_noon.total_seconds())
            day = shifted.date().isoformat()
            nights[day], at_s = (nights.get(day, (at_s, 0))[0], until_s), until_s
    return [(day, *span) for day, span in nights.items()]


def clock_of(recording: Recording) -> list[tuple[float, float]]:
    """From each elapsed time on, what to add to it for the clock's reading in Unix seconds."""

    def offset_s(at_s: float) -> float:
        reading = recording.time(at_s).replace(tzinfo=None) - UNDATED.replace(year=1970)
        return round(reading.total_seconds() - at_s, 3)

    steps = [(0.0, offset_s(0))]
    edges = [int(at_s) for record in recording.records for at_s in (record.start_s, record.end_s)]
    for first, last in pairwise(edges):
        if (offset := offset_s(last)) != steps[-1][1]:
            changed = bisect_left(range(first, last), True, key=lambda at: offset_s(at) == offset)
            steps.append((first + changed, offset))
    return steps
