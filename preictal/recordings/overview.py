"""What a recording holds, as `preictal info` reports it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from preictal.recordings.assembly import UNDATED
from preictal.recordings.labels.account import Label, Outcome
from preictal.recordings.recording import Recording, Seizure
from preictal.signal.quality import survey
from preictal.signal.types import Chunk

_SAMPLES = 60
_SAMPLE_S = 5.0


def overview(recording: Recording, mains_hz: int | None, *, judge: bool = True) -> dict[str, Any]:
    """The facts, as JSON values. `channels` and `rate_hz` are those that last longest."""
    records = recording.records
    montages = recording.montages()
    labels, rate_hz, _ = montages[0]
    span_s = records[-1].end_s
    quality = survey(_sample(recording), mains_hz) if judge else {}
    within = [seizure for seizure in recording.seizures if 0 <= seizure.onset_s <= span_s]
    return {
        "name": recording.name,
        "start": None if recording.start is UNDATED else recording.start.isoformat(),
        "simulated": recording.simulated,
        "channels": list(labels),
        "rate_hz": rate_hz,
        "samples": sum(record.samples for record in records),
        "duration_s": round(sum(record.duration_s for record in records), 6),
        "span_s": round(span_s, 6),
        "seizures": [_seizure(seizure) for seizure in within],
        "seizures_outside": [
            _seizure(one) for one in recording.seizures if not 0 <= one.onset_s <= span_s
        ],
        "gaps": [
            {"onset_s": round(a.end_s, 6), "duration_s": round(b.start_s - a.end_s, 6)}
            for a, b in pairwise(records)
            if (b.start_s - a.end_s) * a.rate_hz > 0.5
        ],
        "montages": [
            {"channels": list(names), "rate_hz": rate, "duration_s": round(duration_s, 6)}
            for names, rate, duration_s in montages
        ],
        "channels_left_out": [
            {"channel": label, "reason": reason}
            for label, reason in dict.fromkeys(one for record in records for one in record.left_out)
        ],
        "label_counts": {
            str(outcome): sum(label.outcome is outcome for label in recording.account)
            for outcome in Outcome
        },
        "labels": [_label(label) for label in recording.account],
        "quality": {label: grade.name.lower() for label, grade in quality.items()},
        "warnings": list(recording.warnings),
    }


def _seizure(seizure: Seizure) -> dict[str, float]:
    return {"onset_s": round(seizure.onset_s, 6), "duration_s": round(seizure.duration_s, 6)}


def _label(label: Label) -> dict[str, Any]:
    facts = {name: getattr(label, name) for name in ("source", "place", "text", "reason")}
    onset_s = None if label.onset_s is None else round(label.onset_s, 6)
    return facts | {"outcome": str(label.outcome), "onset_s": onset_s}


def _sample(recording: Recording) -> Iterator[Chunk]:
    """Five minutes, spread evenly over the recorded time. All of a shorter recording."""
    records = recording.records
    sizes = [round(_SAMPLE_S * record.rate_hz) for record in records]
    counts = [-(-record.samples // size) for record, size in zip(records, sizes, strict=True)]
    edges = np.cumsum([0, *counts])
    for place in np.unique(np.linspace(0, edges[-1] - 1, _SAMPLES).round().astype(int)):
        index = int(np.searchsorted(edges, place, "right")) - 1
        start = int(place - edges[index]) * sizes[index]
        # The last stretch reaches back, as a fraction of a second cannot be judged.
        start = max(0, min(start, records[index].samples - sizes[index]))
        yield from records[index].chunks(sizes[index], start, start + sizes[index])
