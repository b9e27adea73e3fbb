"""The JSON in a model file. Fields may be added with defaults; any other change is a version."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.config.signal import SignalSettings, WindowSettings
from preictal.verdicts import Verdict

FORMAT = "preictal-model"
VERSION = 2


class TrainedRecord(Struct, frozen=True):
    """Enough to recognise a record again, and none of its signal."""

    name: str
    start: str
    """ISO 8601, on the recording's clock."""
    duration_s: float
    fingerprint: tuple[float, ...]
    """The amplitude of each of its first seconds."""


class Training(Struct, frozen=True):
    recording: str
    simulated: bool
    seizures: int
    """Lead seizures whose preictal EEG was used."""
    preictal_min: float
    interictal_min: float
    records: tuple[TrainedRecord, ...] = ()
    preictal_share: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """Of the recorded time, how much lay within a warning's length before a seizure."""


class Evidence(Struct, frozen=True):
    """What testing forward in time showed."""

    verdict: Verdict
    summary: str
    scores: dict[str, int | float | None] = {}
    time_of_day_ruled_out: bool = False
    lapsed: tuple[str, ...] = ()
    """The settings that differ from those tested."""


class DetectorTest(Struct, frozen=True):
    """What adapting the seizure detector gained, on events that the adaptation left out."""

    adapted: bool
    summary: str
    confirmed: int
    dismissed: int
    found: tuple[int, int]
    """Seizures, with the shipped weights and with adapted ones."""
    others: tuple[int, int]
    """Detections that are no labelled seizure, likewise."""


class StoredVoter(Struct, frozen=True):
    name: str
    feature_set: dict[str, Any]
    feature_names: Annotated[tuple[str, ...], Meta(min_length=1)]
    evidence: dict[str, Any]
    classifier: dict[str, Any]


class Header(Struct, frozen=True):
    """What every version of the manifest has."""

    format: str
    version: int


class Manifest(Header, frozen=True):
    signal: SignalSettings
    window: WindowSettings
    timing: TimingSettings
    alarm: AlarmSettings
    voters: Annotated[tuple[StoredVoter, ...], Meta(min_length=1, max_length=32)]
    calibration: tuple[float, float] | None
    training: Training
    evidence: Evidence
    detection: DetectorTest | None = None
