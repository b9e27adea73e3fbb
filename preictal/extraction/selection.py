"""Which channels to work on, and which records of a recording can give them."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from preictal.config import Config
from preictal.detectors.model.model import Model
from preictal.errors import InputError
from preictal.extraction.timeline import Timeline
from preictal.recordings.labels.reviews import Reviews
from preictal.recordings.recording import Record, Recording
from preictal.recordings.windows import window_count
from preictal.signal.channels import distinct_channels
from preictal.signal.conditioner import check_source
from preictal.signal.conditions import Conditions
from preictal.signal.montage import MissingChannels, derivable


@dataclass(frozen=True, eq=False)
class Selection:
    recording: Recording
    conditions: Conditions
    records: tuple[Record, ...]
    timeline: Timeline
    warnings: tuple[str, ...]


def select(recording: Recording, config: Config) -> Selection:
    """By the configuration. What it leaves open comes from the bulk of the records."""
    rates: Counter[float] = Counter()
    for record in recording.records:
        rates[record.rate_hz] += record.samples
    labels, notes = ((), []) if config.signal.channels else _common_channels(recording)
    conditions = Conditions.resolve(config.signal, config.window, labels, rates.most_common()[0][0])
    fix = "Name channels that it has in signal.channels, or leave that unset."
    return _select(recording, conditions, "signal.channels names", fix, notes)


def select_for(recording: Recording, model: Model) -> Selection:
    fix = "Train a model for these with --set signal.channels=A,B,... or a shipped --config."
    return _select(recording, model.conditions, f"model {model.name} needs", fix, [])


def until(recording: Recording, end_s: float) -> Recording:
    """The recording as if it had been stopped at `end_s`."""
    records = tuple(
        replace(record, samples=int(min(record.samples, samples)))
        for record in recording.records
        if (samples := (end_s - record.start_s) * record.rate_hz) >= 1
    )
    if not records:
        raise InputError(
            f"{recording.name} has no EEG before {end_s / 3600:g} h. Give a later end."
        )
    seizures = tuple(seizure for seizure in recording.seizures if seizure.onset_s <= end_s)
    return replace(recording, records=records, seizures=seizures)


def _common_channels(recording: Recording) -> tuple[tuple[str, ...], list[str]]:
    """Give up channels to keep a record, but never more than half of the usual ones."""
    seconds: dict[tuple[str, ...], float] = {}
    for record in recording.records:
        seconds[record.labels] = seconds.get(record.labels, 0) + record.samples / record.rate_hz
    montages = sorted(seconds, key=lambda labels: -seconds[labels])
    channels = usual = distinct_channels(montages[0])
    for labels in montages[1:]:
        common = derivable(labels, channels)
        if 2 * len(common) > len(usual):
            channels = common
    dropped = ", ".join(channel for channel in usual if channel not in channels)
    note = f"left out the channels that some records lack: {dropped}. signal.channels decides."
    return channels, [note] if dropped else []


def _select(
    recording: Recording, conditions: Conditions, who: str, fix: str, notes: list[str]
) -> Selection:
    records, left_out = [], defaultdict(list)
    errors: list[InputError] = []
    for record in recording.records:
        try:
            check_source(conditions, record.labels, record.rate_hz)
            records.append(record)
        except InputError as error:
            errors.append(error)
            left_out[_reason(error)].append(record.name)
    if not records:
        montages = [error for error in errors if isinstance(error, MissingChannels)]
        if len(montages) < len(errors):
            reason = next(str(error) for error in errors if error not in montages)
            raise InputError(f"cannot use {recording.name}: {reason}")
        nearest = min(montages, key=lambda error: len(error.missing))
        raise InputError(
            f"{who} channels that {recording.name} cannot give: {', '.join(nearest.missing)}.\n"
            f"It has {' '.join(nearest.labels)}. {fix}"
        )
    if not any(window_count(record, conditions) for record in records):
        longest_s = max(record.end_s - record.start_s for record in records)
        raise InputError(
            f"the longest stretch of EEG in {recording.name} lasts {longest_s:g} s, less than one "
            f"window ({conditions.length_s:g} s). Give more EEG, or shorten window.length_s."
        )
    notes += [
        f"left out {', '.join(dict.fromkeys(names))}: {why}" for why, names in left_out.items()
    ]
    timeline = replace(
        Timeline.of(records, recording.seizures, conditions),
        suspected=tuple(Reviews(recording).unconfirmed),
    )
    return Selection(recording, conditions, tuple(records), timeline, (*recording.warnings, *notes))


def _reason(error: InputError) -> str:
    return f"no {', '.join(error.missing)}." if isinstance(error, MissingChannels) else str(error)
