"""The forecast for the next 24 hours, with its verdict."""

import csv
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np

from preictal.forecasting.cycles import Cycle, find_cycles
from preictal.forecasting.hazard import Hazard, estimate_hazard
from preictal.forecasting.hours import LEAST_SEIZURES, Hours, SeizureTimes, lay_out
from preictal.forecasting.skill import LEAST_WEEKS, Skill, measure_skill, significant
from preictal.verdicts import Verdict

SCHEMA = 1
LOW, HIGH = 0.5, 2.0
"""Multiples of the person's base rate, between which an hour's level is `usual`."""

Level = Literal["low", "usual", "high"]


class Hour(msgspec.Struct, frozen=True):
    time: str
    """The hour's start, in ISO 8601."""
    probability: float
    """That a seizure begins in it."""
    level: Level


@dataclass(frozen=True, eq=False)
class Forecast:
    """What `preictal forecast --json` prints. The Python names are those of the JSON."""

    name: str
    hours: list[Hour]
    """The coming 24. Each probability holds as long as no seizure comes first."""
    verdict: Verdict
    better_than_chance: bool
    better_than_time_of_day: bool
    summary: str
    warnings: list[str]
    n_seizures: int = 0
    """Several within one hour count once."""
    kept_days: float = 0.0
    base_rate: float | None = None
    """The probability of an average hour."""
    probability_24h: float | None = None
    cycles: list[Cycle] = field(default_factory=list)
    skill: Skill | None = None
    _workings: tuple[Hours, Hazard] | None = field(default=None, repr=False)

    def history(self) -> list[Hour]:
        """Every hour of the diary, as it was forecast when that hour began."""
        if not self._workings:
            return []
        hours, hazard = self._workings
        return _describe(hours, hazard, slice(hours.n_past))

    def write_history(self, path: str | Path) -> None:
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            rows = map(msgspec.structs.astuple, self.history())
            csv.writer(file).writerows([Hour.__struct_fields__, *rows])

    def to_json(self) -> dict[str, Any]:
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return msgspec.to_builtins({"schema": SCHEMA, **public})


def make_forecast(times: SeizureTimes, until: datetime) -> Forecast:
    """For the 24 hours from the first whole one at or after `until`, from what came before."""
    warnings = list(times.warnings)
    if not times.kept:
        summary = (
            "No forecast: the diary has no seizures, and does not say how long it was kept. "
            "Give that with --from."
        )
        return Forecast(times.name, [], "too_few_seizures", False, False, summary, warnings)
    hours = lay_out(times, until)
    hazard = estimate_hazard(hours)
    skill = measure_skill(hours, hazard, hazard.first_day)
    n_seizures = round(hours.seizure.sum() + hours.untimed.sum())
    cycles = find_cycles(hours, int(hours.day[hours.n_past]))
    if skill.p_daily_cycle is not None and significant(skill.p_daily_cycle):
        cycles.append(Cycle(1.0, skill.p_daily_cycle))
    coming = slice(hours.n_past, None)
    return Forecast(
        name=times.name,
        hours=_describe(hours, hazard, coming),
        verdict=skill.verdict,
        better_than_chance=skill.verdict == "better_than_chance",
        better_than_time_of_day=skill.better_than_time_of_day,
        summary=_summary(skill, n_seizures),
        warnings=warnings,
        n_seizures=n_seizures,
        kept_days=round(float(hours.kept.sum()) / 24, 3),
        base_rate=_rounded(hazard.base_rate[hours.n_past]),
        probability_24h=_rounded(1 - np.prod(1 - hazard.next_hour[coming])),
        cycles=cycles,
        skill=skill,
        _workings=(hours, hazard),
    )


def _describe(hours: Hours, hazard: Hazard, span: slice) -> list[Hour]:
    probabilities = hazard.next_hour[span]
    ratios = probabilities / hazard.base_rate[span]
    levels = np.select([ratios <= LOW, ratios >= HIGH], ["low", "high"], "usual").tolist()
    return [
        Hour(start.isoformat(), _rounded(probability), level)
        for start, probability, level in zip(hours.starts[span], probabilities, levels, strict=True)
    ]


def _rounded(probability: float) -> float:
    return float(f"{probability:.5g}")


def _summary(skill: Skill, n_seizures: int) -> str:
    if n_seizures < LEAST_SEIZURES:
        return (
            f"Too few seizures to tell: the diary has {n_seizures or 'none'}, and patterns are "
            f"looked for from {LEAST_SEIZURES} on. Every hour gets the base rate."
        )
    if skill.verdict == "too_few_seizures":
        return (
            f"Too few seizures to tell: a verdict needs seizures in {LEAST_WEEKS} weeks after the "
            f"first {LEAST_SEIZURES} seizures, and there are {skill.weeks_with_seizures} such "
            "weeks. Treat the forecast as unproven."
        )
    tested = (
        f"over {skill.tested_days:.0f} days with {skill.tested_seizures} seizures, the forecasts "
        "made before each hour"
    )
    chance, clock = (f"(p = {p:.2g})" for p in (skill.p_value, skill.p_time_of_day))
    if skill.verdict == "not_better_than_chance":
        return (
            f"Not better than chance: {tested} did no better than the base rate {chance}. "
            "Do not rely on the levels."
        )
    if skill.better_than_time_of_day:
        return (
            f"Better than chance: {tested} beat both the base rate {chance} and the time of day "
            f"alone {clock}."
        )
    return (
        f"Better than chance: {tested} beat the base rate {chance}, but did no better than the "
        f"time of day alone {clock}."
    )
