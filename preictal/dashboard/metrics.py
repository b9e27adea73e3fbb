"""The monitor's state in Prometheus's text format.

Not prometheus-client: for values that are read at each request it needs as much code as this.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import get_args

from preictal.alarms.events import NOTICES, Health, Risk, Status
from preictal.dashboard.recent_events import RecentEvents

CONTENT_TYPE = "text/plain; version=0.0.4"
COUNTED = ("score", "test-alarm", "continued-alarm", "ended-detection", *NOTICES)

Sample = tuple[dict[str, str], float | None]

BY_BED: dict[str, tuple[str, Callable[[Status], float | None]]] = {
    "alarm_standing": ("Whether a warning stands.", lambda bed: bed.alarm is not None),
    "alarm_acknowledged": ("Whether it is acknowledged.", lambda bed: bed.acknowledged),
    "detection_standing": ("Whether a detection stands.", lambda bed: bed.detection is not None),
    "detecting": ("Whether a seizure could be detected now.", lambda bed: bed.detecting),
    "muted": ("Whether the bed is muted.", lambda bed: bed.muted),
    "vote_share": ("Trailing share of preictal votes.", lambda bed: bed.share),
    "vote_threshold": ("The share that raises an alarm.", lambda bed: bed.threshold),
    "seizure_probability": ("That a seizure is due.", lambda bed: bed.probability),
    "lag_seconds": ("Wait of the oldest unscored window.", lambda bed: bed.lag_s),
    "bad_channels": (
        "Channels left out of the vote.",
        lambda bed: sum(state != "good" for state in bed.quality.values()) if bed.quality else None,
    ),
    "skipped_windows_total": ("Windows skipped for lag.", lambda bed: bed.skipped_windows),
    "lost_samples_total": ("Samples that the source lost.", lambda bed: bed.lost_samples),
    "dropped_messages_total": ("Damaged messages dropped.", lambda bed: bed.dropped_messages),
}


def render(recent: RecentEvents) -> str:
    return "".join(line for family in _families(recent) for line in _lines(*family))


def _families(recent: RecentEvents) -> Iterator[tuple[str, str, Iterable[Sample]]]:
    ages = recent.beds()
    beds = [bed for bed, _ in ages]
    yield "monitor_up", "Whether the monitor's heartbeat arrives.", [({}, recent.connected)]
    yield (
        "status_age_seconds",
        "Time since the bed's last status.",
        [({"stream": bed.stream}, round(age_s, 3)) for bed, age_s in ages],
    )
    for field, states in (("risk", get_args(Risk)), ("health", get_args(Health))):
        samples: list[Sample] = [
            ({"stream": bed.stream, field: state}, getattr(bed, field) == state)
            for bed in beds
            for state in states
        ]
        yield field, f"1 for the bed's present {field}.", samples
    for name, (meaning, read) in BY_BED.items():
        yield name, meaning, [({"stream": bed.stream}, read(bed)) for bed in beds]
    # Every series exists from the start: `increase` cannot see the step that creates one.
    samples = [
        ({"stream": bed.stream, "type": kind}, recent.counts[bed.stream, kind])
        for bed in beds
        for kind in COUNTED
    ]
    yield "events_total", "Events since the server started.", samples


def _lines(name: str, meaning: str, samples: Iterable[Sample]) -> Iterator[str]:
    yield f"# HELP preictal_{name} {meaning}\n"
    yield f"# TYPE preictal_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    for labels, value in samples:
        if value is not None:
            pairs = ",".join(f'{key}="{_escape(text)}"' for key, text in labels.items())
            yield f"preictal_{name}{f'{{{pairs}}}' if pairs else ''} {value + 0}\n"


def _escape(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
