"""What an evaluation finds."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import msgspec
from msgspec import Struct

from preictal.arrays import Floats
from preictal.config.prediction import AlarmSettings, TimingSettings
from preictal.evaluation.scores import Scores, Tally, pool
from preictal.evaluation.verdict import WITHHELD, judge, sentence
from preictal.extraction.timeline import Timeline
from preictal.training.series import ShareSeries
from preictal.verdicts import Verdict

SCHEMA_VERSION = 1


class AlarmOutcome(Struct, frozen=True):
    elapsed_s: float
    time: str
    outcome: str
    """That of its whole warning."""
    continues: float | None
    """The `elapsed_s` of the alarm that began the warning which this one prolongs."""


class SeizureOutcome(Struct, frozen=True):
    onset_s: float
    time: str
    duration_s: float
    excluded: str | None
    """Why it is not scored."""
    predicted: bool | None
    warning_time_s: float | None


class FoldOutcome(Struct, frozen=True):
    start_s: float
    training_seizures: int
    threshold: float


class CurvePoint(Struct, frozen=True):
    threshold: float
    time_in_warning: float
    sensitivity: float


class ReliabilityBin(Struct, frozen=True):
    """The tested windows that were given much the same probability."""

    probability: float
    observed: float
    """The share of them after which a seizure was due."""
    hours: float


@dataclass(frozen=True)
class Importance:
    """What one voter relies on."""

    voter: str
    channels: dict[str, float]
    """In testing: how much more often each channel voted preictal before a seizure than else."""
    weights: dict[str, float]
    """By band, or by feature: its share of the absolute weight. Empty if not linear."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    patient: str
    model: str | None
    """None for a forward test, which trains its own."""
    simulated: bool
    withheld: bool
    timing: TimingSettings
    alarm: AlarmSettings
    channels: tuple[str, ...]
    tally: Tally
    voters: dict[str, Tally]
    baselines: dict[str, Tally]
    alarms: list[AlarmOutcome]
    seizures: list[SeizureOutcome]
    folds: list[FoldOutcome]
    curve: list[CurvePoint]
    reliability: list[ReliabilityBin]
    warnings: list[str]
    start: datetime
    timeline: Timeline
    series: ShareSeries
    thresholds: Floats
    importances: list[Importance]

    @property
    def scores(self) -> Scores:
        return pool([self.tally], self.timing)

    @property
    def verdict(self) -> Verdict | None:
        return None if self.withheld else judge(self.scores)

    @property
    def summary(self) -> str:
        return WITHHELD if self.withheld else sentence(self.scores, self.simulated)

    def to_json(self) -> dict[str, Any]:
        return {
            **_headline(self),
            "patient": self.patient,
            "model": self.model,
            "channels": self.channels,
            "timing": self.timing,
            "alarm": self.alarm,
            "alarms": self.alarms,
            "seizures": self.seizures,
            "folds": self.folds,
            "curve": self.curve,
            "reliability": self.reliability,
            "warnings": self.warnings,
        }

    def comparison(self) -> tuple[dict[str, Scores], dict[str, Scores]]:
        """Each voter alone, and the baselines."""
        return Pooled([self], {}).comparison()


@dataclass(frozen=True, eq=False)
class Pooled:
    """The patients of a root."""

    patients: list[Evaluation]
    """Never empty."""
    unscored: dict[str, str]
    """The reason, by patient."""

    @property
    def simulated(self) -> bool:
        return any(patient.simulated for patient in self.patients)

    @property
    def scores(self) -> Scores:
        return pool([patient.tally for patient in self.patients], self.patients[0].timing)

    @property
    def verdict(self) -> Verdict | None:
        return None if any(patient.withheld for patient in self.patients) else judge(self.scores)

    @property
    def summary(self) -> str:
        return sentence(self.scores, self.simulated) if self.verdict else WITHHELD

    def to_json(self) -> dict[str, Any]:
        return {
            **_headline(self),
            "alarms": [
                {"patient": patient.patient, **msgspec.structs.asdict(alarm)}
                for patient in self.patients
                for alarm in patient.alarms
            ],
            "patients": [patient.to_json() for patient in self.patients],
            "unscored": [{"patient": name, "reason": why} for name, why in self.unscored.items()],
        }

    def comparison(self) -> tuple[dict[str, Scores], dict[str, Scores]]:
        def pooled(tables: list[dict[str, Tally]]) -> dict[str, Scores]:
            shared = [name for name in tables[0] if all(name in table for table in tables)]
            timing = self.patients[0].timing
            return {name: pool([table[name] for table in tables], timing) for name in shared}

        voters = pooled([patient.voters for patient in self.patients])
        return voters, pooled([patient.baselines for patient in self.patients])


def _headline(result: Evaluation | Pooled) -> dict[str, Any]:
    voters, baselines = result.comparison()
    return {
        "schema": SCHEMA_VERSION,
        "verdict": result.verdict,
        "better_than_chance": result.verdict == "better_than_chance",
        "summary": result.summary,
        "simulated": result.simulated,
        **msgspec.structs.asdict(result.scores),
        "voters": voters,
        "baselines": baselines,
    }
